"""Each filing beside the same filer's filing for the calendar quarter before."""

from collections.abc import Iterable, Sequence

import polars as pl

FILER = ["source", "entity"]
FILING = [*FILER, "quarter_end"]
SURVIVING = ["source", "survivor", "quarter_end"]
"""A merger's columns that name the survivor's `FILING`."""

QUARTER = pl.col("quarter_end")
QUARTER_BEFORE = QUARTER.dt.offset_by("-3mo").dt.month_end()
QUARTER_AFTER = QUARTER.dt.offset_by("3mo").dt.month_end()
IS_FIRST_QUARTER = QUARTER.dt.month() == 3

_DAYS_A_QUARTER = 365.25 / 4
# A median over fewer filers than this says nothing about the industry.
_ENOUGH_FOR_A_TREND = 30


def name_of(day: pl.Expr) -> pl.Expr:
    """Such as 2009Q4."""
    return pl.format("{}Q{}", day.dt.year(), day.dt.quarter())


def before(name: str) -> pl.Expr:
    return pl.col(f"{name}_before")


def with_quarter_before(rows: pl.DataFrame, series: Sequence[str], columns: Iterable[str]) -> pl.DataFrame:
    """Adds `follows` and, under `before(name)`, each of `columns`. They are null across a gap."""
    month = 12 * QUARTER.dt.year() + QUARTER.dt.month()
    follows = pl.all_horizontal(*(pl.col(name) == pl.col(name).shift() for name in series), month.diff() == 3)
    return (
        rows.sort(*series, QUARTER)
        .with_columns(follows=follows.fill_null(False))
        .with_columns(pl.when("follows").then(pl.col(name).shift()).alias(f"{name}_before") for name in columns)
    )


def with_income_pace(filings: pl.DataFrame, also_before: Iterable[str] = ()) -> pl.DataFrame:
    """Interest income is steady and large, so it shows what a year to date covers better than losses do.

    Adds `pace`, a quarter's income at the year's rate so far; `income`, the change in the year to date; and `trend`,
    the quarter's median of `income` over the pace before, which follows interest rates.
    """
    restarted = pl.col("push_down_date").dt.year() == QUARTER.dt.year()
    since_restart = ((QUARTER - pl.col("push_down_date")).dt.total_days() + 1) / _DAYS_A_QUARTER
    elapsed = pl.when(restarted & (since_restart > 0)).then(since_restart).otherwise(QUARTER.dt.quarter())
    rows = with_quarter_before(
        filings.with_columns(pace=pl.col("interest_income") / elapsed),
        FILER,
        ["assets", "loans", "interest_income", "push_down_date", "pace", *also_before],
    ).with_columns(income=pl.when(~IS_FIRST_QUARTER).then(pl.col("interest_income") - before("interest_income")))
    growth, industry = (
        pl.when(before("pace") > 0).then(pl.col("income") / before("pace")),
        ["source", "synthetic", QUARTER],
    )
    trend = pl.when(growth.count() >= _ENOUGH_FOR_A_TREND).then(growth.median()).otherwise(1.0)
    return rows.with_columns(trend=trend.over(industry))
