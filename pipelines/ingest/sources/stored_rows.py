"""The form in which defaults and cash flows are stored: once, narrow, and under their facility's key."""

import numpy as np
import polars as pl

from pipelines.compute.shards import KEY, in_ranges, keyed
from warehouse.catalogue.fields import KINDS


def defaults(rows: pl.DataFrame) -> pl.DataFrame:
    return in_ranges(keyed(_with_values(rows)))


def cash_flows(rows: pl.DataFrame) -> pl.DataFrame:
    """An id is needed only to name a flow that has no default, so it is kept on the first of its consecutive rows."""
    ids = rows["facility_id"]
    rows = keyed(_with_values(rows)).drop("facility_id").with_columns(kind=coded(rows["kind"]))
    rows = in_ranges(rows.with_row_index("row"))
    firsts = pl.Series(np.diff(rows[KEY].to_numpy(), prepend=-1) != 0)
    return rows.drop("row").with_columns(ids.gather(rows["row"].set(~firsts, None)))


def coded(kinds: pl.Series) -> pl.Series:
    return kinds.cast(pl.Enum(KINDS)).to_physical().cast(pl.Int8)


def _with_values(rows: pl.DataFrame) -> pl.DataFrame:
    """An empty column of text is not carried along."""
    texts = (name for name, dtype in rows.schema.items() if dtype == pl.String and rows.height)
    return rows.drop(name for name in texts if not rows[name].count())
