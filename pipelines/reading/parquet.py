"""A Parquet file, some rows at a time, and its values as text."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from pipelines.reading.streams import Stream, refusing_damage


@dataclass(frozen=True, slots=True)
class Parquet:
    stream: Stream

    def records(self, first: int = 0, count: int | None = None) -> pl.DataFrame:
        with refusing_damage(self.stream.place, pl.exceptions.PolarsError), self.stream.seekable() as file:
            return pl.scan_parquet(file).slice(first, count).collect()

    def height(self) -> int:
        with refusing_damage(self.stream.place, pl.exceptions.PolarsError), self.stream.seekable() as file:
            return int(pl.scan_parquet(file).select(pl.len()).collect().item())

    def batches(self, first: int, most_rows: int, most_bytes: int) -> Iterator[pl.DataFrame]:
        """The records from position `first` on, in at least one batch."""
        for start in range(first, max(self.height(), first + 1), most_rows):
            yield self.records(start, most_rows)

    def rows(self, count: int | None = None) -> pl.DataFrame:
        """The column names and the first records, in the form of `text.ROWS`."""
        with refusing_damage(self.stream.place, pl.exceptions.PolarsError):
            cells = pl.DataFrame([as_text(column) for column in self.records(0, count)])
        cells = pl.concat([pl.DataFrame([cells.columns], schema=cells.schema, orient="row"), cells])
        return cells.select(line=pl.int_range(1, pl.len() + 1), cells=pl.concat_list(pl.all()))


def as_text(values: pl.Series) -> pl.Series:
    dtype = values.dtype
    if dtype == pl.String:
        return values
    if dtype.is_nested():
        return values.to_frame().to_struct(values.name).struct.json_encode()
    if dtype.is_float():
        # Data frames mark a gap with NaN, and turn whole-number ids into floats when one is missing.
        return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if dtype == pl.Duration:
        return values.dt.to_string("iso")
    return values.bin.encode("hex") if dtype == pl.Binary else values.cast(pl.String)
