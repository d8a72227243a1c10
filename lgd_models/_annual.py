"""One segment's annual history in the form that every model reads."""

import math

import polars as pl

from lgd_models._errors import NotEstimableError
from lgd_models._frames import require, with_optional
from lgd_models._normal import Floats

_OPTIONAL = {
    "year": pl.Int32,
    "obligors": pl.Int64,
    "defaults": pl.Int64,
    "default_rate": pl.Float64,
    "lgd": pl.Float64,
    "recovery_rate": pl.Float64,
    "part_year": pl.Boolean,
}
_DERIVED = (
    pl.coalesce("default_rate", pl.when(pl.col("obligors") > 0).then(pl.col("defaults") / pl.col("obligors"))),
    pl.coalesce("lgd", 1 - pl.col("recovery_rate")),
    pl.col("part_year").fill_null(False),
)
_RULES = {
    "default_rate must be a fraction from 0 to 1": pl.col("default_rate").is_between(0, 1),
    "defaults must lie between 0 and obligors": pl.col("defaults").is_between(0, pl.col("obligors")),
    "lgd must be finite or null": pl.col("lgd").is_finite(),
}
_BREACHES = [pl.col("year").filter(~holds).min().alias(rule) for rule, holds in _RULES.items()]


def one_segment(history: pl.DataFrame) -> pl.DataFrame:
    """Check a history, sort it by year, and derive `default_rate` and `lgd` from their alternatives."""
    require(history, ["year"], "the history")
    years = with_optional(history, _OPTIONAL)
    if years["year"].null_count() or years["year"].n_unique() < years.height:
        raise ValueError("the history needs one row per year; pass one segment at a time")
    years = (years if years["year"].is_sorted() else years.sort("year")).with_columns(_DERIVED)
    for rule, year in years.select(_BREACHES).row(0, named=True).items():
        if year is not None:
            raise ValueError(f"{rule}; see year {year}")
    return years


def weighted_years(history: pl.DataFrame) -> pl.DataFrame:
    """The years that have an LGD, each with its `weight`: defaults if all are known, else the default rate."""
    years = one_segment(history).drop_nulls("lgd")
    return years.with_columns(weight=pl.col("default_rate" if years["defaults"].null_count() else "defaults"))


def mean_lgd(years: pl.DataFrame) -> float | None:
    """The weighted mean of rows from `weighted_years`; None if a weight is unknown or all are zero."""
    if years["weight"].null_count() or not (total := math.fsum(years["weight"])):
        return None
    return math.fsum(years["weight"] * years["lgd"]) / total


def known_defaults(years: pl.DataFrame) -> int | None:
    return None if years["defaults"].null_count() else int(years["defaults"].sum())


def rates_and_lgds(history: pl.DataFrame) -> tuple[Floats, Floats]:
    """Of the whole years that have both. Raises `NotEstimableError` with fewer than three."""
    years = one_segment(history).filter(~pl.col("part_year"), pl.col("default_rate") > 0).drop_nulls("lgd")
    if years.height < 3:
        raise NotEstimableError(f"needs 3 whole years with both a default rate and an LGD, has {years.height}")
    return years["default_rate"].to_numpy(), years["lgd"].to_numpy()


def solid_years(history: pl.DataFrame, column: str, min_defaults: int) -> pl.DataFrame:
    """The whole years with a value in `column` that are not known to have too few defaults."""
    enough = pl.coalesce(pl.col("defaults") >= min_defaults, pl.col("default_rate") > 0, pl.lit(True))
    return one_segment(history).filter(~pl.col("part_year"), enough).drop_nulls(column)
