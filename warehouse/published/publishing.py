"""Publishing: a checked copy of the working tables replaces the warehouse in one rename."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict

from duckdb import DuckDBPyConnection

from warehouse import connections, sql_files
from warehouse.archive.journal import Run
from warehouse.catalogue import BUILT_TABLES, audit, marts, raw
from warehouse.errors import WarehouseError
from warehouse.published import stored_tables
from warehouse.published.kept_tables import KeptTables
from warehouse.published.replacing import replaced
from warehouse.working.database import WorkingDatabase

MATERIALISE_ALL = "Materialise all assets, or run `lgd refresh`."
MOST_SORTED = 2_000_000
"""The rows up to which a view of a large table comes in order. Every query of it pays for the sorting."""
_SCHEMAS = ("marts", "core", "raw", "audit")


def publish(working: WorkingDatabase, run: Run, failed: Sequence[Run] = ()) -> None:
    """A reader that has the old file open keeps its snapshot. If anything fails, the old file stays.

    The `failed` runs since the last publication go on record with it. The working database does not learn of the run
    here, as it is a fact only after the rename: `remember` tells it, or else the next refresh copies it back.
    """
    if reasons := working.unfit_to_publish(BUILT_TABLES):
        raise WarehouseError(f"Cannot publish: {'; '.join(reasons)}. {MATERIALISE_ALL}")
    with ExitStack() as stack:
        large = KeptTables(working, stack)
        with replaced(working.connection, working.path, working.published, large.start, large.finish) as connection:
            if kept := {str(one.varying) for one in large.tables.values() if one.held}:
                _clear_out(connection, kept)
            _copy_tables(working, large)
            _create_views(connection, working.row_counts())
            _record(connection, run, failed)


def remember(working: WorkingDatabase, run: Run, failed: Sequence[Run] = ()) -> None:
    with connections.transaction(working.connection):
        _record(working.connection, run, failed)


def _clear_out(connection: DuckDBPyConnection, kept: set[str]) -> None:
    connection.execute(";".join(f"DROP SCHEMA IF EXISTS candidate.{schema} CASCADE" for schema in _SCHEMAS))
    query = "SELECT schema_name || '.' || table_name FROM duckdb_tables() WHERE database_name = 'candidate'"
    for name in {name for (name,) in connection.execute(query).fetchall()} - kept:
        connection.execute(f"DROP TABLE candidate.{name}")
    # Only a checkpoint frees their blocks for the new rows, which would otherwise lengthen the file.
    connection.execute("COMMIT; CHECKPOINT candidate; BEGIN")


def _copy_tables(working: WorkingDatabase, large: KeptTables) -> None:
    connection, rows = working.connection, working.row_counts()
    connection.execute(";".join(f"CREATE SCHEMA IF NOT EXISTS {name}" for name in (*_SCHEMAS, stored_tables.SCHEMA)))
    # Keeping the order of a large table takes half as long again, and ALPRD saves a tenth of a computed column.
    connection.execute("SET preserve_insertion_order = false; SET disabled_compression_methods = 'alprd'")
    connection.execute("SET write_buffer_row_group_count = 1")  # which reuses its memory sooner
    for stored in large.tables.values():
        connection.execute(";".join(stored.statements(working.shelf)))
    connection.execute("RESET preserve_insertion_order")
    small = (one for one in (*BUILT_TABLES, *audit.TABLES) if one.published and not one.in_pieces)
    # A query can be declared only after the tables that it reads.
    for table in sorted(small, key=lambda one: one.derived):
        connection.execute(";".join(table.create_statements()))
        if not table.derived and rows.get(str(table)) != 0:
            connection.execute(f"INSERT INTO candidate.{table} BY NAME FROM work.{table}")


def _create_views(connection: DuckDBPyConnection, rows: Mapping[str, int]) -> None:
    for view in marts.VIEWS:
        order = view.large.key if view.large and rows[str(view.large)] <= MOST_SORTED else ()
        connection.execute(";".join(view.create_statements(order)))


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
            coalesce(address, if(file_name LIKE 'pull:%', files.note, $inbox || '/' || file_name)) AS origin,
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
