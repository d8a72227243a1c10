"""The curves that the warehouse does not hold, from its published parameters.

`lgd_models` has the exact forms, but importing SciPy takes longer than the whole report may. These are precise enough
to draw, and the tests hold them to that library. No figure that the report prints comes from here.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]

_Z = np.linspace(-8, 8, 8001)
_PHI = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in _Z.tolist()])
_FACTOR = np.linspace(-6, 6, 601)[None, :]
_WEIGHTS = np.exp(-(_FACTOR[0] ** 2) / 2) / np.exp(-(_FACTOR**2) / 2).sum()
# Stands in for a spread of zero, where the chance of passing a level is a step.
_TINY = 1e-9


def _cdf(z: ArrayLike) -> Floats:
    return np.asarray(np.interp(np.asarray(z, np.float64), _Z, _PHI))


def stress(confidence: float) -> float:
    return NormalDist().inv_cdf(confidence)


@dataclass(frozen=True, slots=True, kw_only=True)
class TwoFactor:
    """Rösch and Scheule (2008)."""

    gamma0: float
    omega: float
    beta0: float
    b: float
    rho: float

    def conditional_pd(self, factor: Floats) -> Floats:
        return _cdf((self.gamma0 + self.omega * factor) / math.sqrt(1 - self.omega**2))

    def conditional_lgd(self, factor: Floats) -> Floats:
        return _cdf((-self.beta0 + self.b * self.rho * factor) / math.sqrt(1 + self.b**2 * (1 - self.rho**2)))

    def exceedance(self, losses: Floats) -> Floats:
        """The chance of a yearly loss above each level: that LGD passes level / CPD(f), averaged over f."""
        needed = losses[:, None] / self.conditional_pd(_FACTOR)
        spread = max(self.b * math.sqrt(1 - self.rho**2), _TINY)
        chance = _cdf((self.b * self.rho * _FACTOR - self.beta0 - np.interp(needed, _PHI, _Z)) / spread)
        return np.asarray((np.where(needed < 1, chance, 0) * _WEIGHTS).sum(axis=1))


def downturn_lgd_given(expected_lgd: float, b: Floats, rho: float, confidence: float) -> Floats:
    """Their equation 12."""
    centre = np.interp(expected_lgd, _PHI, _Z) * np.sqrt(1 + b**2)
    return _cdf((centre + b * rho * stress(confidence)) / np.sqrt(1 + b**2 * (1 - rho**2)))


def fitted_recovery(form: str, intercept: float, slope: float, curvature: float | None, rates: Floats) -> Floats:
    """A row of marts.dependence_regressions."""
    line = intercept + slope * (np.log(rates) if form == "logarithmic" else rates) + (curvature or 0) * rates**2
    return np.asarray(np.exp(line) if form == "exponential" else line)
