"""Tests of predicted against realized LGD, as in the ECB's instructions for validation reporting (2019)."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # which loads scipy.stats on first use
from numpy.typing import ArrayLike

from lgd_models._errors import NotEstimableError
from lgd_models._normal import Floats

_BUCKETS = np.array([0.05, *(tenth / 10 for tenth in range(1, 11))])
_MOST_GRADES = 20
# A realized LGD of 0.1 may be computed as 1 - 0.9, which is a little less.
_DECIMALS = 12


@dataclass(frozen=True, slots=True, kw_only=True)
class TTest:
    statistic: float
    """Infinite where every error is the same, and not zero."""
    p_value: float
    """One-sided. A low value says that the estimates are too low."""
    mean_error: float
    """Realized less estimated."""


def t_test(realized: ArrayLike, estimated: ArrayLike) -> TTest:
    """Section 2.6.2.1. Raises `NotEstimableError` with fewer than two facilities."""
    errors = np.subtract(*_columns(realized, estimated))
    if errors.size < 2:
        raise NotEstimableError(f"needs 2 facilities, has {errors.size}")
    mean, deviation = float(errors.mean()), float(errors.std(ddof=1))
    if deviation > 1e-12:
        statistic = math.sqrt(errors.size) * mean / deviation
    else:
        statistic = math.copysign(math.inf, mean) if abs(mean) > 1e-12 else 0.0
    return TTest(statistic=statistic, p_value=float(scipy.stats.t.sf(statistic, errors.size - 1)), mean_error=mean)


@dataclass(frozen=True, slots=True, kw_only=True)
class Gauc:
    gauc: float
    std: float

    def p_value(self, initial: float) -> float:
        """One-sided. A low value says that the ranking has become worse than `initial`."""
        return float(scipy.stats.norm.sf((initial - self.gauc) / self.std)) if self.std else float(self.gauc >= initial)


def classes(estimated: ArrayLike) -> Floats:
    """Each estimate's class, from 0: its place among up to 20 values, else its bucket of 0, 5, 10, 20 ... 100%."""
    (values,) = _columns(estimated)
    grades, places = np.unique(values, return_inverse=True)
    found = places if grades.size <= _MOST_GRADES else np.searchsorted(_BUCKETS, values.round(_DECIMALS), "right")
    return found.astype(np.float64)


def gauc_table(realized: ArrayLike, estimated: ArrayLike) -> Floats:
    """Counts by `classes` in rows. The columns are the same buckets, or else end at each grade's estimate."""
    outcome, estimates = _columns(realized, estimated)
    grades = np.unique(estimates).round(_DECIMALS)
    by_grade = grades.size <= _MOST_GRADES
    edges, height = (grades, grades.size) if by_grade else (_BUCKETS, _BUCKETS.size + 1)
    column = np.searchsorted(edges, outcome.round(_DECIMALS), "left" if by_grade else "right")
    cells = classes(estimates).astype(np.int64) * (edges.size + 1) + column
    return np.bincount(cells, minlength=height * (edges.size + 1)).reshape(height, edges.size + 1).astype(np.float64)


def gauc(table: ArrayLike) -> Gauc:
    """The generalised AUC of annex 3.2, from counts with the estimates in rows. It works in floating point.

    Raises `NotEstimableError` when all estimates are in one class.
    """
    counts = np.asarray(table, np.float64)
    if counts.ndim != 2 or not (np.isfinite(counts) & (counts >= 0)).all():
        raise ValueError("need a table of counts")
    rows, columns = (np.sign(np.subtract.outer(np.arange(size), np.arange(size))) for size in counts.shape)
    net = rows @ counts @ columns.T
    totals, total, concordance = counts.sum(axis=1, keepdims=True), counts.sum(), (counts * net).sum()
    if not (pairs := total**2 - (totals**2).sum()):
        raise NotEstimableError("all estimates are in one class")
    spread = math.sqrt((counts * (pairs * net - concordance * (total - totals)) ** 2).sum())
    return Gauc(gauc=float(concordance / pairs + 1) / 2, std=float(spread / pairs**2))


def loss_shortfall(realized: ArrayLike, estimated: ArrayLike, ead: ArrayLike) -> float:
    """1 - estimated loss / realized loss, in money. Above zero, the estimates fell short."""
    outcome, estimates, amounts = _columns(realized, estimated, ead)
    if (loss := math.fsum(outcome * amounts)) <= 0:
        raise NotEstimableError("there was no loss")
    return 1 - math.fsum(estimates * amounts) / loss


@dataclass(frozen=True, slots=True, kw_only=True)
class Stability:
    index: float
    p_value: float
    """The chance of so high an index between two samples of one population, by its chi-squared limit."""


def stability(earlier: ArrayLike, later: ArrayLike) -> Stability:
    """The population stability index of counts by class. A count of zero on one side is taken as a half."""
    before, after = _columns(earlier, later)
    seen = before + after > 0
    if seen.sum() < 2 or not (before.sum() and after.sum()):
        raise NotEstimableError("needs two classes, and facilities on both sides")
    p, q = (np.maximum(counts[seen], 0.5) / counts.sum() for counts in (before, after))
    index = float(((q - p) * np.log(q / p)).sum())
    return Stability(
        index=index, p_value=float(scipy.stats.chi2.sf(index / (1 / before.sum() + 1 / after.sum()), seen.sum() - 1))
    )


def _columns(*columns: ArrayLike) -> list[Floats]:
    arrays = [np.asarray(column, np.float64) for column in columns]
    if any(array.ndim != 1 or array.shape != arrays[0].shape or not np.isfinite(array).all() for array in arrays):
        raise ValueError("need equally long lists of finite numbers")
    return arrays
