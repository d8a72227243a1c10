"""A fitted model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import polars as pl
from scipy.special import ndtr

from lgd_models._errors import NotEstimableError
from lgd_models._normal import stress
from lgd_models._regression import parameter_table
from lgd_models.rosch_scheule._likelihood import PARAMETERS
from lgd_models.rosch_scheule._model import Model
from lgd_models.rosch_scheule._pivot import Sample


@dataclass(frozen=True, slots=True, kw_only=True)
class Fit:
    """Estimates, and the evidence for judging them. Drivers stand at their means unless `at` moves them."""

    gamma0: float
    omega: float
    beta0: float
    b: float
    rho: float
    std_errors: Mapping[str, float]
    """By parameter. Empty when the fit lies on a boundary or did not converge, where they would not be valid."""
    likelihood: Literal["counts", "rates"]
    log_likelihood: float
    """Of the counts, or of the probit default rates, jointly with the probit recoveries."""
    converged: bool
    on_boundary: bool
    years: tuple[int, ...]
    clipped_years: tuple[int, ...]
    """Years whose recovery rate was moved into [0.0001, 0.9999]; the result depends on those limits."""
    censored_years: tuple[int, ...]
    """Years with a default rate of zero and no counts."""
    censored_recovery_years: tuple[int, ...] = ()
    """Years whose recovery rate was taken as somewhere beyond those limits, and not clipped."""
    gamma: Mapping[str, float] = field(default_factory=dict)
    beta: Mapping[str, float] = field(default_factory=dict)
    driver_means: Mapping[str, float] = field(default_factory=dict)
    """These three are by driver. The first driver's parameters are named gamma1 and beta1, and so on."""
    normality_p_value: float | None = None
    """Of the probit recoveries, given the probit default rates and the drivers, by Shapiro-Wilk."""
    _sample: Sample | None = field(default=None, repr=False, compare=False)

    def at(self, drivers: Mapping[str, float] | None = None) -> Model:
        """The model with the drivers at these values, and any others at their means."""
        x = self._values(drivers)
        return Model(
            gamma0=self.gamma0 + sum(self.gamma[name] * x[name] for name in x),
            omega=self.omega,
            beta0=self.beta0 + sum(self.beta[name] * x[name] for name in x),
            b=self.b,
            rho=self.rho,
        )

    @property
    def pd(self) -> float:
        return self.at().pd

    @property
    def expected_lgd(self) -> float:
        return self.at().expected_lgd

    def downturn_lgd(self, confidence: float = 0.999) -> float:
        return self.at().downturn_lgd(confidence)

    def interval(
        self, confidence: float = 0.999, *, drivers: Mapping[str, float] | None = None, level: float = 0.95
    ) -> tuple[float, float]:
        """An interval for the downturn LGD, from seeded draws of the covariance's inverse-Wishart pivot.

        Raises `NotEstimableError` when the fit did not converge or lies on a boundary.
        """
        if not 0 < level < 1:
            raise ValueError(f"level must lie strictly between 0 and 1; got {level}")
        if self._sample is None or not self.std_errors:
            raise NotEstimableError("a fit on a boundary, or one that did not converge, has no interval")
        at = np.array(list(self._values(drivers).values()))
        draws = self._sample.downturn_lgds(self.omega, self.at(drivers).beta0, self.b, self.rho, stress(confidence), at)
        lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2])
        return float(lower), float(upper)

    def summary(self) -> pl.DataFrame:
        """One row per parameter: estimate, standard error, and the two-sided Wald p-value against zero.

        With drivers, a column `driver` says whose parameter it is.
        """
        estimates = {name: getattr(self, name) for name in PARAMETERS}
        for symbol, slopes in (("gamma", self.gamma), ("beta", self.beta)):
            estimates |= {f"{symbol}{number}": slope for number, slope in enumerate(slopes.values(), 1)}
        table = parameter_table(estimates, self.std_errors, lambda value, error: float(2 * ndtr(-abs(value) / error)))
        drivers = pl.Series([*[None] * len(PARAMETERS), *self.gamma, *self.beta], dtype=pl.String)
        return table.with_columns(driver=drivers) if self.gamma else table

    def _values(self, drivers: Mapping[str, float] | None) -> dict[str, float]:
        if unknown := sorted(set(drivers or ()) - set(self.driver_means)):
            raise ValueError(f"the fit has no driver {', '.join(unknown)}")
        return {**self.driver_means, **(drivers or {})}
