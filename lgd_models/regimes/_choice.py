"""The steps from the long-run average to the final value."""

import math
from collections.abc import Collection, Mapping
from dataclasses import astuple, dataclass, field

from lgd_models._errors import NotEstimableError
from lgd_models.regimes._regime import Regime
from lgd_models.regimes._rules import BASEL


@dataclass(frozen=True, slots=True, kw_only=True)
class Margins:
    """Margins of conservatism, in LGD: for data and method, for change, and for estimation error."""

    a: float = 0
    b: float = 0
    c: float = 0

    def __post_init__(self) -> None:
        if not all(0 <= margin < math.inf for margin in astuple(self)):
            raise ValueError(f"a margin must be a finite fraction, not below 0; got {self}")


@dataclass(frozen=True, slots=True)
class Move:
    rule: str
    lgd: float
    """After this rule."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Choice:
    method: str
    downturn_lgd: float
    binding_rule: str
    """What set the value before margins: the method's name, `override`, `long_run_floor` or `regime_floor`."""
    moves: tuple[Move, ...] = field(default=(), compare=False)


def choose(
    usable: Mapping[str, float],
    long_run_lgd: float,
    regime: Regime = BASEL,
    *,
    floor: float = 0,
    margins: Margins | None = None,
    method_margins: Mapping[str, float] | None = None,
    partial: Collection[str] = (),
    pinned: str | None = None,
    override: float | None = None,
) -> Choice:
    """Take the regime's first method among the `usable` estimates, apply both floors, and add the margins.

    Of methods that share a place in the order, the highest counts.

    `method_margins` belong to single methods, and are added before the floors. A `partial` method leaves a downturn
    period out: where the regime wants every period, the next method counts if it is higher, unless that is the last
    resort. A `pinned` method replaces the order. An `override` replaces the estimate and all margins, but no floor.
    """
    own_margin = method_margins or {}
    order = [pinned] if pinned else regime.method_order
    if not (methods := [method for method in order if method in usable]):
        raise NotEstimableError(f"none of {', '.join(order)} is usable")
    rivals = [method for method in methods if method in regime.level_with(methods[0])]
    if regime.value("every_period") and any(method in partial for method in rivals):
        rivals += [rival for rival in methods[len(rivals) :][:1] if rival != order[-1]]
    method = max(rivals, key=lambda name: usable[name] + own_margin.get(name, 0))

    moves, binding = [Move("long_run", long_run_lgd), Move("method", usable[method])], method
    if override is not None:
        moves, binding = [*moves, Move("override", override)], "override"
    elif method in own_margin:
        moves.append(Move("method_margin", usable[method] + own_margin[method]))
    for rule, least in (("long_run_floor", long_run_lgd), ("regime_floor", floor)):
        binding = rule if least > moves[-1].lgd else binding
        moves.append(Move(rule, max(least, moves[-1].lgd)))
    if override is None:
        for category, margin in zip("abc", astuple(margins or Margins()), strict=True):
            moves.append(Move(f"margin_{category}", moves[-1].lgd + margin))
    return Choice(method=method, downturn_lgd=moves[-1].lgd, binding_rule=binding, moves=tuple(moves))
