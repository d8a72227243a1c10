"""A large table in the warehouse: a table of the columns that vary within a piece, and a view that adds the others."""

import json
from dataclasses import dataclass, replace
from functools import cached_property

from warehouse.tables import Table, literal, quoted
from warehouse.working.piece_views import Shelf, union
from warehouse.working.pieces import Piece, alike

SCHEMA = "stored"


@dataclass(frozen=True)
class StoredTable:
    table: Table
    pieces: list[Piece]
    """Those with rows. More may be appended, since a row's `_source` counts in this order."""
    held: int = 0
    """So many of them are in the file already."""

    def __str__(self) -> str:
        return f"{SCHEMA}.{self.table.schema}_{self.table.name}"

    @cached_property
    def _narrow(self) -> Table:
        constants = [constants for constants, _ in alike(self.pieces)] or [{}]
        varying = (one for one in self.table.columns if one.published and not all(one.name in own for own in constants))
        return replace(self.table, columns=tuple(varying))

    def definition(self) -> str:
        columns = (f"{quoted(one.name)} {one.type}" for one in self._narrow.columns)
        return f"CREATE TABLE IF NOT EXISTS {self} ({', '.join(columns)}, _source INTEGER USING COMPRESSION rle)"

    def statements(self, shelf: Shelf) -> list[str]:
        sources = {one: at for at, one in enumerate(dict.fromkeys(piece.constants for piece in self.pieces), 1)}
        added = [
            f"SELECT *, {sources[run[0].constants]} FROM ({shelf.query(self._narrow, run)})"
            for _, run in alike(self.pieces[self.held :])
        ]
        columns, constants = [], list(map(json.loads, sources))
        for one in self.table.columns:
            value = quoted(one.name)
            if one not in self._narrow.columns:
                texts = [own.get(one.name) if one.published else None for own in constants] or [None]
                values = [f"CAST({'NULL' if text is None else literal(text)} AS {one.type})" for text in texts]
                value = values[0] if len(set(values)) == 1 else f"[{', '.join(values)}][_source]"
            columns.append(f"{value} AS {quoted(one.name)}")
        return [
            self.definition(),
            f"COMMENT ON TABLE {self} IS 'The rows behind {self.table}. Query that view: this layout may change.'",
            *([f"INSERT INTO {self} {union(added)}"] if added else []),
            f"CREATE VIEW {self.table} AS SELECT {', '.join(columns)} FROM {self}",
            *self.table.comment_statements("VIEW"),
        ]
