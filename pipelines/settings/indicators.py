"""Economic indicators: those that the public files give, and how lgd.toml adds or changes one."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

from pydantic import Field

from lgd_models.indicators import Measure
from pipelines.settings.section import Section


class Indicator(Section):
    """Under a built-in indicator's name, each key replaces only its own part."""

    series: str | None = None
    source: Literal["user", "fred", "fed_stress_test", "rvd", "censtatd", "world_bank", "hkma"] | None = None
    measure: Measure | None = None
    worse: Literal["low", "high"] | None = None
    lag_months: Annotated[int, Field(ge=0, le=60)] | None = None
    collateral_prices: bool | None = None


@dataclass(frozen=True, slots=True)
class Definition:
    options: tuple[tuple[str | None, str], ...]
    """Sources with their series, best first."""
    measure: Measure
    worse: Literal["low", "high"]
    collateral_prices: bool = False
    # The lag of Rösch and Scheule (2008).
    lag_months: int = 6


_FED = "fed_stress_test"
COMPOUNDED = (_FED, "real_gdp_growth")
"""Published as quarterly growth at a yearly rate. As an option of a built-in indicator it is made an index."""

BUILT_IN = {
    "us_gdp": Definition((("fred", "GDPC1"), COMPOUNDED), "growth", "low"),
    "us_unemployment": Definition((("fred", "UNRATE"), (_FED, "unemployment_rate")), "level", "high"),
    "us_house_prices": Definition(((_FED, "house_price_index"),), "growth", "low", collateral_prices=True),
    "us_cre_prices": Definition(
        ((_FED, "commercial_real_estate_price_index"),), "growth", "low", collateral_prices=True
    ),
    "hk_gdp": Definition((("censtatd", "real_gdp"), ("world_bank", "NYGDPMKTPSAKN")), "growth", "low"),
    "hk_overdue_loans": Definition((("hkma", "loans_od3m"), ("world_bank", "GFDD.SI.02")), "level", "high"),
    "hk_house_prices": Definition((("rvd", "private_domestic_price_index"),), "growth", "low", collateral_prices=True),
}


def definitions(own: dict[str, Indicator]) -> dict[str, Definition]:
    found = dict(BUILT_IN)
    for name, given in own.items():
        base = BUILT_IN.get(name, Definition((), "level", "high"))
        options = ((given.source, given.series),) if given.series else base.options
        stated = given.model_dump(exclude={"source", "series"}, exclude_none=True)
        found[name] = replace(base, options=options, **stated)
    return found
