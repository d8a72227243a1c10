import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

from pipelines.assets.downturn import results as final
from pipelines.assets.raw import readers
from pipelines.run.workspace import open_workspace
from warehouse import files
from warehouse.archive import Archive
from warehouse.errors import WarehouseError
from warehouse.files import sha256_of

ANNUAL = "product,year,default_rate,lgd\nloan,2020,0.01,{}\n"
LONG_RUN = "SELECT long_run_lgd FROM marts.downturn_lgd"

# Answers the query once for each line that it is sent.
CLIENT = f"""
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read")
if sys.argv[2] == "write":
    connection.execute("UPDATE core.downturn_lgd SET note = 'scribbled'")
for _ in sys.stdin:
    print(connection.execute("{LONG_RUN}").fetchone()[0], flush=True)
"""


@pytest.fixture
def published(trial):
    """Published at 0.4, with 0.5 waiting in the inbox."""
    return trial.put("a.csv", ANNUAL.format(0.4)).refresh().put("a.csv", ANNUAL.format(0.5))


@pytest.mark.parametrize("mode", ["read", "write"])
def test_a_client_neither_blocks_a_refresh_nor_is_broken_by_it(published, mode):
    command = [sys.executable, "-c", CLIENT, published.warehouse, mode]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as client:

        def ask():
            print(file=client.stdin, flush=True)
            return client.stdout.readline().strip()

        assert ask() == "0.4"
        published.refresh()
        assert (ask(), published.value(LONG_RUN)) == ("0.4", 0.5)
    assert (
        published.value("SELECT count(*) FROM marts.downturn_lgd WHERE note = 'scribbled' OR long_run_lgd <> 0.5") == 0
    )


def test_a_table_that_fails_a_check_is_not_published(published):
    def too_low(step, **inputs):
        return final.downturn_lgd.compute(step, **inputs).with_columns(downturn_lgd=pl.lit(0.1))

    with open_workspace(published, offline=True) as workspace:
        written = workspace.build(replace(final.downturn_lgd, compute=too_low))
        assert "product=loan" in written.failures["not_below_long_run"]
        with pytest.raises(WarehouseError, match="failed a check"):
            workspace.publish()
    assert published.value("SELECT count(*) FROM audit.runs") == 1


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (lambda rows: pl.concat([rows, rows]), "the key is repeated"),
        (lambda rows: rows.with_columns(uplift=float("nan")), "uplift is not finite"),
        (lambda rows: rows.with_columns(uplift=-0.1), "uplift is below 0"),
        (lambda rows: rows.with_columns(regime=None), "regime is missing"),
        (lambda rows: rows.with_columns(lgd_basis=pl.lit("guess")), "lgd_basis is not allowed"),
    ],
)
def test_the_declared_rules_are_checked(published, change, rule):
    with open_workspace(published, offline=True) as workspace:
        table = final.downturn_lgd.table
        written = workspace.working.write(table, change(workspace.working.read(table)))
    assert rule in written.failures["declared_rules"]


def test_tables_that_do_not_belong_together_are_not_published(published):
    with open_workspace(published, offline=True) as workspace:
        workspace.build(readers.files)
        with pytest.raises(WarehouseError, match=r"older than raw\.files"):
            workspace.publish()
    published.refresh().configure("[downturn]\nconfidence = 0.9")
    with open_workspace(published, offline=True) as workspace, pytest.raises(WarehouseError, match="other settings"):
        workspace.publish()


def test_a_survey_of_an_earlier_inbox_is_not_published(published):
    with open_workspace(published, offline=True) as workspace:
        workspace.build(final.downturn_lgd)
        with pytest.raises(WarehouseError, match=r"older than 1 input file\(s\), such as a\.csv"):
            workspace.publish()
    assert published.value(LONG_RUN) == 0.4


def test_a_refused_rename_leaves_the_old_warehouse_and_no_run(published, monkeypatch):
    def refuse(self, target):
        if target == published.warehouse:
            raise PermissionError(13, "in use")
        return self.rename(target)

    published.put("a.csv", ANNUAL.format(0.4))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refuse)
        patch.setattr(files.time, "sleep", lambda seconds: None)
        with pytest.raises(WarehouseError, match="Close the SQL clients"):
            published.refresh()
    assert published.refresh().rows("SELECT run_number FROM audit.runs ORDER BY started_at") == [(1,), (None,), (2,)]


def test_a_lost_working_database_is_rebuilt_with_its_history(published):
    shutil.rmtree(published.working_database.parent)
    assert published.refresh().rows("SELECT long_run_lgd FROM marts.downturn_lgd_history") == [(0.4,), (0.5,)]


def test_the_log_that_a_killed_run_of_an_earlier_release_left_does_no_harm(published):
    killed = (
        "import os, sys, duckdb; connection = duckdb.connect(sys.argv[1]); "
        "connection.execute('DELETE FROM audit.runs; DELETE FROM audit.table_versions'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", killed, published.working_database], check=True)
    assert files.log_of(published.working_database).exists()
    assert published.refresh().rows("SELECT long_run_lgd FROM marts.downturn_lgd_history") == [(0.4,), (0.5,)]
    assert not files.log_of(published.working_database).exists()


def test_one_refresh_runs_at_a_time(published):
    with open_workspace(published, offline=True):
        second = published.lgd("refresh", "--offline")
    assert second.returncode == 1
    assert "Another refresh is running" in second.stderr


def test_the_archive_notices_and_mends_damage(tmp_path):
    source, archive = tmp_path / "source", Archive(tmp_path / "archive")
    source.write_bytes(b"abc")
    sha256 = sha256_of(source)
    assert sha256.startswith("ba7816bf")  # FIPS 180-2's example
    archive.store(source, sha256)
    archive.path(sha256).write_bytes(b"abd")
    with pytest.raises(WarehouseError, match="damaged"):
        archive.path(sha256)
    archive.store(source, sha256)
    assert archive.path(sha256).read_bytes() == b"abc"
    with pytest.raises(WarehouseError, match="changed while"):
        archive.store(source, "0" * 64)
