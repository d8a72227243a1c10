"""A Parquet file, some rows at a time, and its values as text."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import IO, Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from pipelines.ingest.formats.streams import Stream, refusing_damage

# Polars loads a whole row group for any of its rows. Arrow is slower, but goes through one a page at a time.
VAST_GROUP_BYTES = 1 << 27


@dataclass(frozen=True)
class Parquet:
    stream: Stream
    encoding: str | None = None
    """For text that is stored as bytes, and is not UTF-8."""

    @property
    def height(self) -> int:
        return sum(rows for rows, _ in self._groups)

    def is_numeric(self, position: int) -> bool:
        return self._schema.dtypes()[position].is_numeric()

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
            schema = pl.scan_parquet(file).collect_schema()
        # In nanoseconds, as INT96 is read unasked, no day after 2262 fits.
        return pl.Schema({name: pl.Datetime("us") if name in self._int96 else own for name, own in schema.items()})

    @cached_property
    def _footer(self) -> Any:
        with self._open() as file:
            return pq.read_metadata(file)

    @cached_property
    def _int96(self) -> list[str]:
        """The columns in Spark's and Hive's old form of an instant in UTC."""
        with self._open() as file:
            schema = pl.scan_parquet(file).collect_schema()
        found = (column.path for column in self._footer.schema if column.physical_type == "INT96")
        return [name for name in found if schema.get(name) == pl.Datetime("ns")]

    @cached_property
    def _groups(self) -> list[tuple[int, int]]:
        """Each row group's rows and unpacked bytes."""
        footer = self._footer
        return [(one.num_rows, one.total_byte_size) for one in map(footer.row_group, range(footer.num_row_groups))]

    def _records(self, first: int, count: int | None) -> pl.DataFrame:
        schema = self._schema if self._int96 else None
        with self._open() as file:
            return self._as_meant(pl.scan_parquet(file, schema=schema).slice(first, count).collect())

    def _by_pages(self, rows: int) -> Iterator[pl.DataFrame]:
        schema = self._schema
        with self._open() as file:
            pages = pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False, coerce_int96_timestamp_unit="us")
            for batch in pages.iter_batches(rows):
                batch.validate(full=True)
                yield self._as_meant(pl.DataFrame(batch).cast(schema))

    def _as_meant(self, records: pl.DataFrame) -> pl.DataFrame:
        unmarked = [_decoded(column, self.encoding) for column in records.get_columns() if column.dtype == pl.Binary]
        changed = [*unmarked, *(records[name].dt.replace_time_zone("UTC") for name in self._int96)]
        return records.with_columns(changed) if changed else records


def _decoded(values: pl.Series, encoding: str | None) -> pl.Series:
    """Impala and old Hive do not mark text as such. Bytes that are no text, as of a hash, are given in hex."""

    def decoded(data: bytes) -> str | None:
        for name in ("utf-8", encoding or "utf-8"):
            with suppress(UnicodeError):
                return data.decode(name)
        return None

    try:
        text = values.cast(pl.String)
    except pl.exceptions.PolarsError:
        text = pl.Series(values.name, [decoded(data) if data is not None else None for data in values], pl.String)
    return text.zip_with(~text.str.contains(r"[\x00-\x08\x0e-\x1f]").fill_null(True), values.bin.encode("hex"))


def as_text(values: pl.Series) -> pl.Series:
    dtype = values.dtype
    if dtype == pl.String:
        return values
    if dtype.is_nested():
        return values.to_frame().to_struct(values.name).struct.json_encode()
    if dtype.is_float():
        # Data frames mark a gap with NaN, and turn whole-number ids into floats when one is missing.
        return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if dtype == pl.Date or dtype == pl.Datetime:
        values = _within_the_calendar(values)
    if dtype == pl.Duration:
        return values.dt.to_string("iso")
    return values.cast(pl.String)


def _within_the_calendar(days: pl.Series) -> pl.Series:
    """Databases store infinity as the largest number that fits, which Polars cannot print."""
    if (unit := getattr(days.dtype, "time_unit", None)) == "ns":
        return days
    per_day = {None: 1, "ms": 86_400_000, "us": 86_400_000_000}[unit]
    first, last = ((day - date(1970, 1, 1)).days * per_day for day in (date.min, date.max))
    return days.to_physical().clip(first, last + per_day - 1).cast(days.dtype)
