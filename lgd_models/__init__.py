"""The mathematics of downturn LGD: Polars frames and numbers in, frames and frozen results out.

Nothing here touches a file, SQL or Dagster. The public names are those in each listed module's `__all__`.
"""

from lgd_models import (
    capital,
    collateral,
    collateral_proxy,
    covariance,
    dependence,
    eba,
    frye,
    frye_jacobs,
    history,
    indicators,
    loss_distribution,
    loss_rates,
    measures,
    observed,
    periods,
    portfolio,
    prediction,
    quantile,
    regimes,
    rosch_scheule,
    us_benchmark,
    validation,
    workout,
)
from lgd_models._errors import NotEstimableError
from lgd_models._seeds import SEEDS

__all__ = [
    "SEEDS",
    "NotEstimableError",
    "capital",
    "collateral",
    "collateral_proxy",
    "covariance",
    "dependence",
    "eba",
    "frye",
    "frye_jacobs",
    "history",
    "indicators",
    "loss_distribution",
    "loss_rates",
    "measures",
    "observed",
    "periods",
    "portfolio",
    "prediction",
    "quantile",
    "regimes",
    "rosch_scheule",
    "us_benchmark",
    "validation",
    "workout",
]
