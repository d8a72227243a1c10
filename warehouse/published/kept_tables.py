"""Starting a new warehouse from a copy of the last, so that the pieces that it holds are not written again."""

import json
import shutil
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import duckdb

from warehouse.catalogue import BUILT_TABLES, audit
from warehouse.files import checksum_of, write_atomically
from warehouse.published.stored_tables import StoredTable
from warehouse.working.database import WorkingDatabase

LEAST_ROWS = 1_000_000
"""Fewer are written in about the time that it takes to clear out a copy."""


def published_checksum(working: WorkingDatabase) -> str:
    """Of the file that this run has published."""
    return str(json.loads(_record_of(working).read_bytes())["checksum"])


def _declaration(stored: StoredTable) -> str:
    return f"{stored.definition()} {duckdb.__version__}"


def _record_of(working: WorkingDatabase) -> Path:
    return working.path.with_name("published.json")


class KeptTables:
    """`until_replaced` must stay open until the new file has taken the warehouse's place."""

    def __init__(self, working: WorkingDatabase, until_replaced: ExitStack) -> None:
        self._published, self._stack = working.published, until_replaced
        self._record = _record_of(working)
        self.tables = {
            table: StoredTable(table, [piece for piece in working.pieces(table) if piece.rows])
            for table in (*BUILT_TABLES, audit.REJECTED_ROWS)
            if table.in_pieces and table.published
        }

    def start(self, candidate: Path) -> None:
        """Makes the copy, if that pays and the warehouse is byte for byte the file that was published."""
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            record = json.loads(self._record.read_bytes())
            then, same = record["tables"], {}
            for table, stored in self.tables.items():
                declared, held = then[str(table)]
                pieces = {piece.digest: piece for piece in stored.pieces}
                if declared == _declaration(stored) and held.keys() <= pieces.keys():
                    same[table] = StoredTable(table, [*map(pieces.pop, held), *pieces.values()], len(held))
            # A DuckDB file never shrinks, so most of it must be of use. Rejected rows take hardly any room in it.
            del then[str(audit.REJECTED_ROWS)]
            useful = sum(piece.rows for one in same.values() for piece in one.pieces[: one.held])
            if useful >= max(LEAST_ROWS, sum(sum(held.values()) for _, held in then.values()) / 2):
                shutil.copyfile(self._published, candidate)
                if checksum_of(candidate) == record["checksum"] and self._keep_writers_out():
                    self.tables |= same
                    return
        candidate.unlink(missing_ok=True)

    def finish(self, candidate: Path) -> None:
        """Notes what the new file holds. If it is never published, its checksum will match nothing."""
        tables = {
            str(table): (_declaration(stored), {piece.digest: piece.rows for piece in stored.pieces})
            for table, stored in self.tables.items()
        }
        write_atomically(self._record, json.dumps({"checksum": checksum_of(candidate), "tables": tables}))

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
