"""What a modeller states: the rules for all segments, one segment's terms, and what is assumed without them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from lgd_models import capital
from lgd_models._errors import require_one_of
from lgd_models.capital import AssetClass, Collateral
from lgd_models.periods import Span
from lgd_models.quantile import Distribution, Statistic
from lgd_models.regimes import Regime

Method: TypeAlias = Literal[
    "credibility",
    "rosch_scheule",
    "rosch_scheule_pit",
    "rosch_scheule_rho_1",
    "rosch_scheule_given",
    "frye",
    "frye_jacobs",
    "collateral",
    "observed",
    "covariance",
    "quantile",
    "portfolio_gross_up",
    "portfolio_observed",
    "us_benchmark",
    "haircut",
    "extrapolation",
    "eba_fallback",
    "eba_reference",
]
DatedBy: TypeAlias = Literal["peak_lgd", "peak_default_rate", "macro", "portfolio", "public_product", "user"]

USUAL_MATURITY = 2.5
LARGEST_SME = 50.0

_CLASS_OF_PRODUCT: dict[str | None, AssetClass] = {
    "residential": "residential_mortgage",
    "home_equity": "residential_mortgage",
    "credit_card": "qualifying_revolving",
    "auto": "other_retail",
    "other_consumer": "other_retail",
}
_COMMERCIAL_PROPERTY = ("commercial_real_estate", "multifamily", "construction", "nonfarm_nonresidential")


@dataclass(frozen=True, kw_only=True)
class Rules:
    """How downturns are dated and evidence is judged. Each field is the key of that name under [downturn]."""

    peak_min_defaults: int = 5
    further_peak_share: float = 0.75
    macro_years: int = 20
    macro_lasting_share: float = 0.75
    macro_merge_months: int = 6
    significance: float = 0.05
    quantile_statistic: Statistic = "kendall_tau"
    quantile_distribution: Distribution = "beta"


@dataclass(frozen=True, kw_only=True)
class Terms:
    """What is known of one segment. Each field but `product` is the key of that name in a segment's settings."""

    product: str | None = None
    """A public product, such as `residential`, from which a missing asset class is assumed."""
    asset_class: AssetClass | None = None
    collateral: Collateral | None = None
    collateral_cover: float | None = None
    subordinated: bool = False
    maturity: float | None = None
    sales: float | None = None
    dated_by: DatedBy | None = None
    periods: Sequence[Span] = ()
    drivers_at: str = "mean"
    censor_recoveries: bool = False
    sampling_noise: bool = False
    given_b: float | None = None
    given_rho: float | None = None
    collateral_volatility: float = 0.3
    collateral_correlation: float | None = None
    margin_a: float = 0.0
    margin_b: float = 0.0
    margin_c: float | None = None
    method: Method | None = None
    override: float | None = None
    reason: str | None = None

    def __post_init__(self) -> None:
        for name, kind in (("asset_class", AssetClass), ("dated_by", DatedBy), ("method", Method)):
            if (value := getattr(self, name)) is not None:
                require_one_of(get_args(kind), name, value)
        if (self.collateral is None) != (self.collateral_cover is None):
            raise ValueError("give both collateral and collateral_cover, or neither")
        if (self.method or self.override is not None) and not self.reason:
            raise ValueError("a pinned method or an override needs a reason")

    @property
    def class_used(self) -> AssetClass:
        return self.asset_class or _CLASS_OF_PRODUCT.get(self.product, "corporate")

    @property
    def maturity_used(self) -> float:
        return self.maturity or USUAL_MATURITY

    @property
    def sales_used(self) -> float:
        return self.sales or LARGEST_SME

    @property
    def assumption(self) -> str | None:
        return None if self.asset_class else f"the asset class {self.class_used} is assumed"

    @property
    def on_homes(self) -> bool:
        return self.class_used == "residential_mortgage"

    @property
    def on_commercial_property(self) -> bool:
        return self.class_used == "hvcre" or self.product in _COMMERCIAL_PROPERTY

    @property
    def secured(self) -> bool:
        return self.on_homes or self.on_commercial_property or self.product == "auto" or self.collateral is not None

    @property
    def foundation_lgd(self) -> float | None:
        return capital.foundation_lgd(
            self.class_used,
            collateral=self.collateral,
            cover=self.collateral_cover or 0,
            subordinated=self.subordinated,
        )

    def dating_rule(self, regime: Regime) -> str:
        """The rule whose periods `observed` uses."""
        return self.dated_by or ("user" if self.periods else regime.periods)

    def lgd_floor(self, regime: Regime) -> float:
        """For `class_used`. It applies only where the asset class is stated."""
        return regime.lgd_floor(self.class_used, collateral=self.collateral, cover=self.collateral_cover or 0)


@dataclass(frozen=True, slots=True)
class Anchor:
    """A long-run LGD from elsewhere, for a history of default rates alone."""

    long_run_lgd: float | None
    note: str = "the long-run LGD is assumed"
    """Where it comes from, or why there is none."""
    placeholder: bool = False
    """Nobody chose it, so the checklist does not count it as evidence."""
