"""The model's closed forms."""

import math
from dataclasses import dataclass

from scipy.special import ndtr, ndtri

from lgd_models._errors import NotEstimableError
from lgd_models._normal import bivariate_cdf, stress


def downturn_lgd(beta0: float, b: float, rho: float, *, confidence: float = 0.999) -> float:
    """The expected LGD when the default factor stands at its `confidence` quantile."""
    if not (math.isfinite(beta0) and 0 <= b < math.inf and -1 <= rho <= 1):
        raise ValueError(f"need a finite beta0, b >= 0 and rho from -1 to 1; got {beta0}, {b} and {rho}")
    return float(ndtr((-beta0 + b * rho * stress(confidence)) / math.sqrt(1 + b**2 * (1 - rho**2))))


def downturn_lgd_given(expected_lgd: float, b: float, rho: float, *, confidence: float = 0.999) -> float:
    """The same from any expected LGD, with a b and ρ from elsewhere (equation 12)."""
    if not 0 < expected_lgd < 1:
        raise NotEstimableError(f"needs an expected LGD above 0 and below 1, has {expected_lgd:.4g}")
    return downturn_lgd(-float(ndtri(expected_lgd)) * math.sqrt(1 + b**2), b, rho, confidence=confidence)


@dataclass(frozen=True, slots=True, kw_only=True)
class Model:
    """Five parameters. Where there are drivers, their terms are inside `gamma0` and `beta0`."""

    gamma0: float
    omega: float
    beta0: float
    b: float
    rho: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.gamma0) and 0 <= self.omega < 1):
            raise ValueError(f"need a finite gamma0 and omega from 0 to below 1; got {self.gamma0} and {self.omega}")
        self.downturn_lgd()

    @property
    def pd(self) -> float:
        return float(ndtr(self.gamma0))

    @property
    def expected_lgd(self) -> float:
        return float(ndtr(-self.beta0 / math.hypot(1, self.b)))

    @property
    def expected_loss(self) -> float:
        """Per unit of exposure. Equation 17 of the paper misprints 1 - b² for 1 + b²."""
        width = math.hypot(1, self.b)
        return bivariate_cdf(self.gamma0, -self.beta0 / width, self.rho * self.omega * self.b / width)

    def conditional_pd(self, confidence: float = 0.999) -> float:
        return float(ndtr((self.gamma0 + self.omega * stress(confidence)) / math.sqrt(1 - self.omega**2)))

    def downturn_lgd(self, confidence: float = 0.999) -> float:
        return downturn_lgd(self.beta0, self.b, self.rho, confidence=confidence)
