"""The LGD function of Frye and Jacobs (2012): a downturn LGD from default rates and one long-run LGD."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
import scipy  # which loads scipy.optimize on first use
from scipy.special import ndtr, ndtri

from lgd_models import _default_likelihood
from lgd_models._annual import one_segment, whole_years
from lgd_models._errors import NotEstimableError
from lgd_models._normal import stress

__all__ = ["Fit", "conditional_lgd", "conditional_pd", "fit"]

_MIN_YEARS = 3


def conditional_pd(pd: float, asset_correlation: float, confidence: float = 0.999) -> float:
    """The Vasicek default rate at the `confidence` quantile."""
    if not (0 < pd < 1 and 0 <= asset_correlation < 1):
        raise ValueError("pd and asset_correlation must be fractions between 0 and 1")
    r = asset_correlation
    return float(ndtr((ndtri(pd) + math.sqrt(r) * stress(confidence)) / math.sqrt(1 - r)))


def conditional_lgd(conditional_pd: float, pd: float, lgd: float, asset_correlation: float) -> float:
    """Φ(Φ⁻¹(cPD) - k) / cPD, where k = (Φ⁻¹(PD) - Φ⁻¹(PD × LGD)) / √(1 - R)."""
    if not (0 < conditional_pd <= 1 and 0 < pd < 1 and 0 <= asset_correlation < 1):
        raise ValueError("conditional_pd, pd and asset_correlation must be fractions between 0 and 1")
    if not 0 < lgd <= 1:
        raise NotEstimableError(f"needs a long-run LGD above 0 and at most 1, has {lgd:.4g}")
    k = (ndtri(pd) - ndtri(pd * lgd)) / math.sqrt(1 - asset_correlation)
    return float(ndtr(ndtri(conditional_pd) - k) / conditional_pd)


@dataclass(frozen=True, slots=True, kw_only=True)
class Fit:
    """The Vasicek distribution of a segment's default rate."""

    pd: float
    asset_correlation: float
    log_likelihood: float
    """Of the probit default rates."""
    years: tuple[int, ...]
    censored_years: tuple[int, ...]
    """Years with a default rate of zero, taken as below the smallest rate seen."""

    def conditional_pd(self, confidence: float = 0.999) -> float:
        return conditional_pd(self.pd, self.asset_correlation, confidence)

    def downturn_lgd(self, long_run_lgd: float, confidence: float = 0.999) -> float:
        return conditional_lgd(self.conditional_pd(confidence), self.pd, long_run_lgd, self.asset_correlation)


def fit(history: pl.DataFrame) -> Fit:
    """Fix PD at the mean default rate of the whole years, and fit the asset correlation by maximum likelihood.

    Raises `NotEstimableError` with fewer than three years with defaults, or when the default rate never varies.
    """
    years = whole_years(one_segment(history), "default_rate")
    rates = years["default_rate"].to_numpy()
    if (positive := np.count_nonzero(rates)) < _MIN_YEARS:
        raise NotEstimableError(f"needs {_MIN_YEARS} whole years with a default rate above zero, has {positive}")
    pd = float(rates.mean())
    likelihood = _default_likelihood.of_rates(rates)

    def objective(log_deviation: float) -> float:
        # The deviation of the probit rate is √(R / (1 - R)).
        deviation = np.full(rates.size, math.exp(log_deviation))
        return -float(likelihood(ndtri(pd) * np.sqrt(1 + deviation**2), deviation)[0].sum())

    # One parameter needs no gradient, and another search would move the last digits that stored runs must reproduce.
    best = scipy.optimize.minimize_scalar(objective, bounds=(-15, 4), method="bounded", options={"xatol": 1e-10})
    return Fit(
        pd=pd,
        asset_correlation=1 / (1 + math.exp(-2 * best.x)),
        log_likelihood=-float(best.fun),
        years=tuple(years["year"]),
        censored_years=tuple(years["year"].filter(rates == 0)),
    )
