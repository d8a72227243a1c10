from pathlib import Path

import duckdb
import pytest

from warehouse.catalogue import audit
from warehouse.errors import WarehouseError
from warehouse.working import migrations

FORMATS = sorted((Path(__file__).parent / "formats").glob("*.sql"))


def test_every_format_has_a_sample():
    assert [int(path.stem) for path in FORMATS] == list(range(1, migrations.current_version() + 1))


@pytest.mark.parametrize("sample", FORMATS, ids=lambda path: path.stem)
def test_every_format_opens_whole(trial, sample):
    with duckdb.connect(trial.warehouse) as connection:
        connection.execute(sample.read_text())
    trial.refresh()
    assert trial.rows("SELECT run_id, downturn_lgd FROM marts.downturn_lgd_history") == [("old", 0.5)]
    assert trial.rows("SELECT run_id, sha256 FROM audit.run_inputs") == [("old", "abc")]
    with duckdb.connect(trial.working_database) as connection:
        for table in audit.TABLES:
            stored = {(name, kind) for name, kind, *_ in connection.execute(f"DESCRIBE {table}").fetchall()}
            assert stored == {(column.name, column.type) for column in table.columns}


def test_scripts_run_once_in_order_and_all_or_nothing(tmp_path):
    connection = duckdb.connect()
    connection.execute(FORMATS[0].read_text())
    (tmp_path / "0002_add.sql").write_text("ALTER TABLE audit.runs ADD COLUMN extra INT DEFAULT 1")
    (tmp_path / "0003_fill.sql").write_text("UPDATE audit.runs SET extra = nonsense")
    with pytest.raises(WarehouseError, match=r"0003_fill\.sql failed"):
        migrations.migrate(connection, Path("w"), tmp_path)
    assert migrations.stored_version(connection, Path("w"), tmp_path) == 1
    (tmp_path / "0003_fill.sql").write_text("UPDATE audit.runs SET extra = extra + 1")
    for _ in range(2):
        migrations.migrate(connection, Path("w"), tmp_path)
    assert connection.execute("SELECT extra, version FROM audit.runs, audit.schema_version").fetchall() == [(2, 3)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FORMATS[0].read_text() + "UPDATE audit.schema_version SET version = 999", "999"),
        ("CREATE TABLE mine (x INT)", "not"),
    ],
    ids=["from a newer release", "from another program"],
)
def test_a_file_that_this_release_does_not_know_is_left_untouched(trial, content, message):
    with duckdb.connect(trial.warehouse) as connection:
        connection.execute(content)
    before = trial.warehouse.read_bytes()
    with pytest.raises(WarehouseError, match=message):
        trial.refresh()
    assert trial.warehouse.read_bytes() == before
