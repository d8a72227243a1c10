"""Starting a new warehouse from a copy of the last, so that the pieces that it holds are not written again."""

import hashlib
import json
import sys
from contextlib import ExitStack
from pathlib import Path

import duckdb

from warehouse.catalogue import BUILT_TABLES
from warehouse.files import copy_database, sha256_of, write_atomically
from warehouse.tables import Table
from warehouse.working.database import WorkingDatabase
from warehouse.working.pieces import Pieces

LEAST_ROWS = 1_000_000
"""Fewer are written in about the time that it takes to clear out a copy."""


def published_hash(working: WorkingDatabase) -> str:
    """Of the file that this run has published."""
    return str(json.loads(_record_of(working).read_bytes())["sha256"])


def empty_columns(table: Table, pieces: Pieces) -> list[str]:
    """Those that are published without a value."""
    empty = set(table.column_names).intersection(*(piece.empty_columns for piece in pieces if piece.rows))
    return [one.name for one in table.columns if not one.published or (one.name in empty and pieces.height)]


def _record_of(working: WorkingDatabase) -> Path:
    return working.path.with_name("published.json")


class KeptTables:
    """`until_replaced` must stay open until the new file has taken the warehouse's place."""

    def __init__(self, working: WorkingDatabase, until_replaced: ExitStack) -> None:
        self._published, self._stack = working.published, until_replaced
        self._record = _record_of(working)
        self.pieces = {table: working.pieces(table) for table in BUILT_TABLES if table.in_pieces and table.published}
        self.kept: dict[Table, set[str]] = {}
        """The tables that the new file holds already, each with its pieces. All else in the file is out of date."""

    def _state(self, table: Table) -> tuple[str, dict[str, int]]:
        """Its declaration, and the rows of each piece."""
        declared = repr((table.create_statements(empty_columns(table, self.pieces[table])), duckdb.__version__))
        return hashlib.sha256(declared.encode()).hexdigest(), {one.digest: one.rows for one in self.pieces[table]}

    def start(self, candidate: Path) -> None:
        """Makes the copy, if that pays and the warehouse is byte for byte the file that was published."""
        try:
            record = json.loads(self._record.read_bytes())
            sha256, then, same = record["sha256"], record["tables"], {}
            for table in self.pieces:
                (declared, pieces), (declared_then, pieces_then) = self._state(table), then[str(table)]
                if declared == declared_then and pieces_then.keys() <= pieces.keys():
                    same[table] = pieces_then
            # A DuckDB file never shrinks, so most of it must be of use.
            useful, held = (
                sum(sum(one.values()) for one in each) for each in (same.values(), (one for _, one in then.values()))
            )
            pays = useful >= max(LEAST_ROWS, held / 2)
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return
        if pays and self._published.exists():
            copy_database(self._published, candidate)
            if sha256_of(candidate) == sha256 and self._keep_writers_out():
                self.kept = {table: set(pieces) for table, pieces in same.items()}
            else:
                candidate.unlink()

    def finish(self, candidate: Path) -> None:
        """Notes what the new file holds. If it is never published, its hash will match nothing."""
        tables = {str(table): self._state(table) for table in self.pieces}
        write_atomically(self._record, json.dumps({"sha256": sha256_of(candidate), "tables": tables}))

    def _keep_writers_out(self) -> bool:
        """DuckDB tells whose log a file is by an id that a copy shares, so no client may go on writing to the old file.

        Closing the warehouse anywhere in this process would drop the lock. Windows replaces no file that is open.
        """
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(self._stack.enter_context(self._published.open("rb")), fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError:
                return False
        return True
