"""The regime's one number, the steps to it, and what a reader must know about it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property

from lgd_models import history, regimes
from lgd_models._errors import NotEstimableError
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._methods.value import Value
from lgd_models.notes import joined

_LAST_RESORTS = {
    "us_benchmark": "the formula 0.08 + 0.92 × long-run LGD",
    "eba_fallback": "the long-run LGD plus 15 points, which is the least that the guidelines allow",
}


@dataclass(frozen=True)
class Final:
    evidence: Evidence
    values: Mapping[str, Value]
    """By method."""

    @property
    def floor(self) -> float:
        terms = self.evidence.terms
        return terms.lgd_floor(self.evidence.regime) if terms.asset_class else 0

    @property
    def pinned(self) -> str | None:
        method = self.evidence.terms.method
        return method if method and self.values[method].downturn_lgd is not None else None

    @cached_property
    def margin_c(self) -> tuple[float, str | None]:
        """With where it comes from, if not from the terms."""
        stated, least = self.evidence.terms.margin_c, self.evidence.regime.value("margin", "c") or 0
        if stated is not None or not least:
            return stated or 0, None
        with suppress(NotEstimableError):
            if (error := history.long_run_error(self.evidence.years)) > least:
                return error, "the standard error of the long-run LGD"
        return least, "assumed, as the least that is used where margin_c is not set"

    @cached_property
    def choice(self) -> regimes.Choice | None:
        terms, long_run, values = self.evidence.terms, self.evidence.long_run[0], self.values.items()
        if long_run is None:
            if terms.override is None:
                return None
            value, rule = max((terms.override, "override"), (self.floor, "regime_floor"), key=lambda one: one[0])
            moves = (regimes.Move("override", terms.override), regimes.Move("regime_floor", value))
            return regimes.Choice(method="", downturn_lgd=value, binding_rule=rule, moves=moves)
        return regimes.choose(
            {
                name: one.downturn_lgd
                for name, one in values
                if one.downturn_lgd is not None and (one.usable or name == self.pinned)
            },
            long_run,
            self.evidence.regime,
            floor=self.floor,
            margins=regimes.Margins(a=terms.margin_a, b=terms.margin_b, c=self.margin_c[0]),
            method_margins={name: one.margin for name, one in values if one.margin is not None},
            partial=[name for name, one in values if one.periods_missed],
            pinned=self.pinned,
            override=terms.override,
        )

    @property
    def passed_over(self) -> dict[str, Value]:
        order, chosen = self.evidence.regime.method_order, self.choice.method if self.choice else ""
        earlier = order[: order.index(chosen)] if chosen in order and not self.pinned else ()
        return {method: self.values[method] for method in earlier}

    @property
    def note(self) -> str | None:
        terms = self.evidence.terms
        by_hand = "overridden" if terms.override is not None else "the method is pinned" if self.pinned else None
        return joined(
            self.evidence.long_run[1],
            self.choice and by_hand and f"{by_hand}: {terms.reason}",
            *(f"not {method} ({one.remarks})" for method, one in self.passed_over.items()),
        )

    def steps(self) -> Iterator[dict[str, object]]:
        if (choice := self.choice) is None:
            return
        terms, (long_run, long_run_note), before = self.evidence.terms, self.evidence.long_run, 0.0
        floors = {"long_run_floor": long_run, "regime_floor": self.floor}
        notes = {
            "long_run": long_run_note,
            "method": joined(choice.method, choice.method and self.values[choice.method].remarks),
            "method_margin": "category A, to the upper end of the method's interval",
            "override": terms.reason,
            "regime_floor": terms.asset_class or "no asset class is stated",
            "margin_c": self.margin_c[1],
        }
        for number, move in enumerate(choice.moves, 1):
            remarks = {"floor": floors.get(move.rule), "note": notes.get(move.rule)}
            yield {"step": number, **asdict(move), "change": move.lgd - before, **remarks}
            before = move.lgd

    def warnings(self) -> Iterator[str]:
        terms, regime, (long_run, why) = self.evidence.terms, self.evidence.regime, self.evidence.long_run
        if long_run is None:
            yield f"There is {why}."
        if (choice := self.choice) is None:
            return
        value = choice.downturn_lgd
        if terms.method and not (pinned := self.values[terms.method]).usable:
            outcome = "is used all the same" if self.pinned else "has no value, so the regime's order applies"
            yield f"The pinned method {terms.method} {outcome}: {pinned.remarks}."
        if choice.binding_rule == "long_run_floor":
            what = choice.method if terms.override is None else "The override"
            yield f"{what} gives less than the long-run LGD, which is the floor."
        if choice.binding_rule == "regime_floor":
            yield f"The {regime.name} regime's floor for {terms.class_used}, {self.floor:.1%}, sets the value."
        if not (terms.asset_class or self.evidence.anchor) and (floor := terms.lgd_floor(regime)) > value:
            yield f"No floor applies until asset_class is set. As {terms.class_used} it would be {floor:.1%}."
        if terms.override is not None:
            yield f"The value is overridden in lgd.toml: {terms.reason}"
            return
        for method, one in self.passed_over.items():
            if not one.usable and (one.downturn_lgd or 0) > value:
                yield f"{method} gives more, {one.downturn_lgd:.1%}, but is not usable: {one.remarks}."
        if choice.binding_rule in _LAST_RESORTS and not self.pinned:
            yield f"The data support no estimate: {choice.method} is {_LAST_RESORTS[choice.method]}."
        if regime.name != "eba":
            return
        if choice.method == "observed" and self.values["observed"].periods_missed and not terms.margin_a:
            yield "The history lacks all or part of a downturn period that may have been worse. Consider margin_a."
        if (reference := self.values["eba_reference"].downturn_lgd or 0) > value:
            yield f"The EBA's reference value, {reference:.1%}, is higher. A material difference needs explaining."
