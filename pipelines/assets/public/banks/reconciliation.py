"""Sums over banks beside the Federal Reserve's published rates for the same banks."""

import polars as pl

from pipelines.assets.public.banks.quarters import QUARTER
from warehouse import frames
from warehouse.catalogue import banks

_PAIR = ["entity", "product", "measure", "synthetic"]


def against_the_fed(rates: pl.DataFrame, tolerance: float) -> pl.DataFrame:
    """Filings are not seasonally adjusted, so against an adjusted series only whole years compare."""
    values = rates.unpivot(
        ["nco_rate", "delinquency_rate"],
        index=["source", "entity", "product", "synthetic", "seasonally_adjusted", "quarter_end"],
        variable_name="measure",
    ).drop_nulls("value")
    published = values.filter(source="fed").select(*_PAIR, QUARTER, "seasonally_adjusted", published="value")
    pairs = (
        values.filter(pl.col("source").is_in(["call_report", "fdic"]))
        .select("source", *_PAIR, QUARTER, from_banks="value")
        .join(published, on=[*_PAIR, "quarter_end"])
    )
    adjusted = pl.col("seasonally_adjusted")
    quarters = pairs.filter(~adjusted).with_columns(period_end=QUARTER, frequency=pl.lit("quarterly"))
    years = (
        pairs.filter(adjusted.all().over("source", *_PAIR, QUARTER.dt.year()))
        .group_by("source", *_PAIR, period_end=pl.date(QUARTER.dt.year(), 12, 31))
        .agg(pl.col("from_banks", "published").sort().mean(), whole=pl.len() == 4)
        .filter("whole")
        .with_columns(frequency=pl.lit("annual"))
    )
    difference = pl.col("from_banks") - pl.col("published")
    # The Federal Reserve leaves out savings institutions. They file Call Reports since 2012, and a few hold many late
    # mortgages; in the FDIC's sums they are there throughout.
    allowed = pl.max_horizontal(
        pl.when(measure="delinquency_rate").then(2 * tolerance).otherwise(tolerance),
        pl.when(source="fdic").then(pl.col("published").abs() / 3),
    )
    return frames.stack(banks.RECONCILIATION, [quarters, years]).with_columns(
        difference=difference, tolerance=allowed, agrees=difference.abs() <= allowed
    )
