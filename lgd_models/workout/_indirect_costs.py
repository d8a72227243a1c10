"""Sharing a portfolio's yearly cost of running workouts among the defaults that were in workout that year."""

from datetime import date
from typing import Literal

import polars as pl

from lgd_models._frames import require, stable_sum, with_optional
from lgd_models.workout._cases import Cases, last_days
from lgd_models.workout._matching import INDIRECT_COST, Flows, flows_of_kind

_YEAR = ["portfolio", "year"]


def weighed(cases: Cases, totals: pl.DataFrame, by: Literal["ead", "count"]) -> pl.DataFrame:
    """One row per `_case` and year, with its `weight` and a `date`, the middle of that year's time in workout.

    A default weighs by its days in workout, times its EAD or not. One without an end date ends with its last flow.
    """
    require(totals, ["year", "amount"], "indirect_costs")
    totals = with_optional(totals, {"portfolio": pl.String, "year": pl.Int32, "amount": pl.Float64})
    totals = totals.select(pl.col("portfolio").fill_null("bank"), "year", "amount")
    if (
        totals.select(_YEAR).is_duplicated().any()
        or not totals.select((pl.col("amount") >= 0).all(ignore_nulls=False)).item()
    ):
        raise ValueError("indirect_costs needs one amount of zero or more per portfolio and year")
    last_flow = pl.lit(last_days(cases.flows, cases.rows.height))
    ended = pl.when(status="open").then("records_until").otherwise(pl.coalesce("end_date", last_flow))
    spans = cases.rows.select("_case", "portfolio", "default_date", "ead", end=pl.max_horizontal(ended, "default_date"))
    years = totals.with_columns(first=pl.date("year", 1, 1), last=pl.date("year", 12, 31))
    first, last = pl.max_horizontal("default_date", "first"), pl.min_horizontal("end", "last")
    days = (last - first).dt.total_days() + 1
    return (
        spans.with_columns(
            year=pl.int_ranges(pl.col("default_date").dt.year(), pl.col("end").dt.year() + 1, dtype=pl.Int32)
        )
        .explode("year")
        .join(years, on=_YEAR, maintain_order="left")
        .select(
            "_case",
            *_YEAR,
            "amount",
            date=first + pl.duration(days=days // 2),
            weight=days * (pl.col("ead") if by == "ead" else 1.0),
        )
    )


def total_weights(weights: pl.DataFrame) -> pl.DataFrame:
    """By portfolio and year. It also adds up its own results for several shards."""
    return weights.group_by(_YEAR).agg(stable_sum(pl.col("weight")))


def shares(weights: pl.DataFrame, totals: pl.DataFrame, as_of: date | None) -> Flows:
    """Those of the years that had ended."""
    rows = weights.filter(pl.date("year", 12, 31) <= (as_of or date.max))
    rows = rows.join(totals.rename({"weight": "total"}), on=_YEAR, maintain_order="left")
    return flows_of_kind(INDIRECT_COST, rows["_case"], rows["date"], rows["amount"] * rows["weight"] / rows["total"])
