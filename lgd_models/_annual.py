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
_FIGURES = ("default_rate", "lgd", "recovery_rate", "obligors", "defaults")
_DERIVED = (
    pl.coalesce("default_rate", pl.when(pl.col("obligors") > 0).then(pl.col("defaults") / pl.col("obligors"))),
    pl.coalesce("lgd", 1 - pl.col("recovery_rate")),
    pl.col("part_year").fill_null(False),
)


def one_segment(history: pl.DataFrame) -> pl.DataFrame:
    """Check a history, sort it by year, and derive `default_rate` and `lgd` from their alternatives.

    A decision passes its years through here hundreds of times, so a history that is complete takes no query.
    """
    require(history, ["year"], "the history")
    years = with_optional(history, _OPTIONAL)
    if years["year"].null_count() or len(set(listed := years["year"].to_list())) < years.height:
        raise ValueError("the history needs one row per year; pass one segment at a time")
    years = years if listed == sorted(listed) else years.sort("year")
    rate, lgd, recovery, obligors, defaults = (years[name].to_list() for name in _FIGURES)
    if years["part_year"].has_nulls() or _fills(rate, obligors) or _fills(lgd, recovery):
        years = years.with_columns(_DERIVED)
        rate, lgd = years["default_rate"].to_list(), years["lgd"].to_list()
    counts = zip(defaults, obligors, strict=True)
    rules = {
        "default_rate must be a fraction from 0 to 1": [one is None or 0 <= one <= 1 for one in rate],
        "defaults must lie between 0 and obligors": [d is None or 0 <= d <= (d if n is None else n) for d, n in counts],
        "lgd must be finite or null": [one is None or math.isfinite(one) for one in lgd],
    }
    for rule, holds in rules.items():
        if not all(holds):
            raise ValueError(f"{rule}; see year {years['year'][holds.index(False)]}")
    return years


def _fills(values: list[float | None], others: list[float | None]) -> bool:
    return any(value is None and other is not None for value, other in zip(values, others, strict=True))


def whole_years(years: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """Those that have these columns."""
    return _having(years.filter(~years["part_year"]) if years["part_year"].any() else years, *columns)


def _having(years: pl.DataFrame, *columns: str) -> pl.DataFrame:
    return years.drop_nulls(columns) if any(years[name].has_nulls() for name in columns) else years


def weighted_years(history: pl.DataFrame) -> pl.DataFrame:
    """The years that have an LGD, each with its `weight`: defaults if all are known, else the default rate."""
    years = _having(one_segment(history), "lgd")
    weights = years["default_rate" if years["defaults"].null_count() else "defaults"].alias("weight")
    return (years.drop("weight") if "weight" in years.columns else years).hstack([weights])


def mean_lgd(years: pl.DataFrame) -> float | None:
    """The weighted mean of rows from `weighted_years`; None if a weight is unknown or all are zero."""
    if years["weight"].null_count() or not (total := math.fsum(years["weight"])):
        return None
    return math.fsum(years["weight"] * years["lgd"]) / total


def known_defaults(years: pl.DataFrame) -> int | None:
    return None if years["defaults"].null_count() else int(years["defaults"].sum())


def rates_and_lgds(history: pl.DataFrame) -> tuple[Floats, Floats]:
    """Of the whole years that have both. Raises `NotEstimableError` with fewer than three."""
    years = whole_years(one_segment(history), "lgd", "default_rate")
    rates, lgds = years["default_rate"].to_numpy(), years["lgd"].to_numpy()
    if (count := int((rates > 0).sum())) < 3:
        raise NotEstimableError(f"needs 3 whole years with both a default rate and an LGD, has {count}")
    return rates[rates > 0], lgds[rates > 0]


def solid_years(history: pl.DataFrame, column: str, min_defaults: int) -> pl.DataFrame:
    """The whole years with a value in `column` that are not known to have too few defaults."""
    years = whole_years(one_segment(history), column)
    counts = zip(years["defaults"], years["default_rate"], strict=True)
    enough = [rate != 0 if defaults is None else defaults >= min_defaults for defaults, rate in counts]
    return years if all(enough) else years.filter(pl.Series(enough))
