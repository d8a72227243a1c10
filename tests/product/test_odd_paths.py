"""A project in a folder whose name means something to a pattern, a URL or SQL."""

import os

import pytest

from tests.conftest import Trial


def test_any_path_works_and_nothing_is_written_outside_it(tmp_path, moodys_file):
    home, scratch, trial = tmp_path / "home", tmp_path / "scratch", Trial(tmp_path / "risk [2026] it's 100%41 *? #é")
    for folder in (home, scratch, trial.inbox):
        folder.mkdir(parents=True)
    trial.put("moodys.csv", moodys_file).put("defaults.csv", "facility_id,product,default_date,ead\n1,x,2020-01-01,5\n")
    trial.put("flows.csv", "facility_id,date,kind,amount\n1,2020-01-01,recovery,2\n")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("DAGSTER")}
    result = trial.warm().lgd("refresh", "--offline", env=environment | {"HOME": str(home), "TMPDIR": str(scratch)})
    assert result.returncode == 0, result.stderr
    moodys = "SELECT downturn_lgd FROM marts.downturn_lgd WHERE portfolio = 'moodys'"
    assert trial.value(moodys) == pytest.approx(0.77948, abs=1e-5)
    assert trial.value("SELECT lgd FROM marts.realized_lgd") == pytest.approx(0.6)
    assert (trial.dagster_home / "history" / "runs.db").exists()
    assert set(tmp_path.iterdir()) == {home, scratch, trial.root}
    assert [*home.iterdir(), *scratch.iterdir()] == []
