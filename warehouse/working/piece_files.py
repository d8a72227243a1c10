"""A piece's rows as Parquet, and what the checks can learn of them while they are in memory."""

import io
from itertools import pairwise

import numpy as np
import polars as pl
import polars.selectors as cs
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from warehouse.catalogue.fields import FACILITY_KEY

KEY_BITS = 63
"""A facility's key lies from zero to below two to this power."""

_SAMPLE, _NARROW = 1024, (pl.Int8, pl.Int32, pl.Date)
_GROUP_BITS, _MOST_IN_A_GROUP, _SHORT = 5, 122_880, 32_768


def encoded(rows: pl.DataFrame) -> memoryview:
    """Each column of a long piece is packed in the one way that suits it. Polars tries all, which is slow for those."""
    if rows.height < _SHORT:
        rows.write_parquet(short := io.BytesIO(), compression="lz4")
        return short.getbuffer()
    sample = rows.head(_SAMPLE).select(~(cs.nested() | cs.by_dtype(pl.Int8)))
    few = [one.name for one in sample if one.drop_nulls().n_unique() <= one.count() // 4]
    others = {name: dtype for name, dtype in rows.schema.items() if name not in few}
    table, written = rows.rechunk().to_arrow(), pa.BufferOutputStream()
    # A nullable column marks every cell as present, which takes a sixth of the time.
    schema = pa.schema(one.with_nullable(table[one.name].null_count > 0) for one in table.schema)
    table = pa.Table.from_arrays(table.columns, schema=schema)
    with pq.ParquetWriter(
        written,
        schema,
        use_dictionary=few,
        column_encoding={name: "DELTA_BINARY_PACKED" for name in others if others[name] in _NARROW},
        compression={name: "lz4" if others.get(name) == pl.String else "none" for name in rows.columns},
        write_statistics=[FACILITY_KEY.name],
        write_batch_size=_SHORT,
    ) as writer:
        for start, stop in pairwise([0, *_ends_of_groups(rows), rows.height]):
            writer.write_table(table[start:stop], _MOST_IN_A_GROUP)
    return memoryview(written.getvalue())


def _ends_of_groups(rows: pl.DataFrame) -> list[int]:
    """Where like keys lie together, row groups end where shards do, so that each shard reads only its own."""
    if FACILITY_KEY.name not in rows.columns:
        return []
    ranges = _ranges(rows)
    ends = np.flatnonzero(ranges[1:] != ranges[:-1]) + 1
    return ends.tolist() if len(ends) < 1 << _GROUP_BITS else []


def in_ranges(rows: pl.DataFrame) -> pl.DataFrame:
    """With like keys together, so that a shard can pass over most of a piece. Within a range, rows keep their order."""
    return rows.rechunk()[np.argsort(_ranges(rows), kind="stable")]


def _ranges(rows: pl.DataFrame) -> NDArray[np.uint8]:
    return np.asarray(rows[FACILITY_KEY.name].to_numpy() >> KEY_BITS - _GROUP_BITS, np.uint8)


def lines(rows: pl.DataFrame) -> tuple[int, int] | None:
    """The first and the last, if no two rows share a line."""
    if "line" not in rows.columns or rows["line"].has_nulls() or rows.is_empty():
        return None
    numbers = rows["line"].to_numpy()
    first, last = int(numbers.min()), int(numbers.max())
    seen = np.zeros(last - first + 1, bool)
    seen[numbers - first] = True
    return (first, last) if np.count_nonzero(seen) == rows.height else None


def last_day(rows: pl.DataFrame) -> int | None:
    return rows.select(pl.col("date").max().to_physical()).item() if "date" in rows.columns else None


def driver_bytes(rows: pl.DataFrame) -> int:
    return int(rows["drivers"].str.len_bytes().cast(pl.Int64).sum()) if "drivers" in rows.columns else 0
