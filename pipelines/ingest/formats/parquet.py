"""A Parquet file, some rows at a time, and its values as text."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import IO

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from pipelines.ingest.formats.streams import Stream, refusing_damage

# Polars loads a whole row group for any of its rows. Arrow is slower, but goes through one a page at a time.
VAST_GROUP_BYTES = 1 << 27


@dataclass(frozen=True)
class Parquet:
    stream: Stream

    @property
    def height(self) -> int:
        return sum(rows for rows, _ in self._groups)

    def batches(self, most_rows: int, most_bytes: int) -> Iterator[pl.DataFrame]:
        """At least one. Each has about `most_rows` or `most_bytes` at most."""
        widest = max((size / rows for rows, size in self._groups if rows), default=1)
        most = max(1, min(most_rows, int(most_bytes / max(widest, 1))))
        if self.height and any(size > VAST_GROUP_BYTES for _, size in self._groups):
            yield from self._by_pages(most)
            return
        start = count = 0
        for rows, _ in self._groups:
            if count and count + rows > most:
                yield self._records(start, count)
                start, count = start + count, 0
            count += rows
            # A group of 2**20 rows is common, and is not split for the sake of a round million.
            while count > 1.1 * most:
                yield self._records(start, most)
                start, count = start + most, count - most
        if count or not start:
            yield self._records(start, count)

    def rows(self, count: int | None = None) -> pl.DataFrame:
        """The column names and the first records, in the form of `text.ROWS`."""
        with refusing_damage(self.stream.place, pl.exceptions.PolarsError):
            is_vast = self._schema and self._groups and self._groups[0][1] > VAST_GROUP_BYTES
            records = next(self._by_pages(count)) if count and is_vast else self._records(0, count)
            cells = pl.DataFrame([as_text(column) for column in records])
        cells = pl.concat([pl.DataFrame([cells.columns], schema=cells.schema, orient="row"), cells])
        return cells.select(line=pl.int_range(1, pl.len() + 1), cells=pl.concat_list(pl.all()))

    @contextmanager
    def _open(self) -> Iterator[IO[bytes]]:
        # Arrow reports most damage as an OSError.
        damage = (pl.exceptions.PolarsError, pa.ArrowException, OSError)
        with self.stream.seekable() as file, refusing_damage(self.stream.place, *damage):
            yield file

    @cached_property
    def _schema(self) -> pl.Schema:
        with self._open() as file:
            return pl.scan_parquet(file).collect_schema()

    @cached_property
    def _groups(self) -> list[tuple[int, int]]:
        """Each row group's rows and unpacked bytes."""
        with self._open() as file:
            footer = pq.read_metadata(file)
        return [(one.num_rows, one.total_byte_size) for one in map(footer.row_group, range(footer.num_row_groups))]

    def _records(self, first: int, count: int | None) -> pl.DataFrame:
        with self._open() as file:
            return pl.scan_parquet(file).slice(first, count).collect()

    def _by_pages(self, rows: int) -> Iterator[pl.DataFrame]:
        schema = self._schema
        with self._open() as file:
            for batch in pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False).iter_batches(rows):
                batch.validate(full=True)
                yield pl.DataFrame(batch).cast(schema)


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
