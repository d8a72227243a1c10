"""Collateral damage (Frye 2000; Dev and Pykhtin 2002), for secured products.

Collateral is worth m (1 + σ (√q X + √(1 - q) Z)) of the exposure, and LGD is what it leaves uncovered.
"""

import math

import scipy  # which loads scipy.optimize and scipy.stats on first use

from lgd_models._errors import NotEstimableError
from lgd_models._normal import stress

__all__ = ["downturn_lgd"]


def _uncovered(mean: float, deviation: float) -> float:
    """E[max(1 - C, 0)] for a normal C."""
    d = (1 - mean) / deviation
    return deviation * float(d * scipy.stats.norm.cdf(d) + scipy.stats.norm.pdf(d))


def downturn_lgd(
    long_run_lgd: float, correlation: float, *, volatility: float = 0.3, confidence: float = 0.999
) -> float:
    """The mean LGD at X = -z, with m such that the mean over all X is `long_run_lgd`. `correlation` is q.

    Raises `NotEstimableError` where no m gives that mean.
    """
    if not (0 <= correlation < 1 and 0 < volatility <= 1 and math.isfinite(long_run_lgd)):
        raise ValueError("need a finite long_run_lgd, a correlation from 0 to below 1, and a volatility up to 1")

    def gap(m: float) -> float:
        return _uncovered(m, m * volatility) - long_run_lgd

    # Normal collateral can be negative, so past some m the mean LGD rises again.
    safest, least = float(scipy.optimize.minimize_scalar(gap, bounds=(1, 100), method="bounded").x), 1e-12
    if not gap(safest) < 0 < gap(least):
        lowest = gap(safest) + long_run_lgd
        raise NotEstimableError(f"needs a long-run LGD above {lowest:.2g} and below 1, has {long_run_lgd:.4g}")
    m = scipy.optimize.brentq(gap, least, safest, xtol=1e-14)
    fall = volatility * math.sqrt(correlation) * stress(confidence)
    return _uncovered(m * (1 - fall), m * volatility * math.sqrt(1 - correlation))
