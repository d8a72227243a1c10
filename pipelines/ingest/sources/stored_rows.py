"""The form in which the large tables are stored: once, narrow, and under their facility's key."""

import polars as pl

from pipelines.compute.shards import KEY, keyed
from warehouse.catalogue.fields import KINDS
from warehouse.frames import with_values
from warehouse.working.piece_files import in_ranges


def defaults(rows: pl.DataFrame) -> pl.DataFrame:
    return in_ranges(keyed(with_values(rows)))


def exposures(rows: pl.DataFrame) -> pl.DataFrame:
    """Those without an id are keyed by their EAD, which spreads them over the shards in any order of the rows."""
    names = rows.select(pl.coalesce("facility_id", pl.col("ead").cast(pl.String)))
    return in_ranges(with_values(rows).with_columns(keyed(names)[KEY]))


def snapshots(rows: pl.DataFrame) -> pl.DataFrame:
    return in_ranges(keyed(with_values(rows.with_columns(pl.col("line").cast(pl.Int32)))))


def cash_flows(rows: pl.DataFrame) -> pl.DataFrame:
    """An id is needed only to name a flow that has no default, so it is kept on the first of its consecutive rows."""
    rows = in_ranges(keyed(with_values(rows).with_columns(pl.col("line").cast(pl.Int32), kind=coded(rows["kind"]))))
    if "drivers" in rows.columns:
        # They may be many times as long as the rest of a flow, and the pass only compares them.
        rows = rows.with_columns(drivers_key=rows["drivers"].hash().reinterpret(signed=True))
    ids = rows["facility_id"]
    return rows.with_columns(ids.zip_with(rows[KEY].ne_missing(rows[KEY].shift()), ids.clear(1)))


def coded(kinds: pl.Series) -> pl.Series:
    """Of the kinds that a file may list. Comparing takes a tenth of the time that casting does."""
    cost, drawing = ((kinds == name).cast(pl.Int8) * KINDS.index(name) for name in ("cost", "drawing"))
    return cost + drawing
