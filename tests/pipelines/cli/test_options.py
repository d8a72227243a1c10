import pytest
from typer.testing import CliRunner

from pipelines import cli
from pipelines.errors import UsageError


def test_a_refresh_says_that_nothing_was_published_and_a_check_does_not(trial):
    trial.put("a.csv", "portfolio,product,year,default_rate,lgd\nbank,loan,2020,0.02,high\n")
    checked, refreshed = (
        CliRunner().invoke(cli.app, [*arguments, "--project", str(trial.root)])
        for arguments in (["check", str(trial.inbox)], ["refresh", "--offline"])
    )
    for result in (checked, refreshed):
        assert result.exit_code == 1
        assert "a.csv, line 2, column lgd" in result.stderr
    assert refreshed.stderr.endswith("\nNothing was published.\n")
    assert "published" not in checked.stderr


@pytest.mark.parametrize("arguments", [["--debug", "sources", "--forget"], ["sources", "--forget", "--debug"]])
def test_debug_lets_the_error_through_before_or_after_the_command(arguments):
    assert isinstance(CliRunner().invoke(cli.app, arguments).exception, UsageError)
