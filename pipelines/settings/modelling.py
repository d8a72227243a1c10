"""The sections of lgd.toml that say how LGD is measured, predicted and stressed."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lgd_models.capital import AssetClass, Collateral
from pipelines.settings.section import Section


class Market(Section):
    against: Literal["price_before", "par"] = "price_before"
    par: Annotated[float, Field(gt=0)] | None = None
    days_after: Annotated[int, Field(ge=1, le=3650)] = 30
    window_days: Annotated[int, Field(ge=0, le=3650)] = 15


class Prediction(Section):
    pool: str = "grade"
    categories: list[str] = []
    numbers: list[str] = []
    test_share: Annotated[float, Field(gt=0, lt=1)] = 0.3


class Segment(Section):
    """What holds for one portfolio's product."""

    lgd_basis: Literal["workout", "reported", "market", "implied_historical", "implied_market"] | None = None
    asset_class: AssetClass | None = None
    collateral: Collateral | None = None
    collateral_cover: Annotated[float, Field(gt=0, le=20)] | None = None
    subordinated: bool = False
    maturity: Annotated[float, Field(ge=1, le=5)] | None = None
    sales: Annotated[float, Field(gt=0, le=50)] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.collateral is None) != (self.collateral_cover is None):
            raise ValueError("needs both collateral and collateral_cover, or neither")
        return self
