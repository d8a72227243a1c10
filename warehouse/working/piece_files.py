"""A piece's rows as Parquet, and what the checks can learn of them while they are in memory."""

from typing import Any, cast

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from warehouse.catalogue.fields import FACILITY_KEY
from warehouse.tables import Column, Table

# So that a range of keys can pass over most of a piece.
_ROW_GROUPS, _LEAST_GROUP = 16, 4096
_SAMPLE = 1024


def encoded(rows: pl.DataFrame) -> memoryview:
    """Each column is packed in the one way that suits it. Trying all ways takes longer than parsing the rows did."""
    few = [one.name for one in rows.head(_SAMPLE) if not one.dtype.is_nested() and one.n_unique() <= _SAMPLE // 4]
    others = {name: dtype for name, dtype in rows.schema.items() if name not in few}
    pq.write_table(
        rows.rechunk().to_arrow(),
        written := pa.BufferOutputStream(),
        row_group_size=max(rows.height // _ROW_GROUPS + 1, _LEAST_GROUP),
        use_dictionary=few,
        column_encoding={name: "DELTA_BINARY_PACKED" for name in others if others[name] in (pl.Int32, pl.Date)},
        compression={name: "lz4" if others.get(name) == pl.String else "none" for name in rows.columns},
        write_statistics=[FACILITY_KEY.name],
    )
    return memoryview(written.getvalue())


def fits(table: Table, rows: pl.DataFrame) -> bool:
    """False if any value may break one of its column's rules, which the check in SQL then names."""
    return all(_fits(column, rows[column.name]) for column in table.columns)


def _fits(column: Column, values: pl.Series) -> bool:
    if column.required and values.has_nulls():
        return False
    if not values.count():
        return True
    return (
        (column.type != "DOUBLE" or values.is_finite().all())
        and (not column.allowed or values.is_in(column.allowed).all())
        and (column.minimum is None or cast(Any, values.min()) >= column.minimum)
        and (column.maximum is None or cast(Any, values.max()) <= column.maximum)
    )


def lines(rows: pl.DataFrame) -> tuple[int, int] | None:
    """The first and the last, if no two rows share a line."""
    if "line" not in rows.columns or rows["line"].has_nulls() or rows.is_empty():
        return None
    numbers = rows["line"].to_numpy()
    first, last = int(numbers.min()), int(numbers.max())
    seen = np.zeros(last - first + 1, bool)
    seen[numbers - first] = True
    return (first, last) if np.count_nonzero(seen) == rows.height else None
