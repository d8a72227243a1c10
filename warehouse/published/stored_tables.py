"""A large table in the warehouse: a table of the columns that vary within a piece, and a view that adds the others."""

import json
from dataclasses import dataclass, replace
from functools import cached_property

from warehouse.tables import Column, Table, literal, quoted
from warehouse.working.piece_views import Shelf, union
from warehouse.working.pieces import Piece, alike

SCHEMA = "stored"
# This suits them in any order of rows, and trying the other ways on them takes up to a tenth of the time.
_PACKED = dict.fromkeys(("TINYINT", "INTEGER", "DATE"), " USING COMPRESSION bitpacking")
_SOURCE = Column("_source", "INTEGER", "Its place in the view's lists of the values that many rows share.")


@dataclass(frozen=True)
class StoredTable:
    table: Table
    pieces: list[Piece]
    """Those with rows. More may be appended, since a row's `_source` counts in this order."""
    held: int = 0
    """So many of them are in the file already."""

    @cached_property
    def varying(self) -> Table:
        """Its columns that are stored, under the name that they have in the file."""
        constants = [constants for constants, _ in alike(self.pieces)] or [{}]
        columns = (one for one in self.table.columns if one.published and not all(one.name in own for own in constants))
        about = f"The rows behind {self.table}. Query that view: this layout may change."
        return Table(f"{SCHEMA}.{self.table.schema}_{self.table.name}", about, tuple(columns), key=())

    def definition(self) -> str:
        columns = ", ".join(f"{quoted(one.name)} {one.type}{_PACKED.get(one.type, '')}" for one in self.varying.columns)
        return f"CREATE TABLE IF NOT EXISTS {self.varying} ({columns}, _source INTEGER USING COMPRESSION rle)"

    def statements(self, shelf: Shelf) -> list[str]:
        sources = {one: at for at, one in enumerate(dict.fromkeys(piece.constants for piece in self.pieces), 1)}
        added = [
            f"SELECT *, {sources[run[0].constants]} FROM ({shelf.query(self.varying, run)})"
            for _, run in alike(self.pieces[self.held :])
        ]
        columns, constants = [], list(map(json.loads, sources))
        for one in self.table.columns:
            value = quoted(one.name)
            if one.name not in self.varying.column_names:
                texts = [own.get(one.name) if one.published else None for own in constants] or [None]
                values = [f"CAST({'NULL' if text is None else literal(text)} AS {one.type})" for text in texts]
                value = values[0] if len(set(values)) == 1 else f"[{', '.join(values)}][_source]"
            columns.append(f"{value} AS {quoted(one.name)}")
        return [
            self.definition(),
            *replace(self.varying, columns=(*self.varying.columns, _SOURCE)).comment_statements("TABLE"),
            *([f"INSERT INTO {self.varying} {union(added)}"] if added else []),
            f"CREATE VIEW {self.table} AS SELECT {', '.join(columns)} FROM {self.varying}",
            *self.table.comment_statements("VIEW"),
        ]
