"""The private working database, to which assets write. Readers never see it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
from duckdb import DuckDBPyConnection

from warehouse import connections, frames
from warehouse.catalogue import BUILT_TABLES, audit, raw
from warehouse.errors import WarehouseError
from warehouse.tables import Table, literal
from warehouse.working import checks
from warehouse.working.piece_views import Shelf
from warehouse.working.pieces import Derived, Pieces, Store

_ROW_GROUP = 122_880
_LEDGERS = (audit.TABLE_VERSIONS, audit.WARNINGS, audit.ROWS_READ, audit.REJECTED_ROWS)


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning, about one segment or about the project."""

    message: str
    portfolio: str | None = None
    product: str | None = None
    needs_action: bool = True


@dataclass(frozen=True, slots=True)
class Written:
    rows: int
    data_version: str
    failures: Mapping[str, str | None]
    """By check; None where it passed."""
    findings: Mapping[str, str | None]
    """The same for the checks that only warn."""
    warnings: list[str]


@dataclass(frozen=True, slots=True)
class WorkingDatabase:
    connection: DuckDBPyConnection
    path: Path
    published: Path
    recipe: str
    """Stands for the settings and the code. Tables built under different recipes are not published together."""
    store: Store
    threads: int = 1
    """Used once a table has several row groups. DuckDB shares out no less, and waking a thread slows each statement."""
    _states: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The rows of audit.table_versions, by table."""
    _entered: set[tuple[str, str]] = field(default_factory=set)
    """Each ledger, with each table that may have rows in it. Most have none, and asking would cost a statement."""

    @property
    def shelf(self) -> Shelf:
        return Shelf(self.connection, self.store)

    def find_pieces(self) -> None:
        """Before any other use: the project may have moved, and its pieces may be lost or damaged."""
        self._states.update(
            (row["table_name"], row) for row in self.connection.sql(f"FROM {audit.TABLE_VERSIONS}").pl().to_dicts()
        )
        entered = (f"SELECT {literal(ledger)}, table_name FROM {ledger}" for ledger in _LEDGERS)
        self._entered.update(self.connection.execute(" UNION ".join(entered)).fetchall())
        is_large = max(self.row_counts().values(), default=0) > _ROW_GROUP
        self.connection.execute(f"SET threads = {self.threads if is_large else 1}")
        tables = "SELECT schema_name || '.' || table_name FROM duckdb_tables() WHERE database_name = current_database()"
        with_rows = {name for (name,) in self.connection.execute(tables).fetchall()}
        with connections.transaction(self.connection):
            for table in (table for table in BUILT_TABLES if table.in_pieces or table.derived):
                # An earlier release stored some of them here.
                if is_lost := str(table) in with_rows:
                    self.connection.execute(f"DROP TABLE {table}")
                if table.in_pieces and str(table) in self._states:
                    pieces = self.shelf.pieces(table, self._version(table))
                    self.shelf.show(table, pieces or Pieces())
                    is_lost = pieces is None
                if is_lost and str(table) in self._states:
                    del self._states[str(table)]
                    self._replace_rows(audit.TABLE_VERSIONS, table, [])

    def pieces(self, table: Table) -> Pieces:
        if (found := self.shelf.pieces(table, self._version(table))) is None:
            raise _not_built(table)
        return found

    def read(
        self, table: Table, where: str | None = None, columns: Sequence[str] = (), *, distinct: bool = False
    ) -> pl.DataFrame:
        if str(table) not in self._states or not self.is_intact(table):
            raise _not_built(table)
        if table.in_pieces and where in (None, "true") and not distinct:
            return self.store.read(table, self.pieces(table), columns)
        part = table.only(columns)
        if not self._states[str(table)]["row_count"]:
            return frames.empty(part)
        names = "DISTINCT " * distinct + ", ".join(f'"{name}"' for name in part.column_names)
        return frames.conform(part, self.connection.sql(f"SELECT {names} FROM {table} WHERE {where or 'true'}").pl())

    def rejected_from(self, *tables: Table) -> pl.DataFrame:
        """The bad rows, and those that went with them, when these tables were last built."""
        entries = (one for table in tables for one in self._entries(table, audit.REJECTED_ROWS))
        queries = (f"{one} AND disposition IN ('bad', 'consequence')" for one in entries)
        return frames.stack(audit.REJECTED_ROWS, (self.connection.sql(query).pl() for query in queries))

    def write(
        self,
        table: Table,
        rows: pl.DataFrame | Pieces | Derived,
        *,
        inputs: Sequence[Table] = (),
        warnings: Sequence[Notice] = (),
        ledgers: Mapping[Table, Sequence[pl.DataFrame]] | None = None,
        findings: Mapping[str, str | None] | None = None,
        fingerprint: str | None = None,
    ) -> Written:
        """Replace a table by column name, check it, and record what it was built from, in one transaction.

        `ledgers` has this table's new rows in audit tables that its checks read, and `findings` the results of the
        checks that only warn.
        """
        if rows.height > _ROW_GROUP:
            self.connection.execute(f"SET threads = {self.threads}")
        with connections.transaction(self.connection):
            if isinstance(rows, Pieces):
                self.shelf.show(table, rows)
                content = f"SELECT {literal(' '.join(piece.digest for piece in rows))}"
            elif isinstance(rows, Derived):
                self.connection.execute(table.definition())
                content = f"SELECT {literal(list(map(self._version, inputs)))}"
            else:
                self.connection.execute(table.definition())
                self._insert(table, (rows := frames.conform(table, rows)).sort(table.key))
                content = f"FROM {table}"
            for ledger, parts in (ledgers or {}).items():
                self._replace_rows(ledger, table, [])
                for entries in (entries for entries in parts if entries.height):
                    self._entered.add((str(ledger), str(table)))
                    self._insert(ledger, entries.with_columns(table_name=pl.lit(str(table))))
            # A file that gains only bad rows must still outdate whatever gives the verdict on them.
            set_aside = self._entries(table, *ledgers or ())
            # A source without files, and all that follows from it alone, has nothing to check.
            sizes = [rows.height, *(one.height for parts in (ledgers or {}).values() for one in parts)]
            is_void = not any(
                (*sizes, *(self._states[str(one)]["row_count"] for one in inputs if one is not raw.FILES))
            )
            written = Written(
                rows=rows.height,
                data_version=self.checksum(content, *set_aside) if any(sizes) else "0" * 16,
                failures=_passed(table) if is_void else checks.failures(self.connection, table, rows),
                findings=findings or {},
                warnings=[notice.message for notice in warnings],
            )
            state: dict[str, object] = {
                "row_count": written.rows,
                "data_version": written.data_version,
                "built_from": self._built_from(inputs),
                "recipe": self.recipe,
                "fingerprint": fingerprint,
                "checks_passed": not any(written.failures.values()),
                "checks": json.dumps(
                    [
                        {"name": name, "blocking": blocking, "finding": finding}
                        for blocking, results in ((True, written.failures), (False, written.findings))
                        for name, finding in results.items()
                    ]
                ),
            }
            self._replace_rows(audit.TABLE_VERSIONS, table, [state])
            self._replace_rows(audit.WARNINGS, table, list(map(asdict, warnings)))
            if isinstance(rows, Pieces):
                self.shelf.record(table, written.data_version, rows)
        self._states[str(table)] = state
        if isinstance(rows, Pieces):
            self.shelf.tidy(table, written.data_version, rows)
        return written

    def checksum(self, *queries: str) -> str:
        """Of the rows of all the queries, in any order."""
        totals = (f"(SELECT coalesce(sum(hash(hash(t))::HUGEINT), 0) FROM ({query}) t)" for query in queries)
        [(total,)] = self.connection.execute(f"SELECT {' + '.join(totals)}").fetchall()
        return f"{total % 2**64:016x}"

    def fingerprint(self, table: Table) -> str | None:
        """As it was written, if the table passed its checks."""
        state = self._states.get(str(table))
        return state["fingerprint"] if state and state["checks_passed"] else None

    def is_intact(self, table: Table) -> bool:
        """DuckDB has checksums for its own blocks. Pieces are hashed in full, once in a run."""
        return not table.in_pieces or self.shelf.pieces(table, self._version(table)) is not None

    def keep(self, table: Table, inputs: Sequence[Table], watches: Iterable[str]) -> Written:
        """Record that a table is up to date as it stands, which it is only if its `watches` found nothing."""
        state, own = self._states[str(table)], f"WHERE table_name = {literal(table)}"
        now = {"built_from": self._built_from(inputs), "recipe": self.recipe}
        if changes := ", ".join(f"{name} = {literal(now[name])}" for name in now if now[name] != state[name]):
            self.connection.execute(f"UPDATE {audit.TABLE_VERSIONS} SET {changes} {own}")
            state |= now
        queries = (f"SELECT message {entries}" for entries in self._entries(table, audit.WARNINGS))
        warnings = [one for query in queries for (one,) in self.connection.execute(query).fetchall()]
        if table.in_pieces:
            self.shelf.tidy(table, self._version(table), self.pieces(table))
        return Written(state["row_count"], self._version(table), _passed(table), dict.fromkeys(watches), warnings)

    def unfit_to_publish(self, tables: Sequence[Table]) -> list[str]:
        """Why these tables do not form one consistent, checked result; empty if they do."""
        states, versions, reasons = self._states, self.data_versions(), []
        for name in map(str, tables):
            if name not in states:
                reasons.append(f"{name} has not been built")
                continue
            built_from, recipe, checks_passed = (states[name][one] for one in ("built_from", "recipe", "checks_passed"))
            if not checks_passed:
                reasons.append(f"{name} failed a check")
            elif recipe != self.recipe:
                reasons.append(f"{name} was built with other settings or another release")
            elif changed := [source for source, used in json.loads(built_from).items() if versions.get(source) != used]:
                reasons.append(f"{name} is older than {', '.join(changed)}")
        return reasons

    def row_counts(self) -> dict[str, int]:
        return {name: state["row_count"] for name, state in self._states.items()}

    def data_versions(self) -> dict[str, str]:
        return {name: state["data_version"] for name, state in self._states.items()}

    def _version(self, table: Table) -> str:
        return str(self._states.get(str(table), {}).get("data_version", ""))

    def _built_from(self, inputs: Sequence[Table]) -> str:
        return json.dumps({str(source): self._version(source) for source in inputs})

    def _entries(self, subject: Table, *ledgers: Table) -> list[str]:
        """A query for each of these that may have rows on the subject."""
        own = (ledger for ledger in ledgers if (str(ledger), str(subject)) in self._entered)
        return [f"FROM {ledger} WHERE table_name = {literal(subject)}" for ledger in own]

    def _replace_rows(self, ledger: Table, subject: Table, records: Sequence[dict[str, object]]) -> None:
        """As one text, which for a few rows is many times quicker than a frame."""
        for entries in self._entries(subject, ledger):
            self.connection.execute(f"DELETE {entries}")
        if records:
            self._entered.add((str(ledger), str(subject)))
            cells = ((subject, *record.values()) for record in records)
            rows = (", ".join("NULL" if cell is None else literal(cell) for cell in row) for row in cells)
            self.connection.execute(
                f"INSERT INTO {ledger} (table_name, {', '.join(records[0])}) VALUES ({'), ('.join(rows)})"
            )

    def _insert(self, table: Table, frame: pl.DataFrame) -> None:
        """Arrow copies a frame's text, and DuckDB holds a table until the transaction ends. So this is a stream."""
        if frame.is_empty():
            return
        batches = (batch for rows in frame.iter_slices(_ROW_GROUP) for batch in rows.to_arrow().to_batches())
        self.connection.register("incoming", pa.RecordBatchReader.from_batches(frame[:0].to_arrow().schema, batches))
        self.connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
        self.connection.unregister("incoming")


def _passed(table: Table) -> dict[str, str | None]:
    return dict.fromkeys(check.name for check in checks.checks_of(table))


def _not_built(table: Table) -> WarehouseError:
    fault = "has not been built yet" + ", or a file of it is lost or damaged" * table.in_pieces
    return WarehouseError(f"{table} {fault}. Materialise the assets upstream, or all of them.")
