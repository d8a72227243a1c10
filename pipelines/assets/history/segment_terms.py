"""A segment's IRB asset class and terms, and what is assumed where the user has not stated them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lgd_models import capital
from lgd_models.capital import AssetClass
from lgd_models.regimes import Regime
from pipelines.settings import Settings
from pipelines.settings.downturn import Segment

_OF_PUBLIC_PRODUCTS: dict[str, AssetClass] = {
    "residential": "residential_mortgage",
    "home_equity": "residential_mortgage",
    "credit_card": "qualifying_revolving",
    "auto": "other_retail",
    "other_consumer": "other_retail",
}
COMMERCIAL_PROPERTY = ("commercial_real_estate", "multifamily", "construction", "nonfarm_nonresidential")
USUAL_MATURITY = 2.5
LARGEST_SME = 50.0


@dataclass(frozen=True, slots=True)
class Terms:
    asset_class: AssetClass
    stated: bool
    own: Segment
    product: str
    """The public product, if the segment is mapped to one."""

    @property
    def assumption(self) -> str | None:
        return None if self.stated else f"the asset class {self.asset_class} is assumed"

    @property
    def maturity(self) -> float:
        return self.own.maturity or USUAL_MATURITY

    @property
    def sales(self) -> float:
        return self.own.sales or LARGEST_SME

    @property
    def foundation_lgd(self) -> float | None:
        own = self.own
        return capital.foundation_lgd(
            self.asset_class, collateral=own.collateral, cover=own.collateral_cover or 0, subordinated=own.subordinated
        )

    @property
    def secured(self) -> bool:
        by_kind = self.asset_class in ("residential_mortgage", "hvcre") or self.product in (
            *COMMERCIAL_PROPERTY,
            "auto",
        )
        return by_kind or self.own.collateral is not None

    def lgd_floor(self, regime: Regime) -> float:
        return regime.lgd_floor(self.asset_class, collateral=self.own.collateral, cover=self.own.collateral_cover or 0)


def terms_of(own: Segment, product: str, stated: AssetClass | None = None) -> Terms:
    """`stated` is the exposures' class, which gives way to the settings'."""
    product, stated = own.public_product or product, own.asset_class or stated
    return Terms(stated or _OF_PUBLIC_PRODUCTS.get(product, "corporate"), stated is not None, own, product)


def terms_in(settings: Settings, segment: Mapping[str, Any]) -> Terms:
    """From a row of core.segments."""
    stated = segment["asset_class"] if segment["asset_class_stated"] else None
    return terms_of(settings.of(segment["portfolio"], segment["product"]), segment["product"], stated)
