"""Publishing: a checked copy of the working tables replaces the warehouse in one rename."""

from dataclasses import asdict, dataclass
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from warehouse import connections, sql_files
from warehouse.catalogue import BUILT_TABLES, audit, marts, raw
from warehouse.errors import WarehouseError
from warehouse.files import log_of, remove_database, replace_atomically
from warehouse.working import WorkingDatabase


@dataclass(frozen=True, slots=True, kw_only=True)
class Run:
    """A row of audit.runs."""

    run_id: str
    published_at: datetime
    status: str = "published"
    dagster_run_id: str
    package_version: str
    settings: str
    as_of: date | None


def publish(working: WorkingDatabase, run: Run) -> None:
    """A reader that has the old file open keeps its snapshot. If anything fails, the old file stays."""
    if reasons := working.unfit_to_publish(BUILT_TABLES):
        raise WarehouseError(f"Cannot publish: {'; '.join(reasons)}. Materialise all assets, or run `lgd refresh`.")
    connection = working.connection
    candidate = working.path.with_name("candidate.duckdb")
    remove_database(candidate)
    try:
        connections.attach_for_publishing(connection, candidate, "candidate")
        try:
            connection.execute("USE candidate")
            with connections.transaction(connection):
                _copy_tables(connection)
                _create_views(connection)
                _record(connection, run)
            connection.execute("CHECKPOINT candidate")
        finally:
            connection.execute("USE work; DETACH candidate")
        if working.published.exists():
            candidate.chmod(working.published.stat().st_mode | 0o200)
        log_of(working.published).unlink(missing_ok=True)
        replace_atomically(candidate, working.published)
    finally:
        remove_database(candidate)
    # Only now is the run a fact. After a crash just here, the next refresh copies it back from the published file.
    with connections.transaction(connection):
        _record(connection, run)


def _copy_tables(connection: DuckDBPyConnection) -> None:
    for table in (*BUILT_TABLES, *audit.TABLES):
        connection.execute(";".join([f"CREATE SCHEMA IF NOT EXISTS {table.schema}", *table.create_statements()]))
        connection.execute(f"INSERT INTO candidate.{table} BY NAME SELECT * FROM work.{table}")


def _create_views(connection: DuckDBPyConnection) -> None:
    connection.execute("CREATE SCHEMA marts")
    for view in marts.VIEWS:
        connection.execute(";".join(view.create_statements(sql_files.read("marts", view.name))))


def _record(connection: DuckDBPyConnection, run: Run) -> None:
    values = asdict(run)
    connection.execute(
        f"INSERT INTO {audit.RUNS} BY NAME SELECT {', '.join(f'${name} AS {name}' for name in values)}, "
        f"(SELECT coalesce(max(run_number), 0) + 1 FROM {audit.RUNS}) AS run_number",
        values,
    )
    connection.execute(
        f"INSERT INTO {audit.RUN_INPUTS} BY NAME SELECT ? AS run_id, file_name, sha256, size_bytes, readers, synthetic "
        f"FROM {raw.FILES} WHERE status = 'read'",
        [run.run_id],
    )
    connection.execute(
        f"INSERT INTO {audit.RUN_RESULTS} BY NAME SELECT {', '.join(audit.RUN_RESULTS.column_names)} "
        f"FROM (\n{sql_files.read('marts', marts.DOWNTURN_LGD.name)}\n)"
    )
