"""The standard normal distribution, as the factor models use it."""

import math
from typing import TypeAlias

import numpy as np
import scipy  # which loads scipy.integrate on first use
from numpy.typing import NDArray
from scipy.special import erfcx, ndtr, ndtri

Floats: TypeAlias = NDArray[np.float64]


def log_density(x: Floats) -> Floats:
    return -0.5 * (x * x + math.log(2 * math.pi))


def mills(x: Floats) -> Floats:
    """φ(x) / Φ(x), accurate far into both tails."""
    ratio: Floats = math.sqrt(2 / math.pi) / erfcx(-x / math.sqrt(2))
    return ratio


def stress(confidence: float) -> float:
    """z = Φ⁻¹(confidence)."""
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie strictly between 0 and 1, such as 0.999; got {confidence}")
    return float(ndtri(confidence))


def bivariate_cdf(h: float, k: float, correlation: float) -> float:
    """By Plackett's identity, which unlike SciPy's general routine draws no random numbers."""

    def slope(angle: float) -> float:
        return math.exp(-(h * h + k * k - 2 * h * k * math.sin(angle)) / (2 * math.cos(angle) ** 2))

    added = scipy.integrate.quad(slope, 0, math.asin(correlation), epsabs=0, epsrel=1e-10)[0] / (2 * math.pi)
    return max(float(ndtr(h) * ndtr(k) + added), 0.0)
