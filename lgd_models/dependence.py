"""How recoveries move with the default rate (Sanches and Santos 2016, section 4).

The rank statistics take O(n log n) time and work in floating point, so they also serve millions of facilities.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import polars as pl
import scipy  # which loads scipy.stats on first use
from numpy.typing import ArrayLike

from lgd_models import covariance
from lgd_models._annual import rates_and_lgds
from lgd_models._errors import NotEstimableError, require_one_of
from lgd_models._normal import Floats

__all__ = [
    "FORMS",
    "Dependence",
    "Regression",
    "binary_roc",
    "continuous_roc",
    "measure",
    "ordinal_roc",
    "regression",
    "somers_d",
]

FORMS = ("linear", "logarithmic", "quadratic", "exponential")


@dataclass(frozen=True, slots=True, kw_only=True)
class Dependence:
    """The covariance and correlation are with LGD; the rank statistics are with the recovery rate."""

    years: int
    covariance: float
    correlation: float
    correlation_p_value: float
    kendall_tau: float
    somers_d: float
    roc: float
    """Above 0.5 is adverse."""
    rank_p_value: float
    """Two-sided. All three rank statistics scale one count, concordant less discordant pairs, so they share a test."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Regression:
    intercept: float
    slope: float
    curvature: float | None
    """The coefficient of the squared default rate."""
    r_squared: float
    """Of the recovery rate itself in every form, so that the forms compare."""
    p_value: float
    """Of the F test that the default rate explains nothing."""


def measure(history: pl.DataFrame) -> Dependence:
    """Over one segment's whole years. Raises `NotEstimableError` with under three, or when either rate never varies."""
    rates, recoveries = _varying(history)
    tau, pearson = scipy.stats.kendalltau(rates, recoveries), scipy.stats.pearsonr(rates, -recoveries)
    return Dependence(
        years=rates.size,
        covariance=covariance.estimate(history).covariance,
        correlation=float(pearson.statistic),
        correlation_p_value=float(pearson.pvalue),
        kendall_tau=float(tau.statistic),
        somers_d=somers_d(rates, recoveries),
        roc=continuous_roc(rates, -recoveries),
        rank_p_value=float(tau.pvalue),
    )


def regression(history: pl.DataFrame, form: str = "linear") -> Regression:
    """The recovery rate on the default rate d, by least squares (Altman et al. 2002; Giese 2005).

    The `FORMS` are a + b d, a + b ln d, a + b d + c d², and exp(a + b d), which is fitted in logarithms.
    """
    require_one_of(FORMS, "form", form)
    rates, recoveries = _varying(history)
    terms, in_logs = 3 if form == "quadratic" else 2, form == "exponential"
    if in_logs and recoveries.min() <= 0:
        raise NotEstimableError("a recovery rate of zero or less has no logarithm")
    if rates.size <= terms or np.unique(rates).size < terms:
        raise NotEstimableError(f"needs {terms + 1} years with {terms} different default rates")
    design = np.vander(np.log(rates) if form == "logarithmic" else rates, terms, increasing=True)
    target = np.log(recoveries) if in_logs else recoveries
    coefficients = np.linalg.lstsq(design, target)[0]
    fitted, freedom = design @ coefficients, rates.size - terms
    unexplained = min(float(np.mean((target - fitted) ** 2) / target.var()), 1)
    return Regression(
        intercept=float(coefficients[0]),
        slope=float(coefficients[1]),
        curvature=float(coefficients[2]) if terms == 3 else None,
        r_squared=1 - float(np.mean((recoveries - (np.exp(fitted) if in_logs else fitted)) ** 2) / recoveries.var()),
        p_value=float(scipy.stats.beta.cdf(unexplained, freedom / 2, (terms - 1) / 2)),
    )


def somers_d(given: ArrayLike, response: ArrayLike) -> float:
    """Concordant less discordant pairs, over the pairs that differ in `given`."""
    x, y = _pair(given, response)
    if not (pairs := _untied_pairs(x)):
        raise NotEstimableError("all pairs are tied")
    return _net_concordance(x, y) / pairs


def continuous_roc(truth: ArrayLike, score: ArrayLike) -> float:
    """Obuchowski (2005): the share of all pairs that `score` orders as `truth` does. A tie in either counts half."""
    x, y = _pair(truth, score)
    return (1 + _net_concordance(x, y) / (x.size * (x.size - 1) / 2)) / 2


def binary_roc(truth: ArrayLike, score: ArrayLike) -> float:
    """The area under the ROC curve, where `truth` has two values and the higher should score higher."""
    if np.unique(np.asarray(truth)).size != 2:
        raise ValueError("truth must have exactly two values")
    return (1 + somers_d(truth, score)) / 2


def ordinal_roc(truth: ArrayLike, score: ArrayLike, penalties: ArrayLike | None = None) -> float:
    """Obuchowski (2005): 1 less each pair of classes' weight × penalty × (1 - its binary ROC).

    `penalties[t][s]`, from 0 to 1, is the cost of confusing class t with the higher class s. It defaults to 1.
    """
    x, y = _pair(truth, score)
    if penalties is None:
        return (1 + somers_d(x, y)) / 2
    classes, counts = np.unique(x, return_counts=True)
    cost = np.asarray(penalties, np.float64)
    if classes.size < 2 or cost.shape != (classes.size, classes.size) or not ((cost >= 0) & (cost <= 1)).all():
        raise ValueError("penalties needs a row and a column for each of two or more classes, with values from 0 to 1")
    lost = 0.0
    for low, high in itertools.combinations(range(classes.size), 2):
        both = np.isin(x, classes[[low, high]])
        lost += float(cost[low, high] * counts[low] * counts[high]) * (1 - binary_roc(x[both], y[both]))
    return 1 - lost / _untied_pairs(x)


def _varying(history: pl.DataFrame) -> tuple[Floats, Floats]:
    rates, lgds = rates_and_lgds(history)
    for values, name in ((rates, "default rate"), (lgds, "LGD")):
        if np.ptp(values) < 1e-10:
            raise NotEstimableError(f"the {name} does not vary between years")
    return rates, 1 - lgds


def _pair(first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
    x, y = np.asarray(first, np.float64), np.asarray(second, np.float64)
    if x.ndim != 1 or x.shape != y.shape or x.size < 2 or not np.isfinite([x, y]).all():
        raise ValueError("need two equally long lists of two or more finite numbers")
    return x, y


def _untied_pairs(values: Floats) -> float:
    counts = np.unique(values, return_counts=True)[1].astype(np.float64)
    return float(values.size**2 - (counts**2).sum()) / 2


def _net_concordance(x: Floats, y: Floats) -> float:
    scale = math.sqrt(_untied_pairs(x) * _untied_pairs(y))
    return float(scipy.stats.kendalltau(x, y).statistic) * scale if scale else 0.0
