"""Which pieces make up each large table, and the working database's views of them.

A table's list of pieces is named by its data version, so the transaction that records the version also chooses the
list. All of it may be deleted: a table whose pieces are gone or damaged counts as not built.
"""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from duckdb import DuckDBPyConnection

from warehouse.tables import Column, Table, literal, quoted
from warehouse.working.pieces import Piece, Pieces, Store, folder_of


@dataclass(frozen=True, slots=True)
class Shelf:
    connection: DuckDBPyConnection
    store: Store

    def pieces(self, table: Table, version: str) -> Pieces | None:
        """None unless all are there and sound. DuckDB could not even make a view of one whose index is damaged."""
        try:
            found = Pieces(Piece(**entry) for entry in json.loads(self._list(table, version).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None
        return found if self.store.are_sound(found) else None

    def record(self, table: Table, version: str, pieces: Pieces) -> None:
        name = self._list(table, version).relative_to(self.store.root).as_posix()
        self.store.save(name, json.dumps(list(map(asdict, pieces))).encode())

    def tidy(self, table: Table, version: str, pieces: Pieces) -> None:
        """Remove what earlier versions of the table, or runs that failed, left behind."""
        kept = {self._list(table, version), *(self.store.root / piece.name for piece in pieces)}
        for path in set((self.store.root / folder_of(table)).iterdir()) - kept:
            path.unlink(missing_ok=True)

    def show(self, table: Table, pieces: Pieces) -> None:
        self.connection.execute(f"CREATE OR REPLACE VIEW {table} AS {self.query(table, pieces)}")

    def query(self, table: Table, pieces: Sequence[Piece]) -> str:
        """All pieces that store the same columns are one scan. With a scan for each file, planning takes minutes."""
        shapes: dict[frozenset[str], list[Piece]] = {}
        # DuckDB takes every file to be as long as the first. After a short one, it would hold all flows for a join.
        for piece in sorted(pieces, key=lambda piece: -piece.rows):
            shapes.setdefault(frozenset(json.loads(piece.constants)), []).append(piece)
        nothing = f"SELECT {', '.join(f'NULL::{one.type} AS {quoted(one.name)}' for one in table.columns)} LIMIT 0"
        return _union([self._scan(table, own) for own in shapes.values()] or [nothing])

    def _scan(self, table: Table, pieces: list[Piece]) -> str:
        constants = [json.loads(piece.constants) for piece in pieces]
        columns = (
            looked_up(one, constants, "file_index::BIGINT + 1") if one.name in constants[0] else quoted(one.name)
            for one in table.columns
        )
        paths = (re.sub(r"[\[*?]", r"[\g<0>]", str(self.store.root / piece.name)) for piece in pieces)
        files = f"read_parquet([{', '.join(map(literal, paths))}], hive_partitioning = false)"
        return f"SELECT {', '.join(columns)} FROM {files}"

    def _list(self, table: Table, version: str) -> Path:
        """Pieces that an earlier release wrote with other columns are not found."""
        declared = hashlib.sha256(table.definition().encode()).hexdigest()[:8]
        return self.store.root / folder_of(table) / f"{version}.{declared}.json"


def _union(queries: list[str]) -> str:
    """By halves, since a chain of a thousand is deeper than DuckDB's parser goes."""
    half = len(queries) // 2
    return f"({_union(queries[:half])}) UNION ALL ({_union(queries[half:])})" if half else queries[0]


def looked_up(column: Column, constants: Sequence[Mapping[str, object]], place: str) -> str:
    """The column in SQL. The expression `place` says which of `constants`, counted from 1, has a row's value."""
    texts = ["NULL" if own.get(column.name) is None else literal(own[column.name]) for own in constants] or ["NULL"]
    if len(set(texts)) == 1:
        return f"CAST({texts[0]} AS {column.type}) AS {quoted(column.name)}"
    return f"CAST([{', '.join(texts)}] AS {column.type}[])[{place}] AS {quoted(column.name)}"
