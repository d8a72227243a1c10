"""The LGD that was observed in a downturn period."""

import calendar
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from lgd_models._annual import known_defaults, mean_lgd, one_segment, weighted_years
from lgd_models._errors import NotEstimableError
from lgd_models._frames import require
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
    # Every sensitivity comes here for every period, and on so few rows each query costs more than its arithmetic.
    days = {
        year: max((min(date(year, 12, 31), span.end) - max(date(year, 1, 1), span.start)).days + 1, 0)
        for year in one_segment(history)["year"].to_list()
    }
    years = weighted_years(history).to_dicts()
    inside = [
        year | {"share": own / (365 + calendar.isleap(year["year"]))} for year in years if (own := days[year["year"]])
    ]
    covered = sum(days.values()) / ((span.end - span.start).days + 1)
    if covered < 0.5 and not (span.peak < span.end and any(year["year"] == span.peak.year for year in inside)):
        raise NotEstimableError(f"the history does not cover {span}")
    if facilities is not None and not span.in_whole_years:
        require(facilities, ["default_date", "lgd"], "facilities")
        lgds = facilities.filter(pl.col("default_date").is_between(span.start, span.end))["lgd"].drop_nulls()
        lgd, everything = math.fsum(lgds) / lgds.len() if lgds.len() else None, lgds.len() == facilities["lgd"].count()
        defaults: float | None = lgds.len()
        error = float(lgds.sort().to_numpy().std(ddof=1)) / math.sqrt(lgds.len()) if lgds.len() > 1 else None
    else:
        lgd, error = _mean_and_error(inside, [year["lgd"] for year in years])
        everything, counts = len(inside) == len(years), [year["defaults"] for year in inside]
        defaults = None if None in counts else math.fsum(year["defaults"] * year["share"] for year in inside)
    if lgd is None or (defaults is not None and defaults < min_defaults):
        raise NotEstimableError(f"{span} has fewer than {min_defaults} defaults")
    approximate = facilities is None and not span.in_whole_years
    return Impact(
        lgd=lgd, defaults=defaults, whole_history=everything, approximate=approximate, covered=covered, std_error=error
    )


def _mean_and_error(years: list[dict[str, Any]], yearly: list[float]) -> tuple[float | None, float | None]:
    """A span has too few years to show their spread, so that is taken from all the `yearly` LGDs."""
    if any(year["weight"] is None for year in years) or not (years := [year for year in years if year["weight"] > 0]):
        return None, None
    weights, lgds = np.array([(year["weight"] * year["share"], year["lgd"]) for year in years]).T
    total = math.fsum(weights)
    mean = math.fsum(weights * lgds) / total
    spreads = [(year["defaults"], year["share"], year.get("lgd_std")) for year in years]
    if total > 1 and all(count is not None and (count <= 1 or std is not None) for count, _, std in spreads):
        within = math.fsum((count - 1) * share * (std or 0) ** 2 for count, share, std in spreads)
        return mean, math.sqrt((within + math.fsum(weights * (lgds - mean) ** 2)) / (total - 1) / total)
    return mean, statistics.stdev(yearly) * math.sqrt(math.fsum(weights**2)) / total if len(yearly) > 1 else None
