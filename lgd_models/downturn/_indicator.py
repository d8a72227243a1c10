"""An economic series that dates a segment's downturns, or drives its model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal, Self

import polars as pl

from lgd_models._frames import require

HOW_TO_LINK = "set economy, public_product or {} in lgd.toml, and add the series"


@dataclass(frozen=True, eq=False)
class Indicator:
    name: str
    figures: pl.DataFrame
    """With `date` and `value`, as `indicators.twelve_months` gives them. Without rows, it is reported as missing."""
    worse: Literal["low", "high"]
    collateral_prices: bool = False
    lag_months: int = 6
    """As a driver. Rösch and Scheule (2008) take six months."""
    scenarios: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    """Paths that continue `figures`, by name."""
    expected: bool = True
    """Whether its lack is worth a warning where the result does not rest on it."""

    def __post_init__(self) -> None:
        require(self.figures, ["date", "value"], f"the indicator {self.name}")
        object.__setattr__(self, "figures", self.figures.drop_nulls("value").sort("date"))

    def until(self, day: date) -> Self:
        """As it was known on that day."""
        known = pl.col("date") <= day
        paths = {name: own for name, path in self.scenarios.items() if (own := path.filter(known)).height}
        return replace(self, figures=self.figures.filter(known), scenarios=paths)
