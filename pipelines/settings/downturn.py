"""The sections of lgd.toml that say how LGD is stressed: [downturn], and each segment's own."""

from datetime import date
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from lgd_models.capital import AssetClass, Collateral
from lgd_models.downturn import DatedBy, Method, Rules, Terms
from lgd_models.quantile import Distribution, Statistic
from lgd_models.validation import Judgement
from pipelines.settings.section import Fraction, Product, Section, Share, matching

_Reason: TypeAlias = Annotated[str, matching(r"(?s)\s*\S.*", "a reason in words")]


class Validation(Section):
    shortfall_limit: Share = 0.1
    sensitivity_limit: Share = 0.05
    evidence: dict[Judgement, _Reason] = {}


class UserPeriod(Section):
    start: date
    end: date
    reason: _Reason

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError("has a period that ends before it starts")
        return self


class Shared(Section):
    """Under [downturn] these hold for every segment that does not set its own."""

    economy: Literal["us", "hong_kong"] | None = None
    indicators: list[str] | None = None
    drivers: list[str] | None = None
    drivers_at: str = Terms.drivers_at
    dated_by: DatedBy | None = None
    periods: list[UserPeriod] = []
    censor_recoveries: bool = False
    sampling_noise: bool = False
    given_b: Annotated[float, Field(ge=0, le=20)] | None = None
    given_rho: Annotated[float, Field(ge=-1, le=1)] | None = None
    collateral_volatility: Share = Terms.collateral_volatility
    collateral_correlation: Fraction | None = None
    margin_a: Fraction = 0.0
    margin_b: Fraction = 0.0
    margin_c: Fraction | None = None

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({period.start for period in self.periods}) < len(self.periods):
            raise ValueError("has two periods that start on one day")
        if any(len(set(names)) < len(names) for names in (self.indicators or [], self.drivers or [])):
            raise ValueError("names an indicator twice")
        return self


class Downturn(Shared):
    regime: str = "basel"
    confidence: Annotated[float, Field(gt=0.5, lt=1)] = 0.999
    peak_min_defaults: Annotated[int, Field(ge=1)] = Rules.peak_min_defaults
    further_peak_share: Share = Rules.further_peak_share
    macro_years: Annotated[int, Field(ge=20, le=200)] = Rules.macro_years
    macro_lasting_share: Share = Rules.macro_lasting_share
    macro_merge_months: Annotated[int, Field(ge=0, le=60)] = Rules.macro_merge_months
    significance: Annotated[float, Field(gt=0, lt=1)] = Rules.significance
    quantile_statistic: Statistic = Rules.quantile_statistic
    quantile_distribution: Distribution = Rules.quantile_distribution


class Segment(Shared):
    """What holds for one portfolio's product."""

    lgd_basis: Literal["workout", "reported", "market", "implied_historical", "implied_market"] | None = None
    asset_class: AssetClass | None = None
    collateral: Collateral | None = None
    collateral_cover: Annotated[float, Field(gt=0, le=20)] | None = None
    subordinated: bool = False
    maturity: Annotated[float, Field(ge=1, le=5)] | None = None
    sales: Annotated[float, Field(gt=0, le=50)] | None = None
    public_product: Product | None = None
    public_portfolio: str = "us_all_banks"
    method: Method | None = None
    override: Annotated[float, Field(ge=0, le=1.5)] | None = None
    reason: _Reason | None = None
    initial_gauc: Share | None = None
    evidence: dict[Judgement, _Reason] = {}
    benchmark: bool | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.collateral is None) != (self.collateral_cover is None):
            raise ValueError("needs both collateral and collateral_cover, or neither")
        if (self.method or self.override is not None) and not self.reason:
            raise ValueError("needs a reason for its method or override")
        return self

    def within(self, downturn: Downturn) -> Self:
        unset = (name for name in Shared.model_fields if name not in self.model_fields_set)
        return self.model_copy(update={name: getattr(downturn, name) for name in unset})
