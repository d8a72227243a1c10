"""Maximum likelihood for the two-factor model of Rösch and Scheule (2008), equations 13 to 15.

The joint density factorises. The probit recovery x is Normal(β0, b²); given x, the default factor F is
Normal(-ρ (x - β0) / b, 1 - ρ²). A year without a recovery leaves F standard normal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from lgd_models._default_likelihood import YearlyLikelihood
from lgd_models._normal import Floats, log_density

PARAMETERS = ("gamma0", "omega", "beta0", "b", "rho")

_LOWER = np.array([-8.0, 1e-4, -8.0, 1e-6, -0.9999])
_UPPER = np.array([8.0, 0.99, 8.0, 20.0, 0.9999])
# The likelihood is flat near omega = 0 and rho = ±1, so a search stops short of those bounds.
_MARGIN = np.array([1e-3, 1e-3, 1e-3, 1e-6, 1e-3])


@dataclass(frozen=True, slots=True)
class Maximum:
    estimates: Floats
    std_errors: Floats | None
    log_likelihood: float
    converged: bool
    on_boundary: bool


@dataclass(frozen=True, slots=True)
class TwoFactorLikelihood:
    defaults: YearlyLikelihood
    probit_recoveries: Floats  # NaN in a year without one

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient."""
        gamma0, omega, beta0, b, rho = parameters
        seen = ~np.isnan(self.probit_recoveries)
        z = np.where(seen, (self.probit_recoveries - beta0) / b, 0.0)
        scale = 1 / np.sqrt(1 - omega**2)
        loading = omega * scale
        spread = np.where(seen, np.sqrt(1 - rho**2), 1.0)
        value, by_mean, by_deviation = self.defaults(gamma0 * scale - loading * rho * z, loading * spread)
        by_z = seen * (-z - by_mean * loading * rho)
        gradient = [
            by_mean * scale,
            (by_mean * (gamma0 * omega - rho * z) + by_deviation * spread) * scale**3,
            -by_z / b,
            -(by_z * z + seen) / b,
            -loading * (by_mean * z + seen * by_deviation * rho / spread),
        ]
        return float((value + seen * (log_density(z) - np.log(b))).sum()), np.sum(gradient, axis=1)

    def maximise(self, start: Floats) -> Maximum:
        start = np.clip(start, _LOWER + 10 * _MARGIN, _UPPER - 10 * _MARGIN)
        # Searching in units of each parameter's own size keeps a very small b or omega well conditioned.
        units = np.array([start[1], start[1], start[3], start[3], 1.0])

        def objective(scaled: Floats) -> tuple[float, Floats]:
            value, gradient = self(scaled * units)
            return -value, -gradient * units

        search = minimize(
            objective,
            start / units,
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(_LOWER / units, _UPPER / units, strict=True)),
            options={"ftol": 1e-14, "gtol": 1e-8, "maxiter": 1000},
        )
        return self.at(search.x * units)

    def at(self, estimates: Floats) -> Maximum:
        """Judge a candidate maximum, and take its standard errors from the observed information."""
        inside = np.clip(estimates, _LOWER, _UPPER)
        value, gradient = self(inside)
        free = (estimates > _LOWER + _MARGIN) & (estimates < _UPPER - _MARGIN)
        steps = 1e-5 * np.array([inside[1], inside[1], inside[3], inside[3], 1.0])
        hessian = np.array([self(inside + h)[1] - self(inside - h)[1] for h in np.diag(steps)]) / (2 * steps[:, None])
        information = -(hessian + hessian.T)[np.ix_(free, free)] / 2
        if not np.isfinite(information).all() or np.linalg.eigvalsh(information).min() <= 0:
            return Maximum(estimates, None, value, converged=False, on_boundary=not free.all())
        covariance = np.linalg.inv(information)
        # A Newton step from here would be shorter than a thousandth of a standard error.
        converged = bool(gradient[free] @ covariance @ gradient[free] < 1e-6)
        errors = np.sqrt(np.diag(covariance)) if converged and free.all() else None
        return Maximum(estimates, errors, value, converged, on_boundary=not free.all())
