import io
import re

from pipelines.cli import result
from pipelines.cli.progress import progress

YEARS = "portfolio,product,year,default_rate,lgd\n" + "".join(
    f"{name},loan,{year},0.02,0.4\n" for name in ("bank", "peer") for year in (2019, 2020)
)


def printed(trial, capsys):
    result.print_text(result.read(trial.refresh(), unchanged=False), verbose=False)
    return " ".join(capsys.readouterr().out.split())


def test_only_the_users_own_troubles_need_action(trial, capsys):
    said = printed(trial.put("a.csv", YEARS).configure("segments.peer.loan.benchmark = true"), capsys)
    assert re.search("Your segments .* bank loan .* Benchmarks .* peer loan .* Needs action", said)
    assert "bank / loan: Only 2 year(s) have an LGD, which may hold no downturn. Add earlier years" in said
    assert "peer / loan" not in said
    assert "note(s) are not shown. To read them: lgd sql --project" in said

    said = printed(trial.configure("[segments]\npeer.loan.benchmark = true\nbank.loan.benchmark = true"), capsys)
    assert "Your segments" not in said
    assert "bank / loan, peer / loan: Only 2 year(s)" in said


def test_capital_is_not_added_across_portfolios_that_state_no_currency(trial, capsys):
    exposures = "portfolio,product,ead,pd\nbank,loan,1000,0.02\npeer,loan,50000,0.02\n"
    said = printed(trial.put("a.csv", YEARS).put("e.csv", exposures), capsys)
    totals = re.findall(r"Capital of 1 segment\(s\) in (\w+): risk-weighted assets are ([\d,]+),", said)
    each = trial.rows("SELECT portfolio, rwa FROM marts.capital ORDER BY portfolio")
    assert [portfolio for portfolio, _ in each] == ["bank", "peer"]
    assert totals == [(portfolio, f"{rwa:,.0f}") for portfolio, rwa in each]


def test_a_terminal_gets_one_bar_and_no_lines(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("sys.stderr", screen := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    with progress(lambda: 2) as (on_step, on_news):
        on_news("downloaded a file")
        on_step("raw.files: 1 rows")
    assert "1/2" in screen.getvalue()
    assert "Reading the inputs" not in screen.getvalue()
