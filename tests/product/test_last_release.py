"""A project that the last release made, by running that release from the repository's history."""

import io
import os
import re
import shutil
import subprocess
import sys
import tarfile
from datetime import date

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.stand_ins import banks

LAST_RELEASE = "49c14a6"
OF_THE_RUN = ("run_id", "published_at", "retrieved_at")
OF_THE_CODE = ("column_lineage", "item_codes", "run_checks", "regimes")
NAMES_OF_METHODS = ("method", "model", "lgd_source", "subject")


@pytest.fixture(scope="module")
def earlier_lgd(root, tmp_path_factory):
    source = subprocess.run(["git", "archive", LAST_RELEASE], cwd=root, capture_output=True, check=False)
    if source.returncode:
        pytest.skip(f"this copy of the repository lacks the commit {LAST_RELEASE}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(source.stdout)) as files:
        files.extractall(folder, filter="data")

    def lgd(trial, *arguments):
        result = trial.lgd(*arguments, cwd=folder, env=os.environ | {"PYTHONPATH": str(folder)})
        assert result.returncode == 0, result.stderr

    found = subprocess.check_output([sys.executable, "-c", "import pipelines; print(pipelines.__file__)"], cwd=folder)
    assert found.decode().startswith(str(folder))
    return lgd


def views(trial):
    with duckdb.connect(trial.warehouse, read_only=True) as connection:
        names = connection.execute("SELECT view_name FROM duckdb_views() WHERE schema_name = 'marts'").fetchall()
        return {name: connection.sql(f"FROM marts.{name}").pl() for (name,) in names}


def assert_same(now, before):
    before, now = (one.drop(OF_THE_RUN, strict=False) for one in (before, now.select(before.columns)))
    order = sorted(before.columns, key=lambda column: before[column].dtype.is_float())
    assert_frame_equal(now.sort(order), before.sort(order), rel_tol=1e-9, abs_tol=1e-9)


def test_its_project_opens_refreshes_to_the_same_views_and_reproduces(trial, earlier_lgd):
    earlier_lgd(trial, "demo")
    earlier_lgd(trial, "approve", "1", "--by", "The committee")
    before = views(trial)
    assert "Approved by The committee" in trial.lgd("explain", "moodys", "corporate_bonds").stdout

    for command in (("report",), ("export", "--format", "csv")):
        assert trial.lgd(*command).returncode == 0

    refreshed = trial.lgd("refresh", "--offline")
    assert refreshed.returncode == 0, refreshed.stderr
    assert "To compare: lgd try edition=2" in refreshed.stdout
    after = views(trial)
    [(first,), (second,)] = trial.rows("SELECT run_id FROM audit.runs ORDER BY run_number")
    for name, rows in before.items():
        if name in OF_THE_CODE:
            continue
        now = after[name].select(rows.columns)
        if "run_id" in now.columns and first in now["run_id"]:
            assert now.filter(run_id=first).equals(rows), name
            now = now.filter(run_id=second) if second in now["run_id"] else now
        for column in set(NAMES_OF_METHODS) & set(now.columns):
            now = now.filter(pl.col(column).ne_missing("credibility"))
        assert_same(now, rows)
    assert trial.value("SELECT DISTINCT run_id FROM marts.approved_downturn_lgd") == first

    reproduced = trial.lgd("reproduce", "approved")
    assert reproduced.returncode == 0, reproduced.stdout + reproduced.stderr
    assert "The code is not the run's" in reproduced.stdout

    trial.configure(f"edition = 2\n{trial.settings_file.read_text()}").refresh()
    explained = trial.lgd("diff", "approved", "latest").stdout
    assert re.search(
        r"moodys +corporate_bonds +77.95% +78.02% .*rosch_scheule to credibility.*70.4% to 84.3%", explained
    )
    assert "What edition 2 changes" in explained
    assert "Risk-weighted assets" in explained


def test_its_warehouse_alone_is_enough_to_go_on_from(trial, earlier_lgd):
    """The working database is then copied from it, with the rows of the large tables that are now kept in pieces.

    The book has what the demo lacks: a curve, indirect costs, a signed ledger, bad rows and an as-of date.
    """
    (banks.fill(trial).inbox / "tape.csv").unlink()
    trial.put("d.csv", "portfolio,facility_id,product,default_date,ead\nworked,1,loan,2019-01-01,100\n")
    trial.put("f.csv", "facility_id,date,kind,amount\n1,2019-01-01,recovery,60\n")
    years = range(2003, 2025)
    rates = (f"r{tenor},{year}-12-31,{(year % 7 + tenor / 12) / 100}\n" for tenor in (3, 24) for year in years)
    curve = 'reference_rates.other = { 3 = "r3", 24 = "r24" }'
    trial.put("rates.csv", "series,date,value\n" + "".join(rates))
    trial.configure(banks.SETTINGS.replace("discount_rate = 0.05", curve))
    earlier_lgd(trial, "refresh", "--offline", "--as-of", "2020-06-15")
    before = views(trial)
    assert set(before["realized_lgd"]["rate_source"]) == {"curve"}
    assert {"indirect_cost", "cure"} < set(before["discounted_flows"]["kind"])
    shutil.rmtree(trial.root / ".lgd")
    after = views(trial.refresh(date(2020, 6, 15)))
    for name in ("realized_lgd", "discounted_flows", "recovery_curves", "predicted_lgd"):
        assert_same(after[name], before[name])
    assert trial.value("SELECT lgd FROM marts.realized_lgd WHERE portfolio = 'worked'") == pytest.approx(0.4)
    assert trial.rows("SELECT DISTINCT count(*) FROM marts.downturn_lgd_history GROUP BY portfolio, product") == [(2,)]
