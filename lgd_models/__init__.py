"""The mathematics of downturn LGD: Polars frames and numbers in, frames and frozen results out.

Nothing here touches a file, SQL or Dagster. The public names are those in each listed module's `__all__`.
"""

import importlib
from typing import TYPE_CHECKING

from lgd_models._errors import NotEstimableError
from lgd_models._seeds import SEEDS

if TYPE_CHECKING:
    from lgd_models import (
        capital,
        collateral,
        collateral_proxy,
        covariance,
        credibility,
        dependence,
        downturn,
        eba,
        editions,
        exposures,
        frye,
        frye_jacobs,
        history,
        indicators,
        loss_distribution,
        loss_rates,
        measures,
        notes,
        observed,
        periods,
        portfolio,
        prediction,
        quantile,
        regimes,
        rosch_scheule,
        snapshots,
        threads,
        totals,
        us_benchmark,
        validation,
        workout,
        workout_stages,
    )

__all__ = [
    "SEEDS",
    "NotEstimableError",
    "capital",
    "collateral",
    "collateral_proxy",
    "covariance",
    "credibility",
    "dependence",
    "downturn",
    "eba",
    "editions",
    "exposures",
    "frye",
    "frye_jacobs",
    "history",
    "indicators",
    "loss_distribution",
    "loss_rates",
    "measures",
    "notes",
    "observed",
    "periods",
    "portfolio",
    "prediction",
    "quantile",
    "regimes",
    "rosch_scheule",
    "snapshots",
    "threads",
    "totals",
    "us_benchmark",
    "validation",
    "workout",
    "workout_stages",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """A module is imported on first use, as parts of SciPy take a second."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return importlib.import_module(f"{__name__}.{name}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
