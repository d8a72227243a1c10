"""Economic series as figures for twelve months, which date downturns and drive the models."""

from typing import Literal, TypeAlias, get_args

import polars as pl

from lgd_models._errors import NotEstimableError, require_one_of
from lgd_models._frames import require, stable_mean

__all__ = ["Measure", "by_year", "twelve_months"]

Measure: TypeAlias = Literal["level", "growth", "change"]

_MONTH = pl.col("date").dt.year().cast(pl.Int64) * 12 + pl.col("date").dt.month() - 1


def twelve_months(series: pl.DataFrame, measure: Measure = "level") -> pl.DataFrame:
    """For each period of `series`, which has `date` and `value`, the figure for the twelve months that end with it.

    `level` is their mean, `growth` that mean over the one a year earlier less 1, and `change` the difference. The
    series is monthly, quarterly, half-yearly or yearly by the usual step between its dates; finer values are averaged
    by month. Dates that all end months close their periods, and others lie in calendar periods. Twelve months with a
    gap have no figure.

    Raises `NotEstimableError` when none has one.
    """
    require(series, ["date", "value"], "the series")
    require_one_of(get_args(Measure), "measure", measure)
    rows = series.select("date", pl.col("value").cast(pl.Float64)).drop_nulls()
    step, month, value = _step(rows), pl.col("month"), pl.col("value")
    closes = (pl.col("date") == pl.col("date").dt.month_end()).all()
    periods = rows.group_by(month=pl.when(closes).then(_MONTH).otherwise((_MONTH // step + 1) * step - 1))
    means = periods.agg(stable_mean(value))
    shifted = pl.concat(means.with_columns(month + ahead) for ahead in range(0, 12, step))
    years = shifted.group_by("month").agg(stable_mean(value), whole=pl.len() == 12 // step).filter("whole")
    if measure != "level":
        before = pl.col("before")
        if measure == "growth" and (years["value"] <= 0).any():
            raise NotEstimableError("a series that is not always above zero has no growth")
        years = years.join(years.select(month + 12, before=value), on="month")
        years = years.with_columns(value / before - 1 if measure == "growth" else value - before)
    if years.is_empty():
        raise NotEstimableError("the series is too short, or has too many gaps")
    return years.select(pl.date(month // 12, month % 12 + 1, 1).dt.month_end().alias("date"), value).sort("date")


def by_year(figures: pl.DataFrame, lag_months: int = 0) -> pl.DataFrame:
    """For each `year`, the row of `twelve_months` that was the latest so many months before the year's end."""
    require(figures, ["date", "value"], "figures")
    seen = _MONTH + lag_months
    in_time = figures.filter(11 - seen % 12 < _step(figures))
    return (
        in_time.select((seen // 12).alias("year"), "date", "value")
        .sort("date")
        .unique("year", keep="last")
        .sort("year")
    )


def _step(rows: pl.DataFrame) -> int:
    usual = rows.select(_MONTH.unique().sort().diff().quantile(0.5, "lower")).item() or 12
    return max(step for step in (1, 3, 6, 12) if step <= usual)
