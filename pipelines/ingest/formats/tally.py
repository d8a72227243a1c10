"""Counting the rows that a step read, and keeping those that it did not use."""

from dataclasses import dataclass, field

import polars as pl

from pipelines.errors import Place
from warehouse import frames
from warehouse.catalogue import audit
from warehouse.tables import Table
from warehouse.working import rejected_rows
from warehouse.working.pieces import Piece, Pieces, Store


@dataclass(frozen=True, slots=True)
class Tally:
    _counts: list[pl.DataFrame] = field(default_factory=list)
    _set_aside: list[pl.DataFrame] = field(default_factory=list)
    stored: list[Piece] = field(default_factory=list)
    """The rows that were set aside when a file was parsed."""

    def count(self, place: Place, rows: int) -> None:
        counted: dict[str, object] = {"file_name": place.file_name, "part": place.part, "row_count": rows}
        self._counts.append(frames.from_records(audit.ROWS_READ, [counted]))

    def set_aside(self, rows: pl.DataFrame, disposition: str | None = None) -> None:
        """`rows` has each one's origin, its `problem`, and whichever other columns of audit.rejected_rows it can."""
        rows = rows.select(name for name in audit.REJECTED_ROWS.column_names if name in rows.columns)
        self._set_aside.append(rows.with_columns(disposition=pl.lit(disposition)) if disposition else rows)

    @property
    def rows_read(self) -> pl.DataFrame:
        return frames.stack(audit.ROWS_READ, self._counts)

    @property
    def rejected_rows(self) -> pl.DataFrame:
        return frames.stack(audit.REJECTED_ROWS, self._set_aside)

    def in_pieces(self, store: Store, owner: Table, folder: str | None = None) -> Pieces:
        """All that was set aside."""
        return Pieces([*self.stored, *rejected_rows.written(store, owner, self._set_aside, folder)])
