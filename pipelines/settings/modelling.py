"""The sections of lgd.toml that say how LGD is measured and predicted."""

from typing import Annotated, Literal

from pydantic import Field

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
