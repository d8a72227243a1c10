"""What a method is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from lgd_models import NotEstimableError, frye, rosch_scheule
from pipelines.assets.downturn.fits import Attempt
from pipelines.assets.downturn.indicator_links import Indicator
from pipelines.assets.history.segment_terms import Terms, terms_in
from pipelines.settings import Settings


@dataclass(frozen=True, slots=True, kw_only=True)
class Evidence:
    """All that is known of one segment: its rows of each table."""

    settings: Settings
    segment: dict[str, Any]
    portfolio: dict[str, Any]
    quantile: dict[str, Any]
    years: pl.DataFrame
    facilities: pl.DataFrame | None
    drivers: pl.DataFrame
    periods: pl.DataFrame
    scenarios: pl.DataFrame
    indicators: list[Indicator]
    two_factor: dict[str, Attempt[rosch_scheule.Fit]]
    frye: Attempt[frye.Fit]

    @property
    def long_run_lgd(self) -> float:
        if self.segment["long_run_lgd"] is None:
            raise NotEstimableError(self.segment["note"])
        return float(self.segment["long_run_lgd"])

    @property
    def measured(self) -> pl.DataFrame:
        """The years, for a method that needs their LGDs."""
        if not self.years["lgd"].count():
            raise NotEstimableError("there are no yearly LGDs")
        return self.years

    @property
    def confidence(self) -> float:
        return self.settings.downturn.confidence

    @property
    def terms(self) -> Terms:
        return terms_in(self.settings, self.segment)


@dataclass(frozen=True, slots=True)
class Estimate:
    downturn_lgd: float
    note: str | None = None
    objection: str | None = None
    """Why a regime should not choose it."""
    interval: Callable[[], tuple[float, float]] | None = None
    """Computed only where it is published."""
    margin: float | None = None
    periods_missed: int | None = None
