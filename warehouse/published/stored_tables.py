"""A large table in the warehouse: a table of the columns that vary within a piece, and a view that adds the others."""

import json
from dataclasses import dataclass, replace
from functools import cached_property

from warehouse.tables import Column, Table, quoted
from warehouse.working.piece_views import Shelf, looked_up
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
        listed = dict.fromkeys(piece.constants for piece in self.pieces)
        sources = {one: json.loads(one) | {_SOURCE.name: at} for at, one in enumerate(listed, 1)}
        added = [replace(piece, constants=json.dumps(sources[piece.constants])) for piece in self.pieces[self.held :]]
        stored = replace(self.varying, columns=(*self.varying.columns, _SOURCE))
        columns = (
            quoted(one.name)
            if one in stored.columns
            else looked_up(one, list(sources.values()) if one.published else [], _SOURCE.name)
            for one in self.table.columns
        )
        return [
            self.definition(),
            *stored.comment_statements("TABLE"),
            f"INSERT INTO {stored} {shelf.query(stored, added)}",
            f"CREATE VIEW {self.table} AS SELECT {', '.join(columns)} FROM {stored}",
            *self.table.comment_statements("VIEW"),
        ]
