"""What all sections of lgd.toml share."""

import re
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from warehouse.catalogue.item_codes import PRODUCTS


def _a_product(name: str) -> str:
    if name not in PRODUCTS:
        raise ValueError(f"should be one of {', '.join(PRODUCTS)}")
    return name


Product: TypeAlias = Annotated[str, AfterValidator(_a_product)]
Fraction: TypeAlias = Annotated[float, Field(ge=0, lt=1)]
Share: TypeAlias = Annotated[float, Field(gt=0, le=1)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def matching(pattern: str, expected: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text, re.ASCII):
            raise ValueError(f"should be {expected}")
        return text

    return AfterValidator(check)
