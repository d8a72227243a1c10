"""Rösch and Scheule's model with a prior, so that seven years give a sensible value and thirty speak for themselves.

The probit x of a year's LGD follows the factor f of its default rate, and a high factor is bad:

    x = a + g f + e,    where e has the variance σ² + v, and v is the chance in that year's mean LGD.

a has a flat prior, σ a half-normal one, and g a normal one around the slope that Frye and Jacobs (2012) imply. Given σ
the posterior is normal, so the result is a mixture over a grid of σ. The constants were chosen by simulation.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import polars as pl
import scipy  # which loads scipy.optimize on first use
from scipy.special import ndtr, ndtri, softmax

from lgd_models import frye_jacobs
from lgd_models._annual import mean_lgd, one_segment, weighted_years, whole_years
from lgd_models._errors import NotEstimableError
from lgd_models._frames import with_optional
from lgd_models._normal import Floats, stress

__all__ = ["PARAMETERS", "Fit", "fit"]

PARAMETERS = ("tau", "prior_slope", "slope", "credibility")

_FEWEST_YEARS = 3
_LGD_LIMITS = (0.005, 0.995)
_PRIOR_CORRELATION, _PRIOR_YEARS = 0.08, 3
_PRIOR_MULTIPLE, _SLOPE_DEVIATION = 1.5, 0.12
_SIGMA_SCALE, _SIGMAS = 0.2, np.arange(0.005, 1, 0.01)
_USUAL_LGD_DEVIATION = 0.35


@dataclass(frozen=True, slots=True)
class _Factor:
    """Step 1: each year's factor, from its default rate."""

    pd: float
    tau: float
    mean: float
    """Of the probit default rates."""
    zero_rate: float
    """What a rate of zero counts as, where there are no counts."""
    by_year: dict[int, float]


@dataclass(frozen=True, slots=True)
class _Response:
    """Step 2: what turns a year's LGD into its probit x, and the variance v of that."""

    long_run_lgd: float
    deviation: float
    """Of single defaults' LGDs within a year."""

    def of(self, years: pl.DataFrame) -> tuple[Floats, Floats]:
        lgd = np.clip(years["lgd"].to_numpy(), *_LGD_LIMITS)
        if years["defaults"].has_nulls():
            return ndtri(lgd), np.zeros(lgd.size)
        n = years["defaults"].to_numpy()
        noise = (self.deviation / _density_at(self.long_run_lgd)) ** 2 / n
        return ndtri((n * lgd + self.long_run_lgd) / (n + 1)), noise


@dataclass(frozen=True, slots=True)
class _Posterior:
    """Step 4: each array has one value for each σ."""

    weight: Floats
    total: Floats
    """W."""
    f_mean: Floats
    x_mean: Floats
    precision: Floats
    """P."""
    slope: Floats
    years: int
    """T."""

    def at(self, z: float) -> tuple[Floats, Floats]:
        """The mean and variance of a + g z, with the error in the factor's own mean and scale."""
        of_factor = (self.slope**2 + 1 / self.precision) * (1 / self.years + z**2 / (2 * self.years + 4))
        distance = z - self.f_mean
        return self.x_mean + self.slope * distance, 1 / self.total + distance**2 / self.precision + of_factor


@dataclass(frozen=True, slots=True, kw_only=True)
class Fit:
    tau: float
    """The deviation of the probit default rate, net of chance."""
    prior_slope: float
    slope: float
    credibility: float
    """The data's share in the slope. The rest is the prior's."""
    years: tuple[int, ...]
    """Those whose LGD was fitted."""
    held_years: tuple[int, ...]
    """Those whose LGD was held within [0.005, 0.995]."""
    _factor: _Factor = field(repr=False, compare=False)
    _response: _Response = field(repr=False, compare=False)
    _posterior: _Posterior = field(repr=False, compare=False)

    def downturn_lgd(self, confidence: float = 0.999) -> float:
        """Step 5: the median of the mixture."""
        return self._quantile(0.5, confidence)

    def interval(self, confidence: float = 0.999) -> tuple[float, float]:
        """95%."""
        return self._quantile(0.025, confidence), self._quantile(0.975, confidence)

    def predictive(self, history: pl.DataFrame) -> pl.DataFrame:
        """For other years, each with an LGD and a default rate: the `factor`, and the `probability` of a lower LGD."""
        years, posterior = _with_lgd(one_segment(history)), self._posterior
        factors = (_probit_rates(years, self._factor.zero_rate) - self._factor.mean) / self.tau
        found = []
        for f, x, v in zip(factors, *self._response.of(years), strict=True):
            mean, variance = posterior.at(f)
            found.append(float(posterior.weight @ ndtr((x - mean) / np.sqrt(variance + _SIGMAS**2 + v))))
        return years.select("year", "lgd").with_columns(factor=factors, probability=pl.Series(found, dtype=pl.Float64))

    def _quantile(self, share: float, confidence: float) -> float:
        mean, variance = self._posterior.at(stress(confidence))
        scale, deviation = np.sqrt(1 + _SIGMAS**2), np.sqrt(variance)

        def excess(probit: float) -> float:
            return float(self._posterior.weight @ ndtr((probit * scale - mean) / deviation)) - share

        ends = (mean + ndtri(share) * deviation) / scale
        return float(ndtr(scipy.optimize.brentq(excess, ends.min() - 1, ends.max() + 1, xtol=1e-14)))


def fit(history: pl.DataFrame, *, within: Fit | None = None) -> Fit:
    """`history` may have `lgd_std`. A grade is fitted `within` its segment's fit, whose factor and slope it takes.

    Raises `NotEstimableError` with fewer than three whole years that have both an LGD and a default rate.
    """
    rated = whole_years(one_segment(with_optional(history, {"lgd_std": pl.Float64})), "default_rate")
    years = _with_lgd(rated)
    if years.height < _FEWEST_YEARS:
        raise NotEstimableError(f"needs 3 whole years with both a default rate and an LGD, has {years.height}")
    factor = within._factor if within else _factor(rated)
    if unknown := set(years["year"]) - set(factor.by_year):
        raise ValueError(f"the segment's fit has no factor for {min(unknown)}")
    long_run = float(np.clip(mean_lgd(weighted_years(years)) or 0, *_LGD_LIMITS))
    response = _Response(long_run, _pooled_deviation(years))
    prior = within.slope if within else _prior_slope(factor, long_run)
    posterior = _posterior(factor, years["year"].to_list(), *response.of(years), prior)
    return Fit(
        tau=factor.tau,
        prior_slope=prior,
        slope=float(posterior.weight @ posterior.slope),
        credibility=float(posterior.weight @ (1 - 1 / (_SLOPE_DEVIATION**2 * posterior.precision))),
        years=tuple(years["year"]),
        held_years=tuple(years["year"].filter(~years["lgd"].is_between(*_LGD_LIMITS))),
        _factor=factor,
        _response=response,
        _posterior=posterior,
    )


def _with_lgd(years: pl.DataFrame) -> pl.DataFrame:
    """An LGD that is the mean of no defaults is none."""
    return years.filter(
        years["lgd"].is_not_null() & years["default_rate"].is_not_null() & years["defaults"].ne_missing(0)
    )


def _density_at(share: float) -> float:
    """φ(Φ⁻¹(share))."""
    return math.exp(-(float(ndtri(share)) ** 2) / 2) / math.sqrt(2 * math.pi)


def _has_counts(years: pl.DataFrame) -> bool:
    return not (years["obligors"].has_nulls() or years["defaults"].has_nulls())


def _probit_rates(years: pl.DataFrame, zero_rate: float) -> Floats:
    if _has_counts(years):
        return np.asarray(ndtri((years["defaults"].to_numpy() + 0.5) / (years["obligors"].to_numpy() + 1)))
    if ((rates := years["default_rate"].to_numpy()) == 1).any():
        raise NotEstimableError("a default rate of 100% has no probit")
    return np.asarray(ndtri(np.where(rates > 0, rates, zero_rate)))


def _factor(years: pl.DataFrame) -> _Factor:
    rates, count = years["default_rate"].to_numpy(), years.height
    if not 0 < (pd := float(rates.mean())) < 1:
        raise NotEstimableError(f"the default rate is {pd:.0%} in every year")
    zero_rate = float(rates[rates > 0].min()) / 2
    y, u = _probit_rates(years, zero_rate), np.zeros(count)
    if _has_counts(years):
        u = pd * (1 - pd) / (years["obligors"].to_numpy() * _density_at(pd) ** 2)
    spread = max(float(((y - y.mean()) ** 2).sum() - (count - 1) * u.mean()), 0)
    prior = _PRIOR_YEARS * _PRIOR_CORRELATION / (1 - _PRIOR_CORRELATION)
    tau = math.sqrt((spread + prior) / (count - 1 + _PRIOR_YEARS))
    f = tau * (y - y.mean()) / (tau**2 + u)
    return _Factor(pd, tau, float(y.mean()), zero_rate, dict(zip(years["year"], f.tolist(), strict=True)))


def _pooled_deviation(years: pl.DataFrame) -> float:
    known = [(n - 1, s) for n, s in zip(years["defaults"], years["lgd_std"], strict=True) if n and s is not None]
    freedom = sum(weight for weight, _ in known)
    return math.sqrt(math.fsum(weight * s**2 for weight, s in known) / freedom) if freedom else _USUAL_LGD_DEVIATION


def _prior_slope(factor: _Factor, long_run_lgd: float) -> float:
    """Step 3: from Frye and Jacobs' LGD in a middling year and in one year of a thousand."""
    r = factor.tau**2 / (1 + factor.tau**2)
    rates = (frye_jacobs.conditional_pd(factor.pd, r, confidence) for confidence in (0.999, 0.5))
    worst, middling = (ndtri(frye_jacobs.conditional_lgd(rate, factor.pd, long_run_lgd, r)) for rate in rates)
    if not math.isfinite(worst - middling):
        raise NotEstimableError("the default rates swing too widely for the prior")
    return float(_PRIOR_MULTIPLE * (worst - middling) / stress(0.999))


def _posterior(factor: _Factor, years: list[int], x: Floats, v: Floats, prior_slope: float) -> _Posterior:
    f, w = np.array([factor.by_year[year] for year in years]), 1 / (_SIGMAS[:, None] ** 2 + v)
    total = w.sum(axis=1)
    f_mean, x_mean = w @ f / total, w @ x / total
    df, dx = f - f_mean[:, None], x - x_mean[:, None]
    s_ff, s_fx, s_xx = ((w * one * other).sum(axis=1) for one, other in ((df, df), (df, dx), (dx, dx)))
    precision = s_ff + 1 / _SLOPE_DEVIATION**2
    slope = (s_fx + prior_slope / _SLOPE_DEVIATION**2) / precision
    misfit = s_xx + (prior_slope / _SLOPE_DEVIATION) ** 2 - precision * slope**2
    twice_log = np.log(w).sum(axis=1) - np.log(total * precision) - misfit - (_SIGMAS / _SIGMA_SCALE) ** 2
    return _Posterior(softmax(twice_log / 2), total, f_mean, x_mean, precision, slope, len(factor.by_year))
