"""Starting a new warehouse from a copy of the last, so that large tables that are unchanged are not written again."""

import hashlib
import json
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path

import duckdb

from warehouse.archive.hashes import sha256_of
from warehouse.catalogue import BUILT_TABLES, audit
from warehouse.files import write_atomically
from warehouse.working.database import WorkingDatabase

LEAST_ROWS = 1_000_000
"""Fewer are written in about the time that it takes to clear out a copy."""


class Carrying:
    """`until_replaced` must stay open until the new file has taken the warehouse's place."""

    def __init__(self, working: WorkingDatabase, until_replaced: ExitStack) -> None:
        self._published, self._stack = working.published, until_replaced
        self._record = working.path.with_name("published.json")
        query = f"SELECT table_name, data_version, row_count FROM {audit.TABLE_VERSIONS}"
        states = {name: state for name, *state in working.connection.execute(query).fetchall()}
        self._tables: dict[str, tuple[str, int]] = {}
        """Each large table's identity and rows."""
        for table in (table for table in BUILT_TABLES if table.in_pieces and table.published):
            version, rows = states[str(table)]
            identity = repr((version, table.create_statements(), duckdb.__version__))
            self._tables[str(table)] = hashlib.sha256(identity.encode()).hexdigest(), rows
        self.kept: set[str] = set()
        """The tables that the new file holds already. All else in it is out of date."""

    def start(self, candidate: Path) -> None:
        """Makes the copy, if that pays and the warehouse is byte for byte the file that was published."""
        try:
            record = json.loads(self._record.read_bytes())
            sha256, then = record["sha256"], {name: tuple(state) for name, state in record["tables"].items()}
            same = {name for name, state in self._tables.items() if then.get(name) == state}
            # A DuckDB file never shrinks, so most of it must be of use.
            pays = sum(then[name][1] for name in same) >= max(LEAST_ROWS, sum(rows for _, rows in then.values()) / 2)
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return
        if pays and self._published.exists():
            shutil.copyfile(self._published, candidate)
            if sha256_of(candidate) == sha256 and self._keep_writers_out():
                self.kept = same
            else:
                candidate.unlink()

    def finish(self, candidate: Path) -> None:
        """Notes what the new file holds. If it is never published, its hash will match nothing."""
        if sum(rows for _, rows in self._tables.values()) >= LEAST_ROWS:
            write_atomically(self._record, json.dumps({"sha256": sha256_of(candidate), "tables": self._tables}))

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
