"""A straight line by least squares, with errors that allow for observations that come in groups."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
import scipy  # which loads scipy.stats on first use

from lgd_models._errors import NotEstimableError
from lgd_models._normal import Floats


@dataclass(frozen=True, slots=True)
class Line:
    intercept: float
    slope: float
    covariance: Floats
    freedom: int
    residuals: Floats

    def at(self, x: float) -> float:
        return self.intercept + self.slope * x

    def variance_at(self, x: float) -> float:
        return max(float(np.array([1, x]) @ self.covariance @ np.array([1, x])), 0.0)

    @property
    def errors(self) -> list[float]:
        return [float(error) for error in np.sqrt(np.maximum(np.diag(self.covariance), 0))]

    @property
    def critical(self) -> float:
        """The standard errors either side that make a 95% interval."""
        return float(scipy.stats.t.ppf(0.975, self.freedom))

    def p_value(self, estimate: float, error: float) -> float:
        """Two-sided, against zero."""
        return float(2 * scipy.stats.t.sf(abs(estimate) / error, self.freedom)) if error else float(estimate == 0)

    @property
    def slope_p_value(self) -> float:
        return self.p_value(self.slope, self.errors[1])


def parameter_table(
    estimates: Mapping[str, float], errors: Mapping[str, float], p_value: Callable[[float, float], float]
) -> pl.DataFrame:
    """One row per parameter. `p_value` takes an estimate and its standard error, which not each need have."""
    rows = [
        (name, estimate, errors.get(name), p_value(estimate, errors[name]) if name in errors else None)
        for name, estimate in estimates.items()
    ]
    numbers = dict.fromkeys(("estimate", "std_error", "p_value"), pl.Float64)
    return pl.DataFrame(rows, schema={"parameter": pl.String, **numbers}, orient="row")


def normality(residuals: Floats) -> float | None:
    """The p-value of Shapiro-Wilk, or above 5,000 values of Jarque-Bera. None where nothing is left to test."""
    if residuals.size < 3 or np.ptp(residuals) <= 1e-9:
        return None
    return float((scipy.stats.shapiro if residuals.size <= 5000 else scipy.stats.jarque_bera)(residuals).pvalue)


def line(x: Floats, y: Floats, groups: Floats | None = None) -> Line:
    """With `groups`, the covariance is the jackknife over them, which holds with few and unequal groups."""
    labels, group = np.unique(np.arange(x.size) if groups is None else groups, return_inverse=True)
    if labels.size < 3 or np.ptp(x) <= 1e-9 * np.abs(x).max() or np.ptp(y) < 1e-12:
        raise NotEstimableError("a regression needs three years, and both its variables to vary")
    centre = x.mean()
    d = x - centre
    sums = np.array([np.bincount(group, values) for values in (np.ones(x.size), d, y, d * d, d * y)])

    def solved(n: Floats, sx: Floats, sy: Floats, sxx: Floats, sxy: Floats) -> Floats:
        slope = (n * sxy - sx * sy) / np.maximum(n * sxx - sx * sx, 1e-300)
        return np.array([(sy - slope * sx) / n - slope * centre, slope])

    total = sums.sum(axis=1, keepdims=True)
    estimates = solved(*total)
    intercept, slope = estimates[:, 0].tolist()
    residuals = y - intercept - slope * x
    if groups is None:
        shape = np.array([[total[3, 0] / x.size + centre**2, -centre], [-centre, 1]]) / total[3, 0]
        return Line(intercept, slope, shape * (residuals**2).sum() / (x.size - 2), x.size - 2, residuals)
    rest = total - sums
    if (rest[0] * rest[3] - rest[1] ** 2 <= 1e-12 * total[0] * total[3]).any():
        raise NotEstimableError("the regression's slope rests on one year alone")
    moved = solved(*rest) - estimates
    return Line(intercept, slope, moved @ moved.T * (labels.size - 1) / labels.size, labels.size - 1, residuals)
