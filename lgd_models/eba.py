"""The estimated-impact approaches, the fallback and the reference value of EBA/GL/2019/03."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from lgd_models import _regression
from lgd_models._annual import one_segment, solid_years, whole_years
from lgd_models._errors import NotEstimableError
from lgd_models._frames import require, stable_sum

__all__ = ["Extrapolation", "Haircut", "Reference", "extrapolation", "fallback", "haircut", "reference"]

_MIN_YEARS = 5
_MIN_VALUATIONS = 30
# Collateral beyond twice the exposure recovers little more, and a few such loans would set the slope.
_HIGHEST_COVER = 2.0


def fallback(long_run_lgd: float) -> float:
    """Paragraph 36: the least that a bank without an observed or estimated impact may use."""
    if not 0 <= long_run_lgd < math.inf:
        raise ValueError(f"long_run_lgd must be a finite fraction, not below 0; got {long_run_lgd}")
    return min(long_run_lgd + 0.15, 1.05)


@dataclass(frozen=True, slots=True, kw_only=True)
class Reference:
    downturn_lgd: float
    years: tuple[int, ...]


def reference(history: pl.DataFrame, facilities: pl.DataFrame | None = None) -> Reference:
    """Paragraph 37: the mean of the yearly LGDs of the two whole years with the highest loss over EAD.

    `facilities` has each default's `year`, `ead` and `lgd`. Without it, the years are ranked by their LGD.
    """
    years = whole_years(one_segment(history), "lgd").select("year", "lgd", loss="lgd")
    if facilities is not None:
        require(facilities, ["year", "ead", "lgd"], "facilities")
        loss = stable_sum(pl.col("ead") * pl.col("lgd")) / stable_sum(pl.col("ead"))
        years = years.drop("loss").join(facilities.group_by(pl.col("year").cast(pl.Int32)).agg(loss=loss), on="year")
    if years.height < 2:
        raise NotEstimableError(f"needs 2 whole years with an LGD, has {years.height}")
    worst = years.sort("loss", "lgd", "year").tail(2)
    return Reference(downturn_lgd=math.fsum(worst["lgd"]) / 2, years=tuple(worst["year"].sort()))


@dataclass(frozen=True, slots=True, kw_only=True)
class Extrapolation:
    downturn_lgd: float
    lower: float
    upper: float
    """A 95% interval for the line at the worst value."""
    lag: int
    slope: float
    p_value: float
    """Two-sided, and multiplied by the number of lags that were tried."""
    years: tuple[int, ...]

    @property
    def margin(self) -> float:
        """The margin of category A (paragraph 35)."""
        return self.upper - self.downturn_lgd


def extrapolation(
    history: pl.DataFrame,
    factor: pl.DataFrame,
    worst: float,
    *,
    worse: Literal["low", "high"],
    lags: Sequence[int] = (0, 1, 2),
    significance: float = 0.05,
    min_defaults: int = 5,
) -> Extrapolation:
    """Paragraph 32: regress yearly LGD on the factor of so many years before, and read the line at `worst`.

    `factor` has `year` and `value`. Of the lags at which LGD rises as the factor worsens, the most significant counts.

    Raises `NotEstimableError` without five whole years of `min_defaults` defaults, or without a significant lag.
    """
    require(factor, ["year", "value"], "factor")
    if worse not in ("low", "high") or not lags:
        raise ValueError('worse must be "low" or "high", and lags must not be empty')
    years, found = solid_years(history, "lgd", min_defaults).select("year", "lgd"), []
    for lag in lags:
        rows = years.join(factor.select(pl.col("year").cast(pl.Int32) + lag, "value").drop_nulls(), "year").sort("year")
        if rows.height < _MIN_YEARS or rows["value"].n_unique() < 2:
            continue
        line = _regression.line(rows["value"].to_numpy(), rows["lgd"].to_numpy())
        value, half = line.at(worst), line.critical * math.sqrt(line.variance_at(worst))
        found.append(
            Extrapolation(
                downturn_lgd=max(value, 0),
                lower=max(value - half, 0),
                upper=max(value + half, 0),
                lag=lag,
                slope=line.slope,
                p_value=min(line.slope_p_value * len(lags), 1),
                years=tuple(rows["year"]),
            )
        )
    if not found:
        raise NotEstimableError(f"needs {_MIN_YEARS} whole years with the factor and an LGD from enough defaults")
    if not (adverse := [one for one in found if (one.slope > 0) == (worse == "high")]):
        raise NotEstimableError("LGD does not rise as the factor worsens")
    best = min(adverse, key=lambda one: one.p_value)
    if best.p_value >= significance:
        raise NotEstimableError(f"the dependence is not significant, p = {best.p_value:.2f}")
    return best


@dataclass(frozen=True, slots=True, kw_only=True)
class Haircut:
    downturn_lgd: float
    slope: float
    """Of LGD on the collateral's value over EAD."""
    p_value: float
    valued_share: float
    """The share of the defaults that have a collateral value. The others keep their LGD."""
    std_error: float | None = None
    """From the mean LGD's and the slope's, with the defaults taken as independent."""


def haircut(facilities: pl.DataFrame, price_change: float, *, significance: float = 0.05) -> Haircut:
    """Paragraph 31: regress LGD on collateral cover, up to 2, and move every value by `price_change`, such as -0.2.

    `facilities` has each default's `lgd`, `ead` and `collateral_value`. Errors in the valuations flatten the slope, and
    so understate the result.

    Raises `NotEstimableError` without thirty values, or unless LGD falls significantly with the cover.
    """
    require(facilities, ["lgd", "ead", "collateral_value"], "facilities")
    if not -1 <= price_change < math.inf:
        raise ValueError(f"price_change must be a fraction, not below -1; got {price_change}")
    rows = facilities.select("lgd", cover=pl.col("collateral_value") / pl.col("ead")).drop_nulls("lgd").sort(pl.all())
    valued = rows.filter(pl.col("cover") >= 0)
    if valued.height < _MIN_VALUATIONS:
        raise NotEstimableError(f"needs {_MIN_VALUATIONS} defaults with a collateral value, has {valued.height}")
    cover, stressed = (np.minimum(valued["cover"].to_numpy() * by, _HIGHEST_COVER) for by in (1, 1 + price_change))
    line = _regression.line(cover, valued["lgd"].to_numpy())
    if line.slope >= 0 or line.slope_p_value >= significance:
        raise NotEstimableError("LGD does not fall significantly with the collateral's cover")
    shift = math.fsum(stressed - cover) / rows.height
    return Haircut(
        downturn_lgd=max(math.fsum(rows["lgd"]) / rows.height + line.slope * shift, 0),
        slope=line.slope,
        p_value=line.slope_p_value,
        valued_share=valued.height / rows.height,
        std_error=math.hypot(rows["lgd"].to_numpy().std(ddof=1) / math.sqrt(rows.height), line.errors[1] * shift),
    )
