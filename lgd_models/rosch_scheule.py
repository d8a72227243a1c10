"""The through-the-cycle two-factor model of Rösch and Scheule (2008). A high factor F is bad.

CPD(f) = Φ((γ0 + ω f) / √(1 - ω²))        Φ⁻¹(RR) | f ~ Normal(β0 - b ρ f, b² (1 - ρ²))
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri

from lgd_models import _default_likelihood
from lgd_models._annual import one_segment
from lgd_models._errors import NotEstimableError
from lgd_models._normal import Floats, stress
from lgd_models._two_factor import PARAMETERS, TwoFactorLikelihood

__all__ = ["PARAMETERS", "Fit", "downturn_lgd", "fit"]

_RECOVERY_LIMITS = (0.0001, 0.9999)
_MIN_YEARS = 3


def downturn_lgd(beta0: float, b: float, rho: float, *, confidence: float = 0.999) -> float:
    """The expected LGD when the default factor stands at its `confidence` quantile."""
    if not (math.isfinite(beta0) and 0 <= b < math.inf and -1 <= rho <= 1):
        raise ValueError(f"need a finite beta0, b >= 0 and rho from -1 to 1; got {beta0}, {b} and {rho}")
    return float(ndtr((-beta0 + b * rho * stress(confidence)) / math.sqrt(1 + b**2 * (1 - rho**2))))


@dataclass(frozen=True, slots=True, kw_only=True)
class Fit:
    """Estimates, and the evidence for judging them."""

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

    @property
    def pd(self) -> float:
        return float(ndtr(self.gamma0))

    @property
    def expected_lgd(self) -> float:
        return float(ndtr(-self.beta0 / math.sqrt(1 + self.b**2)))

    def downturn_lgd(self, confidence: float = 0.999) -> float:
        return downturn_lgd(self.beta0, self.b, self.rho, confidence=confidence)

    def summary(self) -> pl.DataFrame:
        """One row per parameter: estimate, standard error, and the two-sided Wald p-value against zero."""
        rows = []
        for name in PARAMETERS:
            estimate, error = getattr(self, name), self.std_errors.get(name)
            rows.append((name, estimate, error, None if error is None else float(2 * ndtr(-abs(estimate) / error))))
        schema = {"parameter": pl.String, "estimate": pl.Float64, "std_error": pl.Float64, "p_value": pl.Float64}
        return pl.DataFrame(rows, schema=schema, orient="row")


def fit(history: pl.DataFrame) -> Fit:
    """Fit one segment's annual history by maximum likelihood.

    `history` has `year`, `lgd` or `recovery_rate`, and `default_rate` or `obligors` with `defaults`. Counts are used
    when every year has them. Part years and years without a default rate are left out; `Fit.years` lists the rest.

    Raises `NotEstimableError` with fewer than three years of LGD, or when LGD or the default rate never varies.
    """
    years = one_segment(history).filter(~pl.col("part_year")).drop_nulls("default_rate")
    recoveries = 1 - years["lgd"].to_numpy()
    x = ndtri(np.clip(recoveries, *_RECOVERY_LIMITS))
    seen = ~np.isnan(x)
    if seen.sum() < _MIN_YEARS:
        raise NotEstimableError(f"needs {_MIN_YEARS} whole years with both a default rate and an LGD, has {seen.sum()}")
    if x[seen].std() < 1e-5:
        raise NotEstimableError("the LGD does not vary between years")

    rates = years["default_rate"].to_numpy()
    has_counts = not (years["obligors"].null_count() or years["defaults"].null_count())
    if has_counts:
        obligors, defaults = (years[name].cast(pl.Float64).to_numpy() for name in ("obligors", "defaults"))
        model = TwoFactorLikelihood(_default_likelihood.of_counts(obligors, defaults), x)
        best = model.maximise(_moments(ndtri((defaults + 0.5) / (obligors + 1)), x))
    else:
        model = TwoFactorLikelihood(_default_likelihood.of_rates(rates), x)
        start = _moments(ndtri(np.maximum(rates, rates[rates > 0].min())), x)
        best = model.at(start) if seen.all() and rates.all() else model.maximise(start)

    gamma0, omega, beta0, b, rho = best.estimates.tolist()
    errors = {} if best.std_errors is None else dict(zip(PARAMETERS, best.std_errors.tolist(), strict=True))
    # The tolerance keeps 1 - 0.9999, which rounds to just under 0.0001, from counting as clipped.
    clipped = (recoveries < _RECOVERY_LIMITS[0] - 1e-12) | (recoveries > _RECOVERY_LIMITS[1] + 1e-12)
    return Fit(
        gamma0=gamma0,
        omega=omega,
        beta0=beta0,
        b=b,
        rho=rho,
        std_errors=errors,
        likelihood="counts" if has_counts else "rates",
        log_likelihood=best.log_likelihood,
        converged=best.converged,
        on_boundary=best.on_boundary,
        years=tuple(years["year"]),
        clipped_years=tuple(years["year"].filter(clipped)),
        censored_years=() if has_counts else tuple(years["year"].filter(rates == 0)),
    )


def _moments(y: Floats, x: Floats) -> Floats:
    """The closed-form maximum for complete probit default rates y and recoveries x; otherwise a starting point."""
    seen = ~np.isnan(x)
    omega = y.std() / math.sqrt(1 + y.var())
    rho = -np.corrcoef(y[seen], x[seen])[0, 1] if y[seen].std() > 1e-12 else 0.0
    return np.array([y.mean() * math.sqrt(1 - omega**2), omega, x[seen].mean(), x[seen].std(), rho])
