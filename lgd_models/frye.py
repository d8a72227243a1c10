"""The one-factor model of Frye (2000), as Ren et al. (2006) apply it. A low factor X is bad.

recovery = μ + σ √w X + σ √(1 - w) Z
"""

import math
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from scipy.special import ndtri

from lgd_models import _regression, frye_jacobs
from lgd_models._annual import one_segment
from lgd_models._frames import require
from lgd_models._normal import stress

__all__ = ["PARAMETERS", "Fit", "fit"]

PARAMETERS = ("pd", "asset_correlation", "mu", "sigma", "w", "loading")


@dataclass(frozen=True, slots=True, kw_only=True)
class Fit:
    pd: float
    asset_correlation: float
    mu: float
    sigma: float
    w: float
    """Zero if recoveries were higher in bad years, which the model cannot express."""
    years: tuple[int, ...]
    observations: int
    normality_p_value: float | None
    """Of the residuals, by Shapiro-Wilk, or Jarque-Bera above 5,000. None where the fit is exact."""
    _line: _regression.Line = field(repr=False, compare=False)

    @property
    def loading(self) -> float:
        """σ √w."""
        return self.sigma * math.sqrt(self.w)

    def downturn_lgd(self, confidence: float = 0.999) -> float:
        """1 - (μ - σ √w z). Recovery is normal in this model, so the result may pass 1."""
        return max(1 - self.mu + self.loading * stress(confidence), 0)

    def interval(self, confidence: float = 0.999) -> tuple[float, float]:
        """95%, from the regression's errors and those of the factor's own mean and scale."""
        z, line = stress(confidence), self._line
        variance = line.variance_at(-z) + line.slope**2 * (1 + z**2 / 2) / len(self.years)
        value, half = self.downturn_lgd(confidence), line.critical * math.sqrt(variance)
        return max(value - half, 0), value + half

    def summary(self) -> pl.DataFrame:
        """One row per parameter. Only `mu` and `loading` have standard errors, which take the factor as known."""
        errors = dict(zip(("mu", "loading"), self._line.errors, strict=True)) if self.w else {}
        estimates = {name: getattr(self, name) for name in PARAMETERS}
        return _regression.parameter_table(estimates, errors, self._line.p_value)


def fit(history: pl.DataFrame, facilities: pl.DataFrame | None = None) -> Fit:
    """Back each year's factor out of its default rate, and fit recoveries to it by maximum likelihood.

    `facilities` has each default's `year` and `lgd`; errors are then clustered by year. Without it the yearly means of
    `history` are fitted.

    Raises `NotEstimableError` with fewer than three years with defaults and an LGD, or when either never varies.
    """
    vasicek = frye_jacobs.fit(history)
    years = one_segment(history).filter(~pl.col("part_year"), pl.col("default_rate") > 0)
    if facilities is not None:
        require(facilities, ["year", "lgd"], "facilities")
        own = facilities.group_by(pl.col("year").cast(pl.Int32)).agg(pl.col("lgd").sort())
        years = years.select("year", "default_rate").join(own, on="year").sort("year")
    r = vasicek.asset_correlation
    factor = (ndtri(vasicek.pd) - math.sqrt(1 - r) * ndtri(years["default_rate"].to_numpy())) / math.sqrt(r)
    rows = years.select("year", "lgd", factor=factor)
    rows = (rows if facilities is None else rows.explode("lgd")).drop_nulls("lgd")
    recovery = 1 - rows["lgd"].to_numpy()
    line = _regression.line(
        rows["factor"].to_numpy(), recovery, None if facilities is None else rows["year"].to_numpy()
    )
    loading = max(line.slope, 0)
    residuals = line.residuals if loading else recovery - recovery.mean()
    variance = loading**2 + float(np.mean(residuals**2))
    return Fit(
        pd=vasicek.pd,
        asset_correlation=r,
        mu=line.intercept if loading else float(recovery.mean()),
        sigma=math.sqrt(variance),
        w=loading**2 / variance,
        years=tuple(rows["year"].unique().sort()),
        observations=rows.height,
        normality_p_value=_regression.normality(residuals),
        _line=line,
    )
