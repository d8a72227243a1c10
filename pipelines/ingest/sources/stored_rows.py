"""The form in which the large tables are stored: once, narrow, and under their facility's key."""

import numpy as np
import polars as pl

from pipelines.compute.shards import KEY, in_ranges, keyed
from warehouse.catalogue.fields import KINDS


def defaults(rows: pl.DataFrame) -> pl.DataFrame:
    return in_ranges(keyed(_with_values(rows)))


def snapshots(rows: pl.DataFrame) -> pl.DataFrame:
    return in_ranges(keyed(_with_values(rows.with_columns(pl.col("line").cast(pl.Int32)))))


def cash_flows(rows: pl.DataFrame) -> pl.DataFrame:
    """An id is needed only to name a flow that has no default, so it is kept on the first of its consecutive rows."""
    ids = rows["facility_id"].rechunk()
    rows = keyed(_with_values(rows)).drop("facility_id")
    keys, own = rows[KEY].to_numpy(), pl.int_range(pl.len(), dtype=pl.UInt32)
    is_first = pl.Series(np.append(True, keys[1:] != keys[:-1])[: len(keys)])
    rows = rows.with_columns(
        pl.col("line").cast(pl.Int32), kind=coded(rows["kind"]), facility_id=pl.when(is_first).then(own)
    )
    rows = in_ranges(rows)
    return rows.with_columns(ids.gather(rows["facility_id"]))


def coded(kinds: pl.Series) -> pl.Series:
    """Of the kinds that a file may list. Comparing takes a tenth of the time that casting does."""
    return (kinds == "cost").cast(pl.Int8) * KINDS.index("cost") + (kinds == "drawing").cast(pl.Int8) * KINDS.index(
        "drawing"
    )


def _with_values(rows: pl.DataFrame) -> pl.DataFrame:
    """An empty column is not carried along."""
    return rows.drop(column.name for column in rows.get_columns() if rows.height and not column.count())
