"""The LGD that was observed in a downturn period."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from lgd_models._annual import known_defaults, mean_lgd, one_segment, weighted_years
from lgd_models._errors import NotEstimableError
from lgd_models._frames import require, with_optional
from lgd_models.periods import Period, Span

__all__ = ["Impact", "Observed", "impact", "worst_period"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Observed:
    downturn_lgd: float
    period: Period
    defaults: int | None
    """In the period; None where counts are unknown."""
    years_outside: int
    """Years with an LGD outside the period. With none, the result only repeats the long-run average."""


def worst_period(history: pl.DataFrame, periods: Sequence[Period], *, min_defaults: int = 10) -> Observed:
    """The highest default-weighted LGD among `periods`. Where counts are known, a period needs `min_defaults`.

    Raises `NotEstimableError` when no period qualifies.
    """
    years = weighted_years(history)
    if years.is_empty():
        raise NotEstimableError("there are no yearly LGDs")
    if not periods:
        raise NotEstimableError("there is no downturn period")
    candidates = []
    for period in periods:
        inside = years.filter(pl.col("year").is_between(period.start_year, period.end_year))
        lgd, defaults = mean_lgd(inside), known_defaults(inside)
        if lgd is not None and (defaults is None or defaults >= min_defaults):
            outside = years.height - inside.height
            candidates.append(Observed(downturn_lgd=lgd, period=period, defaults=defaults, years_outside=outside))
    if not candidates:
        raise NotEstimableError(f"no downturn period ({', '.join(map(str, periods))}) has {min_defaults} defaults")
    return max(candidates, key=lambda candidate: candidate.downturn_lgd)


@dataclass(frozen=True, slots=True, kw_only=True)
class Impact:
    lgd: float
    defaults: float | None
    """In the span; None where counts are unknown."""
    whole_history: bool
    """No default lies outside the span, so the result only repeats the long-run average."""
    approximate: bool
    """The span cuts a year whose defaults have no dates, and which counts by its share of days."""
    covered: float
    """The share of the span's days that lie in the history's years."""
    std_error: float | None = None
    """From the spread of the span's defaults, or else from that of yearly LGDs. None if neither is known."""


def impact(
    history: pl.DataFrame, span: Span, facilities: pl.DataFrame | None = None, *, min_defaults: int = 10
) -> Impact:
    """The default-weighted LGD of the defaults in any span. `facilities` has each one's `default_date` and `lgd`.

    Raises `NotEstimableError` unless the history covers half of the span or a peak before its end, with `min_defaults`.
    """
    first, last = pl.date("year", 1, 1), pl.date("year", 12, 31)
    days = ((pl.min_horizontal(last, span.end) - pl.max_horizontal(first, span.start)).dt.total_days() + 1).clip(0)
    years = weighted_years(history).with_columns(days=days, share=days / last.dt.ordinal_day())
    inside = years.filter(pl.col("days") > 0)
    listed = one_segment(history).select("year", days=days)
    covered = int(listed["days"].sum()) / ((span.end - span.start).days + 1)
    if covered < 0.5 and not (span.peak < span.end and span.peak.year in inside["year"]):
        raise NotEstimableError(f"the history does not cover {span}")
    if facilities is not None and not span.in_whole_years:
        require(facilities, ["default_date", "lgd"], "facilities")
        lgds = facilities.filter(pl.col("default_date").is_between(span.start, span.end))["lgd"].drop_nulls()
        lgd, everything = math.fsum(lgds) / lgds.len() if lgds.len() else None, lgds.len() == facilities["lgd"].count()
        defaults: float | None = lgds.len()
        error = float(lgds.sort().to_numpy().std(ddof=1)) / math.sqrt(lgds.len()) if lgds.len() > 1 else None
    else:
        lgd, everything = (
            mean_lgd(inside.with_columns(pl.col("weight") * pl.col("share"))),
            inside.height == years.height,
        )
        defaults = None if known_defaults(inside) is None else math.fsum(inside["defaults"] * inside["share"])
        error = None if lgd is None else _std_error(inside, lgd, years["lgd"])
    if lgd is None or (defaults is not None and defaults < min_defaults):
        raise NotEstimableError(f"{span} has fewer than {min_defaults} defaults")
    approximate = facilities is None and not span.in_whole_years
    return Impact(
        lgd=lgd, defaults=defaults, whole_history=everything, approximate=approximate, covered=covered, std_error=error
    )


def _std_error(years: pl.DataFrame, mean: float, yearly: pl.Series) -> float | None:
    """A span has too few years to show their spread, so that is taken from all the `yearly` LGDs."""
    years = with_optional(years, {"lgd_std": pl.Float64}).filter(pl.col("weight") > 0)
    weights, gaps, counts = years["weight"] * years["share"], years["lgd"] - mean, years["defaults"]
    total = math.fsum(weights)
    if not (counts.has_nulls() or years["lgd_std"].filter(counts > 1).has_nulls()) and total > 1:
        within = math.fsum((counts - 1) * years["share"] * years["lgd_std"].fill_null(0) ** 2)
        return math.sqrt((within + math.fsum(weights * gaps**2)) / (total - 1) / total)
    return statistics.stdev(yearly) * math.sqrt(math.fsum(weights**2)) / total if yearly.len() > 1 else None
