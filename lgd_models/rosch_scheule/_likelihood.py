"""Maximum likelihood for the two-factor model of Rösch and Scheule (2008), equations 13 to 15.

The joint density factorises. The probit recovery x is Normal(β0 + βd, s²), with s² = b² plus any sampling noise. Given
x, the default factor F is Normal(-r z, 1 - r²), where z is x standardised and r = ρ b / s. A year without a recovery
leaves F standard normal, and a censored recovery is integrated over the tail beyond its limit.

The parameters are `PARAMETERS`, then each driver's γ, then each driver's β.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # which loads scipy.optimize on first use
from numpy.typing import NDArray
from scipy.special import roots_legendre

from lgd_models._default_likelihood import YearlyLikelihood
from lgd_models._normal import Floats, log_density

PARAMETERS = ("gamma0", "omega", "beta0", "b", "rho")

_LOWER = [-8.0, 1e-4, -8.0, 1e-6, -0.9999]
_UPPER = [8.0, 0.99, 8.0, 20.0, 0.9999]
# The likelihood is flat near omega = 0 and rho = ±1, so a search stops short of those bounds.
_MARGIN = [1e-3, 1e-3, 1e-3, 1e-6, 1e-3]
_STEEPEST = 20.0
_TAIL_LENGTH, _TAIL_NODES = 12, 128


@dataclass(frozen=True, slots=True)
class Maximum:
    estimates: Floats
    covariance: Floats | None
    log_likelihood: float
    converged: bool
    on_boundary: bool


class TwoFactorLikelihood:
    """Each array has a row per year. `probit_recoveries` is NaN in a year without one, `drivers` are standardised, and
    `tails` is 1 where the recovery is only known to lie above its value, -1 where below, and else 0.
    """

    def __init__(
        self,
        defaults_of: Callable[[NDArray[np.intp]], YearlyLikelihood],
        probit_recoveries: Floats,
        drivers: Floats,
        noise: Floats,
        tails: Floats,
    ) -> None:
        # A censored year becomes one row for each node of the integral over its tail.
        sizes = np.where(tails == 0, 1, _TAIL_NODES)
        self._year, self._starts = np.repeat(np.arange(sizes.size), sizes), np.cumsum(sizes) - sizes
        node, tail = np.arange(self._year.size) - self._starts[self._year], tails[self._year]
        nodes, weights = roots_legendre(_TAIL_NODES) if tails.any() else (np.zeros(1), np.ones(1))
        self._offset = tail * (nodes[node] + 1) * _TAIL_LENGTH / 2
        self._log_weight = np.abs(tail) * np.log(weights[node] * _TAIL_LENGTH / 2)
        self._x, self._drivers, self._noise = (values[self._year] for values in (probit_recoveries, drivers, noise))
        self._seen = ~np.isnan(self._x)
        self._exact = self._seen & (tail == 0)
        self._defaults = defaults_of(self._year)
        slopes = 2 * drivers.shape[1]
        self._lower, self._upper = np.array(_LOWER + [-_STEEPEST] * slopes), np.array(_UPPER + [_STEEPEST] * slopes)
        self._margin = np.array(_MARGIN + [1e-3] * slopes)

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient."""
        value, gradient = self._evaluate(*self._terms(parameters))
        return float(value), gradient

    def _each(self, sets: Floats) -> tuple[Floats, Floats]:
        """The same for each row of parameters, at once and to the last digit."""
        terms = zip(*map(self._terms, sets), strict=True)
        return self._evaluate(*(np.array(term).reshape(len(sets), -1) for term in terms))

    def _terms(self, parameters: Floats) -> tuple[Floats, ...]:
        """Powers and matrix products, which may round differently when taken for several sets together."""
        gamma0, omega, beta0, b, rho = parameters[:5]
        first_beta = 5 + self._drivers.shape[1]
        threshold = gamma0 + self._drivers @ parameters[5:first_beta]
        residual = self._x - beta0 - self._drivers @ parameters[first_beta:]
        scale = 1 / np.sqrt(1 - omega**2)
        return omega, b, rho, threshold, residual, np.sqrt(b**2 + self._noise), scale, scale**3

    def _evaluate(self, *terms: Floats) -> tuple[Floats, Floats]:
        (omega, b, rho, threshold, residual, s, scale, scale_cubed), seen = terms, self._seen
        score = np.where(seen, residual / s, 0.0)
        z, r = score + self._offset, seen * rho * b / s
        loading, spread = omega * scale, np.sqrt(1 - r**2)
        value, by_mean, by_deviation = self._defaults(threshold * scale - loading * r * z, loading * spread)
        value = value + seen * log_density(z) - self._exact * np.log(s) + self._log_weight

        by_z = seen * (-z - by_mean * loading * r)
        by_r = seen * -loading * (by_mean * z + by_deviation * r / spread)
        by_s = -(by_z * score + self._exact + by_r * r) / s
        gradient = [
            by_mean * scale,
            (by_mean * (threshold * omega - r * z) + by_deviation * spread) * scale_cubed,
            -by_z / s,
            (by_s * b + by_r * rho) / s,
            by_r * b / s,
            *(driver * by_mean * scale for driver in self._drivers.T),
            *(driver * -by_z / s for driver in self._drivers.T),
        ]
        yearly = np.logaddexp.reduceat(value, self._starts, axis=-1)
        shares = np.exp(value - yearly.take(self._year, axis=-1))
        return yearly.sum(axis=-1), np.ascontiguousarray((np.array(gradient) * shares).sum(axis=-1).T)

    def maximise(self, start: Floats) -> Maximum:
        start = np.clip(start, self._lower + 10 * self._margin, self._upper - 10 * self._margin)
        units = _units(start)

        def objective(scaled: Floats) -> tuple[float, Floats]:
            value, gradient = self(scaled * units)
            return -value, -gradient * units

        search = scipy.optimize.minimize(
            objective,
            start / units,
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(self._lower / units, self._upper / units, strict=True)),
            options={"ftol": 1e-14, "gtol": 1e-8, "maxiter": 1000},
        )
        best = self.at(search.x * units)
        if best.covariance is None:
            return best
        # The search stops some 1e-8 short, at a point that depends on rounding. A run must reproduce to 1e-9.
        estimates = best.estimates
        for _ in range(2):
            estimates = estimates + best.covariance @ self(estimates)[1]
        return self.at(estimates)

    def at(self, estimates: Floats) -> Maximum:
        """Judge a candidate maximum, and take its covariance from the observed information."""
        inside = np.clip(estimates, self._lower, self._upper)
        free = (estimates > self._lower + self._margin) & (estimates < self._upper - self._margin)
        steps = 1e-5 * _units(inside)
        values, gradients = self._each(np.vstack([inside, inside + np.diag(steps), inside - np.diag(steps)]))
        value, gradient, (above, below) = float(values[0]), gradients[0], np.split(gradients[1:], 2)
        # Differencing magnifies rounding: with a million obligors, a change in the last digit of the gradient moves the
        # standard errors by 1e-6. So earlier runs reproduce only while its arithmetic stays exactly as it is.
        hessian = (above - below) / (2 * steps[:, None])
        information = -(hessian + hessian.T)[np.ix_(free, free)] / 2
        if not np.isfinite(information).all() or np.linalg.eigvalsh(information).min() <= 0:
            return Maximum(estimates, None, value, converged=False, on_boundary=not free.all())
        covariance = np.linalg.inv(information)
        # A Newton step from here would be shorter than a thousandth of a standard error.
        converged = bool(gradient[free] @ covariance @ gradient[free] < 1e-6)
        return Maximum(estimates, covariance if converged and free.all() else None, value, converged, not free.all())


def _units(parameters: Floats) -> Floats:
    """Working in units of each parameter's own size keeps a very small b or omega well conditioned."""
    omega, b, drivers = parameters[1], parameters[3], (parameters.size - 5) // 2
    return np.array([omega, omega, b, b, 1.0] + [omega] * drivers + [b] * drivers)
