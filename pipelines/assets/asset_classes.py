"""A segment's IRB asset class and terms, and what is assumed where the user has not stated them."""

from dataclasses import dataclass

from lgd_models import capital
from lgd_models.capital import AssetClass
from pipelines.settings.modelling import Segment

_OF_PUBLIC_PRODUCTS: dict[str, AssetClass] = {
    "residential": "residential_mortgage",
    "home_equity": "residential_mortgage",
    "credit_card": "qualifying_revolving",
    "auto": "other_retail",
    "other_consumer": "other_retail",
}
USUAL_MATURITY = 2.5
LARGEST_SME = 50.0


@dataclass(frozen=True, slots=True)
class Terms:
    asset_class: AssetClass
    stated: bool
    own: Segment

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


def terms_of(own: Segment, product: str) -> Terms:
    return Terms(own.asset_class or _OF_PUBLIC_PRODUCTS.get(product, "corporate"), own.asset_class is not None, own)
