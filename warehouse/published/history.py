"""Reading the record of past runs, from a warehouse of this release or an earlier one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from duckdb import DuckDBPyConnection

from warehouse import connections
from warehouse.catalogue import audit
from warehouse.errors import WarehouseError
from warehouse.tables import Table
from warehouse.working import migrations

Row: TypeAlias = dict[str, Any]

_LONGEST_NUMBER = 7


def records(connection: DuckDBPyConnection, statement: str, /, **parameters: object) -> list[Row]:
    result = connection.execute(statement, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


@dataclass(frozen=True, slots=True)
class History:
    connection: DuckDBPyConnection

    def rows(self, table: Table, **equal: object) -> list[Row]:
        """In the order of the table's key."""
        where = " AND ".join(["true", *(f"{name} = ${name}" for name in equal)])
        return records(self.connection, f"FROM {table} WHERE {where} ORDER BY {', '.join(table.key)}", **equal)

    def kept(self, table: Table, run: Row, **equal: object) -> list[Row]:
        """A run's rows of an audit table, or another table's rows as they stood in that run."""
        return self.rows(audit.KEPT.get(table, table), run_id=run["run_id"], **equal)

    def run(self, name: str) -> Row:
        """A published run by its number, its id or the start of that, `latest` or `approved`."""
        runs = self.rows(audit.RUNS)
        if name == "approved":
            if not (approvals := self.rows(audit.APPROVALS)):
                raise WarehouseError("No run is approved. `lgd approve RUN --by NAME` approves one.")
            name = approvals[-1]["run_id"]
        if name == "latest":
            name = str(max((run["run_number"] or 0 for run in runs), default=0))
        if name.isascii() and name.isdigit() and len(name) <= _LONGEST_NUMBER:
            found = [run for run in runs if run["run_number"] == int(name)]
        else:
            found = [run for run in runs if name and run["run_id"].startswith(name)]
        if len(found) != 1:
            fault = f"{len(found)} runs start with" if found else "No published run is"
            raise WarehouseError(f"{fault} {name!r}. `lgd runs` lists them.")
        if found[0]["status"] != "published":
            raise WarehouseError(f"Run {found[0]['run_id']} failed, and has no results: {found[0]['error']}")
        return found[0]


@contextmanager
def opened(path: Path) -> Iterator[History]:
    """An earlier format is migrated in memory. The file is never changed."""
    with connections.reading(path) as connection:
        if migrations.stored_version(connection, path) < migrations.current_version():
            listed = "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'audit'"
            names = {name for (name,) in connection.execute(listed).fetchall()}
            connection.execute("USE memory; CREATE SCHEMA audit")
            for table in (table for table in audit.TABLES if table.name in names):
                connection.execute(f"CREATE TABLE memory.{table} AS FROM warehouse.{table}")
            migrations.migrate(connection, path)
        yield History(connection)
