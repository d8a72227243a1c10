"""From several methods' estimates to one downturn LGD, by a regulatory regime's rules."""

from collections.abc import Mapping
from dataclasses import dataclass

from lgd_models._errors import NotEstimableError

__all__ = ["BASEL", "Choice", "Regime", "choose"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Regime:
    name: str
    method_order: tuple[str, ...]


# Basel II paragraph 468 sets the floor. It prescribes no method: the order is this library's, richest evidence first.
BASEL = Regime(name="basel", method_order=("rosch_scheule", "observed", "frye_jacobs", "us_benchmark"))


@dataclass(frozen=True, slots=True, kw_only=True)
class Choice:
    method: str
    downturn_lgd: float
    binding_rule: str
    """What set the value: the method's name, or `long_run_floor`."""


def choose(usable: Mapping[str, float], long_run_lgd: float, regime: Regime = BASEL) -> Choice:
    """Take the regime's first method among the `usable` estimates, and never go below the long-run average."""
    for method in regime.method_order:
        if method in usable:
            rule = "long_run_floor" if usable[method] < long_run_lgd else method
            return Choice(method=method, downturn_lgd=max(usable[method], long_run_lgd), binding_rule=rule)
    raise NotEstimableError(f"none of {', '.join(regime.method_order)} is usable")
