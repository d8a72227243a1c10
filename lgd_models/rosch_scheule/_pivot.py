"""An interval for the two-factor model's downturn LGD that holds with few years.

The years' probit default rates and recoveries are bivariate normal, so their covariance has an inverse-Wishart pivot.
Sampling noise is part of what was observed: it is added before the draws, and taken off each of them.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from lgd_models._errors import NotEstimableError
from lgd_models._normal import Floats
from lgd_models._seeds import SEEDS

_DRAWS = 20_000


@dataclass(frozen=True, slots=True)
class Sample:
    """The years that had a recovery."""

    drivers: Floats
    default_noise: float
    recovery_noise: float
    """Each noise is the mean sampling variance of a year's probit."""

    def downturn_lgds(self, omega: float, beta: float, b: float, rho: float, z: float, at: Floats) -> Floats:
        """Seeded draws, where the drivers stand `at` these values and the mean probit recovery there is `beta`."""
        years, count = self.drivers.shape
        if (freedom := years - count - 1) < 2:
            raise NotEstimableError("too few years for an interval")
        centred, away = self.drivers - self.drivers.mean(axis=0), at - self.drivers.mean(axis=0)
        leverage = 1 / years + away @ np.linalg.solve(centred.T @ centred, away)
        loading = omega / np.sqrt(1 - omega**2)
        shared = -0.9999 * rho * b * loading
        observed = np.array([[loading**2 + self.default_noise, shared], [shared, b**2 + self.recovery_noise]])
        (first, below, second, normal), root = _draws(freedom), np.linalg.cholesky(years * observed)
        # The drawn covariance is T T', with T the triangle of `root` times the inverse of Bartlett's.
        top, left, right = root[0, 0] * first, root[1, 0] * first + root[1, 1] * below, root[1, 1] * second
        variance = left**2 + right**2
        mean = beta + np.sqrt(variance * leverage) * normal
        spread = np.sqrt(np.maximum(variance - self.recovery_noise, 0))
        systematic = -top * left / np.sqrt(np.maximum(top**2 - self.default_noise, 1e-12))
        systematic = np.clip(systematic, -spread, spread)
        return np.asarray(ndtr((systematic * z - mean) / np.sqrt(1 + spread**2 - systematic**2)))


@lru_cache(maxsize=32)
def _draws(freedom: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The three entries of the inverse of Bartlett's triangle, and a normal. The order of drawing is SciPy's."""
    random = np.random.default_rng(SEEDS["rosch_scheule_interval"])
    below = random.normal(size=_DRAWS)
    first, second = 1 / np.sqrt(random.chisquare([freedom - 1, freedom], size=(_DRAWS, 2))).T
    return first, -below * first * second, second, random.standard_normal(_DRAWS)
