"""Downturn LGD as a quantile that grows with PD-LGD dependence (Sanches and Santos 2016, section 5.2)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias, get_args

import numpy as np
import polars as pl
import scipy  # which loads scipy.stats on first use

from lgd_models import covariance, dependence
from lgd_models._annual import rates_and_lgds
from lgd_models._errors import NotEstimableError

__all__ = ["Distribution", "Statistic", "Steps", "in_order", "steps"]

Statistic: TypeAlias = Literal["kendall_tau", "somers_d", "roc", "covariance"]
Distribution: TypeAlias = Literal["beta", "bootstrap"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Steps:
    strength: float
    """Step 1: the chosen statistic, signed so that higher is more adverse."""
    shape: tuple[float, float] | None
    """Step 2: the beta distribution's two parameters; None for the bootstrap."""
    covariance_lgd: float
    initial_quantile: float
    """Step 3: where the covariance method's LGD lies in the distribution."""
    quantile: float
    """Step 6: `halved_quantile`, or that of the product named in `raised_by`."""
    raised_by: str | None = None
    """Step 5: the product with weaker dependence that had a higher quantile."""
    _lgds: tuple[float, ...] = field(repr=False)

    @property
    def halved_quantile(self) -> float:
        """Step 4: half the area to the right is left."""
        return (1 + self.initial_quantile) / 2

    @property
    def downturn_lgd(self) -> float:
        return float(
            scipy.stats.beta.ppf(self.quantile, *self.shape) if self.shape else np.quantile(self._lgds, self.quantile)
        )


def steps(history: pl.DataFrame, *, statistic: Statistic = "kendall_tau", distribution: Distribution = "beta") -> Steps:
    """Steps 1 to 4, for one segment.

    The forecast of a year's LGD is a beta distribution with the years' mean and sample variance, or the bootstrap's: a
    draw from the years themselves, interpolated between them.

    Raises `NotEstimableError` where `dependence.measure` does, or no beta distribution has those moments.
    """
    if statistic not in get_args(Statistic) or distribution not in get_args(Distribution):
        raise ValueError(f"statistic must be one of {get_args(Statistic)}, distribution of {get_args(Distribution)}")
    strength = getattr(dependence.measure(history), statistic) * (-1 if statistic in ("kendall_tau", "somers_d") else 1)
    lgds, start = np.sort(rates_and_lgds(history)[1]), covariance.estimate(history).downturn_lgd
    shape, initial = None, float(np.interp(start, lgds, np.linspace(0, 1, lgds.size)))
    if distribution == "beta":
        mean = float(lgds.mean())
        size = mean * (1 - mean) / float(lgds.var(ddof=1)) - 1
        if size <= 0 or lgds[0] < 0 or lgds[-1] > 1:
            raise NotEstimableError("no beta distribution fits the yearly LGDs")
        shape = (mean * size, (1 - mean) * size)
        initial = float(scipy.stats.beta.cdf(start, *shape))
    return Steps(
        strength=strength,
        shape=shape,
        covariance_lgd=start,
        initial_quantile=initial,
        quantile=(1 + initial) / 2,
        _lgds=tuple(lgds.tolist()),
    )


def in_order(products: Mapping[str, Steps]) -> dict[str, Steps]:
    """Steps 5 and 6: raise quantiles as little as needed, so that stronger dependence never has a lower one."""
    ordered = {}
    for name, own in products.items():
        weaker = [other for other in sorted(products) if products[other].strength < own.strength - 1e-12]
        highest = max([name, *weaker], key=lambda other: products[other].halved_quantile)
        raised_by = None if highest == name else highest
        ordered[name] = replace(own, quantile=products[highest].halved_quantile, raised_by=raised_by)
    return ordered
