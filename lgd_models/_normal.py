"""The standard normal distribution, as the factor models use it."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx, ndtri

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
