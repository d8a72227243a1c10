"""The likelihood of each year's default experience when the probit of its default probability is normal.

Both factor models reduce to this: u ~ Normal(mean, deviation²) and the year's default probability is Φ(u).
Each function returns, per year, the log-likelihood and its derivatives by the mean and by the deviation. The years are
the last axis, so several sets of parameters can go in one call.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtri, roots_hermitenorm

from lgd_models._errors import NotEstimableError
from lgd_models._normal import Floats, log_density, mills

YearlyLikelihood: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats, Floats]]

_NODES, _WEIGHTS = roots_hermitenorm(41)
_NEWTON_STEPS = 100


def of_rates(rates: Floats) -> YearlyLikelihood:
    """The infinitely granular limit, in which Φ⁻¹(rate) is u itself.

    A zero rate has no probit. It is censored: all that it says is that u lay below the smallest rate seen.
    """
    if (rates >= 1).any():
        raise NotEstimableError("a default rate of 100% has no probit")
    if np.unique(rates[rates > 0]).size < 2:
        raise NotEstimableError("the default rates above zero do not vary")
    censored = rates == 0
    probits = ndtri(np.where(censored, rates[~censored].min(), rates))

    def likelihood(mean: Floats, deviation: Floats) -> tuple[Floats, Floats, Floats]:
        score = (probits - mean) / deviation
        slope = np.where(censored, -mills(score), score) / deviation
        return (
            np.where(censored, log_ndtr(score), log_density(score) - np.log(deviation)),
            slope,
            slope * score - np.where(censored, 0, 1 / deviation),
        )

    return likelihood


def of_counts(obligors: Floats, defaults: Floats) -> YearlyLikelihood:
    """Binomial counts, with u integrated out by adaptive Gauss-Hermite quadrature.

    The integrand narrows as the book grows and slips between the nodes of a fixed grid, so each year's nodes are
    centred on its own mode and scaled by its own curvature.
    """
    bad, good = defaults[:, None], (obligors - defaults)[:, None]
    log_choices = gammaln(obligors + 1) - gammaln(defaults + 1) - gammaln(obligors - defaults + 1)
    observed = ndtri((bad + 0.5) / (bad + good + 1))

    def slope_and_information(u: Floats) -> tuple[Floats, Floats]:
        up, down = mills(u), mills(-u)
        # Both factors lie in (0, 1). Rounding breaks that far into a tail, where a search may step.
        factors = [np.minimum(np.maximum(factor, 0), 1) for factor in (up * (up + u), down * (down - u))]
        return bad * up - good * down, bad * factors[0] + good * factors[1]

    _, observed_information = slope_and_information(observed)

    def likelihood(mean: Floats, deviation: Floats) -> tuple[Floats, Floats, Floats]:
        m, s = mean[..., None], deviation[..., None]
        variance = s * s
        mode = s * observed_information * (observed - m) / (1 + variance * observed_information)
        for _ in range(_NEWTON_STEPS):
            slope, information = slope_and_information(m + s * mode)
            curvature = 1 + variance * information
            step, root = (s * slope - mode) / curvature, np.sqrt(curvature)
            found = np.abs(step * root).max(axis=-2, keepdims=True) < 1e-9
            if found.all():
                break
            # A set that has found its modes waits, so that it gets the same digits as if it were alone.
            mode = np.where(found, mode, mode + step)
        else:
            step = np.where(found, step, 0)
        width = 1 / root
        t = mode + step + width * _NODES
        u = m + s * t
        terms = bad * log_ndtr(u) + good * log_ndtr(-u) + log_density(t) + np.log(width * _WEIGHTS) + _NODES**2 / 2
        largest = terms.max(axis=-1)
        mass = np.exp(terms - largest[..., None])
        total = mass.sum(axis=-1)
        slopes = (bad * mills(u) - good * mills(-u)) * mass / total[..., None]
        return log_choices + largest + np.log(total), slopes.sum(axis=-1), (slopes * t).sum(axis=-1)

    return likelihood
