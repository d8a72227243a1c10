"""The regime's one number, the steps to it, and what a reader must know about it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property

from lgd_models import history, regimes
from lgd_models._errors import NotEstimableError
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._methods import Values
from lgd_models.downturn._methods.value import Value
from lgd_models.notes import Note, joined

LAST_RESORTS = {
    "us_benchmark": "the formula 0.08 + 0.92 × long-run LGD",
    "eba_fallback": "the long-run LGD plus 15 points, which is the least that the guidelines allow",
}


@dataclass(frozen=True)
class Final:
    evidence: Evidence

    @cached_property
    def values(self) -> Values:
        return Values(self.evidence)

    @property
    def floor(self) -> float:
        terms = self.evidence.terms
        return terms.lgd_floor(self.evidence.regime) if terms.asset_class else 0

    @property
    def pinned(self) -> str | None:
        method = self.evidence.terms.method
        return method if method and self.values[method].downturn_lgd is not None else None

    @property
    def _candidates(self) -> dict[str, Value]:
        """The usable methods that can matter, so that no other is computed."""
        if self.pinned:
            return {self.pinned: self.values[self.pinned]}
        regime, found = self.evidence.regime, dict[str, Value]()
        for method in regime.method_order:
            if found and method not in regime.level_with(next(iter(found))) and not regime.value("every_period"):
                break
            if self.values[method].usable:
                found[method] = self.values[method]
        return found

    def _chosen(self, margins: regimes.Margins) -> regimes.Choice:
        values = self._candidates.items()
        return regimes.choose(
            {name: one.downturn_lgd for name, one in values if one.downturn_lgd is not None},
            self.evidence.long_run_lgd,
            self.evidence.regime,
            floor=self.floor,
            margins=margins,
            method_margins={name: one.margin for name, one in values if one.margin is not None},
            partial=[name for name, one in values if one.periods_missed],
            pinned=self.pinned,
            override=self.evidence.terms.override,
        )

    @cached_property
    def _margins(self) -> dict[str, tuple[float, str | None]]:
        """By category, with where each comes from, if not from the terms. Without a long-run LGD there are none."""
        return {} if self.evidence.long_run[0] is None else {category: self._margin(category) for category in "abc"}

    def _margin(self, category: str) -> tuple[float, str | None]:
        regime, stated = self.evidence.regime, getattr(self.evidence.terms, f"margin_{category}")
        least = regime.value("margin", category) or 0
        if category != "c" or not regime.subject("standard_error"):
            return (least, f"the {regime.name} regime's") if least > (stated or 0) else (stated or 0, None)
        if stated is not None:
            return stated, None
        with suppress(NotEstimableError):
            error, of_what = self._standard_error()
            if error > least:
                return error, f"the standard error of {of_what}"
        return least, "assumed, as the least that is used where margin_c is not set"

    def _standard_error(self) -> tuple[float, str]:
        if self.evidence.regime.subject("standard_error") == "long_run":
            return history.long_run_error(self.evidence.years), "the long-run LGD"
        chosen = self.values[method := self._chosen(regimes.Margins()).method]
        if chosen.std_error is not None:
            return chosen.std_error, method
        if chosen.interval:
            lower, upper = chosen.interval()
            return (upper - lower) / (2 * 1.96), f"{method}, from its 95% interval"
        return history.long_run_error(self.evidence.years), f"the long-run LGD, as {method} has none of its own"

    @cached_property
    def choice(self) -> regimes.Choice | None:
        if self.evidence.long_run[0] is not None:
            return self._chosen(regimes.Margins(**{category: size for category, (size, _) in self._margins.items()}))
        if (override := self.evidence.terms.override) is None:
            return None
        value, rule = max((override, "override"), (self.floor, "regime_floor"), key=lambda one: one[0])
        moves = (regimes.Move("override", override), regimes.Move("regime_floor", value))
        return regimes.Choice(method="", downturn_lgd=value, binding_rule=rule, moves=moves)

    def after(self, rule: str) -> float:
        """The value once that step is taken."""
        return next(move.lgd for move in (self.choice.moves if self.choice else ()) if move.rule == rule)

    @property
    def margins(self) -> float:
        return self.choice.downturn_lgd - self.after("regime_floor") if self.choice else 0

    @cached_property
    def interval(self) -> tuple[float, float] | None:
        """That of `credibility`, widened to hold the value before margins."""
        if not (self.evidence.edition.has_interval and self.choice and (ends := self.values["credibility"].interval)):
            return None
        (lower, upper), value = ends(), self.after("regime_floor")
        return min(lower, value), max(upper, value)

    @property
    def rivals(self) -> list[str]:
        """The usable methods in the chosen one's place of the order, itself among them."""
        if not (self.choice and self.choice.method):
            return []
        return [method for method in self.evidence.regime.level_with(self.choice.method) if method in self._candidates]

    @property
    def passed_over(self) -> dict[str, Value]:
        regime, chosen = self.evidence.regime, self.choice.method if self.choice else ""
        if self.pinned or chosen not in regime.method_order:
            return {}
        return {method: self.values[method] for method in regime.order_up_to(chosen) if method not in self.rivals}

    @property
    def note(self) -> str | None:
        terms = self.evidence.terms
        by_hand = "overridden" if terms.override is not None else "the method is pinned" if self.pinned else None
        rivals = [f"{method} ({self.values[method].downturn_lgd:.1%})" for method in self.rivals]
        return joined(
            self.evidence.long_run[1],
            self.choice and by_hand and f"{by_hand}: {terms.reason}",
            len(rivals) > 1 and f"the higher of {' and '.join(rivals)}",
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
            **{f"margin_{category}": source for category, (_, source) in self._margins.items()},
        }
        for number, move in enumerate(choice.moves, 1):
            remarks = {"floor": floors.get(move.rule), "note": notes.get(move.rule)}
            yield {"step": number, **asdict(move), "change": move.lgd - before, **remarks}
            before = move.lgd

    def warnings(self) -> Iterator[str]:
        terms, regime, (long_run, why) = self.evidence.terms, self.evidence.regime, self.evidence.long_run
        if long_run is None:
            yield f"There is {why}. Add the years' LGDs{', or set an override' * (terms.override is None)}."
        if (choice := self.choice) is None:
            return
        value = choice.downturn_lgd
        if terms.method and not (pinned := self.values[terms.method]).usable:
            outcome = "is used all the same" if self.pinned else "has no value, so the regime's order applies"
            yield f"The pinned method {terms.method} {outcome}: {pinned.remarks}. Review the choice."
        if choice.binding_rule == "long_run_floor":
            what = choice.method if terms.override is None else "The override"
            yield Note(f"{what} gives less than the long-run LGD, which is the floor.")
        if choice.binding_rule == "regime_floor":
            yield Note(f"The {regime.name} regime's floor for {terms.class_used}, {self.floor:.1%}, sets the value.")
        if not (terms.asset_class or self.evidence.anchor) and (floor := terms.lgd_floor(regime)) > value:
            yield f"No floor applies until asset_class is set. As {terms.class_used} it would be {floor:.1%}."
        if terms.asset_class and regime.value("foundation_only", terms.asset_class):
            yield Note(
                f"The class {terms.asset_class} may not use its own LGD, so its capital takes the foundation value."
            )
        if terms.override is not None:
            yield Note(f"The value is overridden in lgd.toml: {terms.reason}")
            return
        for method, one in self.passed_over.items():
            if not one.usable and (one.downturn_lgd or 0) > value:
                yield Note(f"{method} gives more, {one.downturn_lgd:.1%}, but is not usable: {one.remarks}.")
        if choice.binding_rule in LAST_RESORTS and not self.pinned:
            yield (
                f"The data support no estimate: {choice.method} is {LAST_RESORTS[choice.method]}. "
                "Add more years, with their default rates."
            )
        missed = regime.value("every_period") and choice.method == "observed" and self.values["observed"].periods_missed
        if missed and not self._margins["a"][0]:
            yield "The history lacks all or part of a downturn period that may have been worse. Consider margin_a."
        if (reference := self.reference_value or 0) > value:
            yield f"The EBA's reference value, {reference:.1%}, is higher. A material difference needs explaining."

    @property
    def reference_value(self) -> float | None:
        """If the regime has one, and the history gives it."""
        method = self.evidence.regime.subject("reference_value")
        return self.values[method].downturn_lgd if method else None
