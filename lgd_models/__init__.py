"""The mathematics of downturn LGD: Polars frames and numbers in, frames and frozen results out.

Nothing here touches a file, SQL or Dagster. The public names are those in each listed module's `__all__`.
"""

from lgd_models import (
    capital,
    collateral_proxy,
    frye_jacobs,
    history,
    loss_rates,
    measures,
    observed,
    periods,
    portfolio,
    prediction,
    regimes,
    rosch_scheule,
    us_benchmark,
    workout,
)
from lgd_models._errors import NotEstimableError

__all__ = [
    "NotEstimableError",
    "capital",
    "collateral_proxy",
    "frye_jacobs",
    "history",
    "loss_rates",
    "measures",
    "observed",
    "periods",
    "portfolio",
    "prediction",
    "regimes",
    "rosch_scheule",
    "us_benchmark",
    "workout",
]
