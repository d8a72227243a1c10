"""Sharing a portfolio's yearly cost of running workouts among the defaults that were in workout that year."""

from typing import Literal

import polars as pl

from lgd_models._frames import require, stable_sum, with_optional

_YEAR = ["portfolio", "year"]


def shares(cases: pl.DataFrame, flows: pl.DataFrame, totals: pl.DataFrame, by: Literal["ead", "count"]) -> pl.DataFrame:
    """One row per `_case` and year, with the `amount` and its `date`, the middle of that year's time in workout.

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
    last_flows = flows.group_by("_case").agg(_last=pl.col("date").max())
    ended = pl.when(status="open").then("records_until").otherwise(pl.coalesce("end_date", "_last"))
    first = pl.max_horizontal("default_date", pl.date("year", 1, 1))
    last = pl.min_horizontal(pl.max_horizontal(ended, "default_date"), pl.date("year", 12, 31))
    days = (last - first).dt.total_days() + 1
    weight = days * (pl.col("ead") if by == "ead" else 1.0)
    return (
        cases.join(last_flows, on="_case", how="left")
        .select("_case", "portfolio", "default_date", "end_date", "records_until", "status", "ead", "_last")
        .join(totals, on="portfolio")
        .filter(days > 0)
        .select(
            "_case",
            date=first + pl.duration(days=days // 2),
            amount=pl.col("amount") * weight / stable_sum(weight).over(_YEAR),
        )
    )
