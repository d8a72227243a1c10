"""A large portfolio's yearly loss per unit of exposure, CPD(F) × LGD(X), under the two-factor model. No simulation.

The factors are written as F = aU + cV and X = aU - cV, with U and V independent. The loss rises with U, so for each V
there is one U at which it passes a given level, and the chance of passing it is an integral over V alone.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # which loads scipy.optimize on first use
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, roots_legendre

from lgd_models._normal import Floats, log_density, mills, stress
from lgd_models.rosch_scheule import Model

__all__ = ["Measures", "exceedance", "measures"]

_REACH, _MOST_STEPS = 9.0, 100
# At -1 the loss no longer rises with U.
_LOWEST_RHO = -0.9999
_NODES, _WEIGHTS = roots_legendre(48)


@dataclass(frozen=True, slots=True, kw_only=True)
class Measures:
    expected_loss: float
    value_at_risk: float
    expected_shortfall: float
    """The mean loss beyond the value at risk."""

    @property
    def unexpected_loss(self) -> float:
        """The economic capital."""
        return self.value_at_risk - self.expected_loss


class _Plane:
    def __init__(self, model: Model) -> None:
        rho = max(model.rho, _LOWEST_RHO)
        self._model, self._a, self._c = model, math.sqrt((1 + rho) / 2), math.sqrt((1 - rho) / 2)
        self._v = np.arange(-_REACH, _REACH, min(0.1, self._a / 3))[:, None]
        density = np.exp(log_density(self._v))
        self._weights = density / density.sum()
        self._last = np.zeros_like(self._v)

    def log_loss(self, f: Floats, x: Floats) -> Floats:
        m = self._model
        return log_ndtr((m.gamma0 + m.omega * f) / math.sqrt(1 - m.omega**2)) + log_ndtr(m.b * x - m.beta0)

    def _along(self, u: Floats) -> Floats:
        return self.log_loss(self._a * u + self._c * self._v, self._a * u - self._c * self._v)

    def _crossing(self, log_loss: float) -> Floats:
        """The log of the loss is concave in U, so Newton's steps cannot fail. They start from the last crossing."""
        m, u = self._model, self._last
        scale = 1 / math.sqrt(1 - m.omega**2)
        for _ in range(_MOST_STEPS):
            f, x = self._a * u + self._c * self._v, self._a * u - self._c * self._v
            slope = m.omega * scale * mills((m.gamma0 + m.omega * f) * scale) + m.b * mills(m.b * x - m.beta0)
            step = (log_loss - self.log_loss(f, x)) / np.maximum(self._a * slope, 1e-200)
            before, u = u, np.clip(u + step, -_REACH, _REACH)
            if np.abs(u - before).max() < 1e-8:
                break
        self._last = u
        return u

    def beyond(self, log_loss: float) -> float:
        return float((self._weights * ndtr(-self._crossing(log_loss))).sum())

    def excess(self, log_loss: float) -> float:
        """The mean of the loss less this level, where that is above zero."""
        start = self._crossing(log_loss)
        half = (_REACH - start) / 2
        u = start + half * (_NODES + 1)
        above = np.maximum(np.exp(self._along(u)) - math.exp(log_loss), 0)
        return float((self._weights * half * _WEIGHTS * np.exp(log_density(u)) * above).sum())


def measures(model: Model, confidence: float = 0.999) -> Measures:
    """Expected loss, and value at risk and expected shortfall at `confidence`. A ρ below -0.9999 is taken as that."""
    stress(confidence)
    plane, ends = _Plane(model), np.array([-_REACH, _REACH])
    low, high = plane.log_loss(ends, ends).tolist()
    if high - low > 1e-9:
        high = scipy.optimize.brentq(
            lambda level: plane.beyond(level) - (1 - confidence), low - 1e-9, high + 1e-9, xtol=1e-11
        )
    return Measures(
        expected_loss=model.expected_loss,
        value_at_risk=math.exp(high),
        expected_shortfall=math.exp(high) + plane.excess(high) / (1 - confidence),
    )


def exceedance(model: Model, losses: ArrayLike) -> Floats:
    """The chance of a loss above each of `losses`."""
    plane, levels = _Plane(model), np.asarray(losses, np.float64)
    if np.isnan(levels).any():
        raise ValueError("losses must be numbers")
    return np.reshape([plane.beyond(math.log(level)) if level > 0 else 1.0 for level in levels.flat], levels.shape)
