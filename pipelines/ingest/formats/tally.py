"""Counting the rows that a step read, and keeping those that it did not use."""

from dataclasses import dataclass, field

import polars as pl

from pipelines.errors import Place
from warehouse import frames
from warehouse.catalogue import audit

LONG = 2_000


@dataclass(frozen=True, slots=True)
class Tally:
    _counts: list[pl.DataFrame] = field(default_factory=list)
    _set_aside: list[pl.DataFrame] = field(default_factory=list)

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

    @property
    def rejected_in_parts(self) -> list[pl.DataFrame]:
        """A ledger may have millions of ignored postings. Unless they are stacked, their texts take no memory."""
        short = [rows for rows in self._set_aside if 0 < rows.height < LONG]
        long = [rows for rows in self._set_aside if rows.height >= LONG]
        return [frames.stack(audit.REJECTED_ROWS, short), *long] if short else long
