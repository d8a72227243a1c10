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
from warehouse.working import checks, rejected_rows
from warehouse.working.piece_views import Shelf
from warehouse.working.pieces import Derived, Piece, Pieces, Store
from warehouse.working.rejected_rows import SHARES

_ROW_GROUP = 122_880
_LEDGERS = (audit.TABLE_VERSIONS, audit.WARNINGS, audit.ROWS_READ)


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
            for table in (*BUILT_TABLES, audit.REJECTED_ROWS):
                # An earlier release stored some of them here.
                if is_lost := (table.in_pieces or table.derived) and str(table) in with_rows:
                    self.connection.execute(f"DROP TABLE {table}")
                if table.in_pieces and str(table) in self._states:
                    self.shelf.show(table, self.shelf.pieces(table, self._version(table)) or Pieces())
                if str(table) in self._states and (is_lost or not self.is_intact(table)):
                    del self._states[str(table)]
                    self._replace_rows(audit.TABLE_VERSIONS, table, [])
            self._show_rejected({})

    def pieces(self, table: Table) -> Pieces:
        return self._set_aside_by(SHARES) if table is audit.REJECTED_ROWS else self._listed(table, table)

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
        return rejected_rows.bad(self.store, self._set_aside_by(tables))

    def write(
        self,
        table: Table,
        rows: pl.DataFrame | Pieces | Derived,
        *,
        inputs: Sequence[Table] = (),
        warnings: Sequence[Notice] = (),
        rows_read: pl.DataFrame | None = None,
        set_aside: Sequence[Piece] = (),
        findings: Mapping[str, str | None] | None = None,
        fingerprint: str | None = None,
    ) -> Written:
        """Replace a table by column name, check it, and record what it was built from, in one transaction.

        `rows_read` and `set_aside` replace this table's rows in the audit tables that its checks read. `findings` has
        the results of the checks that only warn.
        """
        rejected = Pieces(set_aside)
        shelved = {one: rows if one is table and isinstance(rows, Pieces) else rejected for one in _shelved(table)}
        if max(rows.height, rejected.height) > _ROW_GROUP:
            self.connection.execute(f"SET threads = {self.threads}")
        with connections.transaction(self.connection):
            if isinstance(rows, Pieces):
                self.shelf.show(table, rows)
                content = _digests(rows)
            elif isinstance(rows, Derived):
                self.connection.execute(table.definition())
                content = f"SELECT {literal(list(map(self._version, inputs)))}"
            else:
                self.connection.execute(table.definition())
                self._insert(table, (rows := frames.conform(table, rows)).sort(table.key))
                content = f"FROM {table}"
            if rows_read is not None:
                self._replace_rows(audit.ROWS_READ, table, rows_read.drop("table_name").to_dicts())
            # A survey removes the pieces of files that are gone, and the view must then not name them.
            if table in SHARES or table is raw.FILES:
                self._show_rejected({table: rejected})
            # A source without files, and all that follows from it alone, has nothing to check.
            sizes = [rows.height, rejected.height, 0 if rows_read is None else rows_read.height]
            is_void = not any(
                (*sizes, *(self._states[str(one)]["row_count"] for one in inputs if one is not raw.FILES))
            )
            # A file that gains only bad rows must still outdate whatever gives the verdict on them.
            unused = [*self._entries(table, audit.ROWS_READ), *[_digests(rejected)] * bool(rejected)]
            written = Written(
                rows=rows.height,
                data_version=self.checksum(content, *unused) if any(sizes) else "0" * 16,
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
            for one, pieces in shelved.items():
                self.shelf.record(one, written.data_version, pieces)
        self._states[str(table)] = state
        for one, pieces in shelved.items():
            self.shelf.tidy(one, written.data_version, pieces)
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
        return all(self.shelf.pieces(one, self._version(table)) is not None for one in _shelved(table))

    def keep(self, table: Table, inputs: Sequence[Table], watches: Iterable[str]) -> Written:
        """Record that a table is up to date as it stands, which it is only if its `watches` found nothing."""
        state, own = self._states[str(table)], f"WHERE table_name = {literal(table)}"
        now = {"built_from": self._built_from(inputs), "recipe": self.recipe}
        if changes := ", ".join(f"{name} = {literal(now[name])}" for name in now if now[name] != state[name]):
            self.connection.execute(f"UPDATE {audit.TABLE_VERSIONS} SET {changes} {own}")
            state |= now
        queries = (f"SELECT message {entries}" for entries in self._entries(table, audit.WARNINGS))
        warnings = [one for query in queries for (one,) in self.connection.execute(query).fetchall()]
        for one in _shelved(table):
            self.shelf.tidy(one, self._version(table), self._listed(one, table))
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

    def _listed(self, shelved: Table, owner: Table) -> Pieces:
        if (found := self.shelf.pieces(shelved, self._version(owner))) is None:
            raise _not_built(owner)
        return found

    def _set_aside_by(self, owners: Iterable[Table]) -> Pieces:
        return Pieces(piece for owner in owners for piece in self._listed(SHARES[owner], owner))

    def _show_rejected(self, new: Mapping[Table, Pieces]) -> None:
        """Without the rows of owners that must be built again."""
        each = (new.get(one, self.shelf.pieces(own, self._version(one))) for one, own in SHARES.items())
        self.shelf.show(audit.REJECTED_ROWS, Pieces(piece for pieces in each for piece in pieces or ()))

    def _built_from(self, inputs: Sequence[Table]) -> str:
        return json.dumps({str(source): self._version(source) for source in inputs})

    def _entries(self, subject: Table, ledger: Table) -> list[str]:
        """The query for the ledger's rows on the subject, or none if it is known to have no such rows."""
        is_entered = (str(ledger), str(subject)) in self._entered
        return [f"FROM {ledger} WHERE table_name = {literal(subject)}"] if is_entered else []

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


def _shelved(table: Table) -> list[Table]:
    """The lists of pieces that belong to it, and go by its version."""
    return [one for one in (table if table.in_pieces else None, SHARES.get(table)) if one]


def _digests(pieces: Pieces) -> str:
    return f"SELECT {literal(' '.join(piece.digest for piece in pieces))}"


def _passed(table: Table) -> dict[str, str | None]:
    return dict.fromkeys(check.name for check in checks.checks_of(table))


def _not_built(table: Table) -> WarehouseError:
    fault = "has not been built yet" + ", or a file of it is lost or damaged" * bool(_shelved(table))
    return WarehouseError(f"{table} {fault}. Materialise the assets upstream, or all of them.")
