"""What a regime is made of."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from lgd_models import capital
from lgd_models.capital import AssetClass, Collateral

Kind: TypeAlias = Literal[
    "method", "periods", "every_period", "long_run_floor", "lgd_floor", "pd_floor", "margin", "rwa_scale"
]
Checked: TypeAlias = Literal["primary", "secondary", "unchecked", "project"]


@dataclass(frozen=True, slots=True)
class Rule:
    kind: Kind
    subject: str | None
    """The method, the rule for periods, the asset class, or the margin's category."""
    value: float | None
    """A floor, a factor, a method's place in the order, or the margin where none is set."""
    citation: str
    checked: Checked
    """Read in the rule's own text, read in another's account of it, not checked, or this project's choice."""
    collateral: Collateral | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Regime:
    name: str
    method_order: tuple[str, ...]
    rules: tuple[Rule, ...] = ()

    def value(self, kind: Kind, subject: str | None = None, collateral: Collateral | None = None) -> float | None:
        """Of the matching rule, if there is one."""
        wanted = (kind, subject, collateral)
        return next((rule.value for rule in self.rules if (rule.kind, rule.subject, rule.collateral) == wanted), None)

    @property
    def periods(self) -> str:
        """The rule that dates the downturns for `observed`."""
        return next((rule.subject for rule in self.rules if rule.kind == "periods" and rule.subject), "peak_lgd")

    def lgd_floor(self, asset_class: AssetClass, *, collateral: Collateral | None = None, cover: float = 0) -> float:
        """Blended by the secured share, where the class has floors by collateral. Zero where it has none."""
        unsecured, secured = self.value("lgd_floor", asset_class) or 0, self.value("lgd_floor", asset_class, collateral)
        share = capital.secured_share(collateral, cover)
        return unsecured if secured is None else (1 - share) * unsecured + share * secured

    def pd_floor(self, asset_class: AssetClass) -> float:
        return self.value("pd_floor", asset_class) or 0

    @property
    def rwa_scale(self) -> float:
        return self.value("rwa_scale") or 1
