"""Publishing: a checked copy of the working tables replaces the warehouse in one rename."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict

from duckdb import DuckDBPyConnection

from warehouse import connections, sql_files
from warehouse.archive.journal import Run
from warehouse.catalogue import BUILT_TABLES, audit, marts, raw
from warehouse.errors import WarehouseError
from warehouse.published.kept_tables import Carrying
from warehouse.published.replacing import replaced
from warehouse.working.database import WorkingDatabase

MATERIALISE_ALL = "Materialise all assets, or run `lgd refresh`."


def publish(working: WorkingDatabase, run: Run, failed: Sequence[Run] = ()) -> None:
    """A reader that has the old file open keeps its snapshot. If anything fails, the old file stays.

    The `failed` runs since the last publication go on record with it. The working database does not learn of the run
    here, as it is a fact only after the rename: `remember` tells it, or else the next refresh copies it back.
    """
    if reasons := working.unfit_to_publish(BUILT_TABLES):
        raise WarehouseError(f"Cannot publish: {'; '.join(reasons)}. {MATERIALISE_ALL}")
    for table in (table for table in BUILT_TABLES if table.published):
        working.require_intact(table)
    with ExitStack() as stack:
        carrying = Carrying(working, stack)
        with replaced(
            working.connection, working.path, working.published, carrying.start, carrying.finish
        ) as connection:
            _clear_out(connection, carrying.kept)
            _copy_tables(connection, carrying.kept)
            _create_views(connection)
            _record(connection, run, failed)


def remember(working: WorkingDatabase, run: Run, failed: Sequence[Run] = ()) -> None:
    with connections.transaction(working.connection):
        _record(working.connection, run, failed)


def _clear_out(connection: DuckDBPyConnection, kept: set[str]) -> None:
    connection.execute("DROP SCHEMA IF EXISTS candidate.marts CASCADE")
    query = "SELECT schema_name || '.' || table_name FROM duckdb_tables() WHERE database_name = 'candidate'"
    for name in {name for (name,) in connection.execute(query).fetchall()} - kept:
        connection.execute(f"DROP TABLE candidate.{name}")


def _copy_tables(connection: DuckDBPyConnection, kept: set[str]) -> None:
    for table in (table for table in (*BUILT_TABLES, *audit.TABLES) if table.published and str(table) not in kept):
        connection.execute(";".join([f"CREATE SCHEMA IF NOT EXISTS {table.schema}", *table.create_statements()]))
        connection.execute(f"INSERT INTO candidate.{table} BY NAME SELECT * FROM work.{table}")


def _create_views(connection: DuckDBPyConnection) -> None:
    connection.execute("CREATE SCHEMA marts")
    for view in marts.VIEWS:
        connection.execute(";".join(view.create_statements(sql_files.read("marts", view.name))))


def _record(connection: DuckDBPyConnection, run: Run, failed: Sequence[Run]) -> None:
    for one in (*failed, run):
        values = asdict(one)
        number = f"(SELECT coalesce(max(run_number), 0) + 1 FROM {audit.RUNS})" if one is run else "NULL"
        connection.execute(
            f"INSERT INTO {audit.RUNS} BY NAME SELECT {', '.join(f'${name} AS {name}' for name in values)}, "
            f"{number} AS run_number",
            values,
        )
    connection.execute(
        f"""
        INSERT INTO {audit.RUN_INPUTS} BY NAME
        SELECT $run_id AS run_id, file_name, files.sha256, size_bytes, readers, synthetic,
            coalesce(address, $inbox || '/' || file_name) AS origin,
            coalesce(downloads.retrieved_at, first_read, $started_at) AS retrieved_at
        FROM {raw.FILES} AS files
        LEFT JOIN {raw.DOWNLOADS} AS downloads USING (file_name)
        LEFT JOIN (
            SELECT sha256, min(coalesce(retrieved_at, published_at)) AS first_read
            FROM {audit.RUN_INPUTS} JOIN {audit.RUNS} USING (run_id) GROUP BY sha256
        ) AS earlier ON earlier.sha256 = files.sha256
        WHERE files.status = 'read'
        """,
        {"run_id": run.run_id, "inbox": run.inbox, "started_at": run.started_at},
    )
    connection.execute(
        f"INSERT INTO {audit.RUN_RESULTS} BY NAME SELECT {', '.join(audit.RUN_RESULTS.column_names)} "
        f"FROM (\n{sql_files.read('marts', marts.DOWNTURN_LGD.name)}\n)"
    )
    for table, kept in audit.KEPT.items():
        connection.execute(f"INSERT INTO {kept} BY NAME SELECT ? AS run_id, * FROM {table}", [run.run_id])
