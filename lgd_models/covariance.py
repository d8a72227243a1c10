"""The LGD that gives the right expected loss when PD and LGD move together (Sanches and Santos 2016, equation 11)."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lgd_models._annual import rates_and_lgds

__all__ = ["Estimate", "estimate"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Estimate:
    mean_lgd: float
    """Each year counts alike."""
    mean_default_rate: float
    covariance: float
    """Of the default rate and LGD, with the number of years as divisor."""
    years: int

    @property
    def downturn_lgd(self) -> float:
        """This is the mean weighted by default rate, so it adds nothing to a long-run LGD that is weighted so."""
        return max(self.mean_lgd + self.covariance / self.mean_default_rate, 0)

    @property
    def gamma(self) -> float | None:
        """The multiple of the mean LGD; None where that is zero."""
        return self.downturn_lgd / self.mean_lgd if self.mean_lgd else None


def estimate(history: pl.DataFrame) -> Estimate:
    """Raises `NotEstimableError` with fewer than three whole years that have defaults and an LGD."""
    rates, lgds = rates_and_lgds(history)
    return Estimate(
        mean_lgd=float(lgds.mean()),
        mean_default_rate=float(rates.mean()),
        covariance=float(np.cov(rates, lgds, ddof=0)[0, 1]),
        years=rates.size,
    )
