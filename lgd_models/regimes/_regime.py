"""What a regime is made of."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

from lgd_models import capital
from lgd_models._errors import require_one_of
from lgd_models.capital import AssetClass, Collateral

Kind: TypeAlias = Literal[
    "method",
    "periods",
    "every_period",
    "long_run_floor",
    "lgd_floor",
    "pd_floor",
    "margin",
    "standard_error",
    "reference_value",
    "foundation_only",
    "rwa_scale",
]
Checked: TypeAlias = Literal["primary", "secondary", "unchecked", "project", "user"]


@dataclass(frozen=True, slots=True)
class Rule:
    kind: Kind
    subject: str | None
    """The method, the rule for periods, the asset class, or the margin's category."""
    value: float | None
    """A floor, a factor, a margin, or a method's place in the order. Of methods in one place, the highest counts."""
    citation: str
    checked: Checked
    """Read in the rule's own text, read in another's account of it, not checked, this project's choice or a user's."""
    collateral: Collateral | None = None

    @property
    def _topic(self) -> tuple[Kind, str | None]:
        """There is one order of methods, and one of most other rules. Floors and margins go by their subject."""
        return self.kind, self.subject if self.kind in ("lgd_floor", "pd_floor", "margin", "foundation_only") else None


@dataclass(frozen=True, slots=True, kw_only=True)
class Regime:
    name: str
    method_order: tuple[str, ...]
    rules: tuple[Rule, ...] = ()

    def value(self, kind: Kind, subject: str | None = None, collateral: Collateral | None = None) -> float | None:
        """Of the matching rule, if there is one."""
        wanted = (kind, subject, collateral)
        return next((rule.value for rule in self.rules if (rule.kind, rule.subject, rule.collateral) == wanted), None)

    def subject(self, kind: Kind) -> str | None:
        """Of the first rule of that kind, if there is one."""
        return next((rule.subject for rule in self.rules if rule.kind == kind and rule.subject), None)

    def amended(self, rules: Iterable[Rule], name: str | None = None) -> Self:
        """With these rules in place of those on the same matter: the whole order, or all of a class's LGD floors."""
        given = tuple(rules)
        topics = {rule._topic for rule in given}
        kept = (rule for rule in self.rules if rule._topic not in topics)
        order = tuple(rule.subject for rule in given if rule.kind == "method" and rule.subject)
        return replace(self, name=name or self.name, method_order=order or self.method_order, rules=(*given, *kept))

    def level_with(self, method: str) -> tuple[str, ...]:
        """The methods in its place of the order, itself among them."""
        place = self.value("method", method)
        return tuple(one for one in self.method_order if place and self.value("method", one) == place) or (method,)

    def order_up_to(self, method: str) -> tuple[str, ...]:
        """The methods that are reached before it is chosen: the order as far as its place, with all in that place."""
        require_one_of(self.method_order, "method", method)
        return self.method_order[: self.method_order.index(self.level_with(method)[-1]) + 1]

    @property
    def periods(self) -> str:
        """The rule that dates the downturns for `observed`."""
        return self.subject("periods") or "peak_lgd"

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
