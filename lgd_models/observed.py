"""The LGD that was observed in a downturn period."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from lgd_models._annual import known_defaults, mean_lgd, weighted_years
from lgd_models._errors import NotEstimableError
from lgd_models.periods import Period

__all__ = ["Observed", "worst_period"]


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
