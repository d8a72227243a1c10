"""The regime's one number for each segment, and the steps to it."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import polars as pl

from lgd_models import regimes
from pipelines.assets.history.segment_terms import Terms, terms_in
from pipelines.assets.notes import joined
from pipelines.assets.table_asset import BySegment, Step, key_of, table_asset
from pipelines.settings import Settings
from warehouse import frames
from warehouse.catalogue import core, results

_LAST_RESORTS = {
    "us_benchmark": "the formula 0.08 + 0.92 × long-run LGD",
    "eba_fallback": "the long-run LGD plus 15 points, which is the least that the guidelines allow",
}


@dataclass(frozen=True, slots=True)
class _Case:
    segment: dict[str, Any]
    estimates: dict[str, dict[str, Any]]
    regime: regimes.Regime
    terms: Terms

    @property
    def floor(self) -> float:
        return self.terms.lgd_floor(self.regime) if self.terms.stated else 0

    @property
    def pinned(self) -> str | None:
        method = self.terms.own.method
        return method if method and self.estimates[method]["downturn_lgd"] is not None else None

    def margin_c(self) -> tuple[float, str | None]:
        """With where it comes from, if not from the settings."""
        least, error = self.regime.value("margin", "c") or 0, self.segment["long_run_error"]
        if self.terms.own.margin_c is not None or not least:
            return self.terms.own.margin_c or 0, None
        if error is not None and error > least:
            return error, "the standard error of the long-run LGD"
        return least, "assumed, as the least that is used where margin_c is not set"

    def choice(self) -> regimes.Choice | None:
        own, long_run, rows = self.terms.own, self.segment["long_run_lgd"], self.estimates
        if long_run is None:
            if own.override is None:
                return None
            value, rule = max((own.override, "override"), (self.floor, "regime_floor"), key=lambda one: one[0])
            moves = (regimes.Move("override", own.override), regimes.Move("regime_floor", value))
            return regimes.Choice(method="", downturn_lgd=value, binding_rule=rule, moves=moves)
        return regimes.choose(
            {name: row["downturn_lgd"] for name, row in rows.items() if row["usable"] or name == self.pinned},
            long_run,
            self.regime,
            floor=self.floor,
            margins=regimes.Margins(a=own.margin_a, b=own.margin_b, c=self.margin_c()[0]),
            method_margins={name: row["margin"] for name, row in rows.items() if row["margin"] is not None},
            partial=[name for name, row in rows.items() if row["periods_missed"]],
            pinned=self.pinned,
            override=own.override,
        )

    def passed_over(self, choice: regimes.Choice) -> dict[str, dict[str, Any]]:
        order = self.regime.method_order
        earlier = order[: order.index(choice.method)] if choice.method in order and not self.pinned else ()
        return {method: self.estimates[method] for method in earlier}


def _cases(settings: Settings, segments: pl.DataFrame, estimates: pl.DataFrame) -> Iterator[_Case]:
    regime, own = regimes.REGIMES[settings.downturn.regime], BySegment(estimates)
    for segment in segments.iter_rows(named=True):
        by_method = {row["method"]: row for row in own[segment].iter_rows(named=True)}
        yield _Case(segment, by_method, regime, terms_in(settings, segment))


@table_asset(results.DOWNTURN_LGD, segments=core.SEGMENTS, estimates=results.DOWNTURN_LGD_BY_METHOD)
def downturn_lgd(step: Step, segments: pl.DataFrame, estimates: pl.DataFrame) -> pl.DataFrame:
    records = []
    for case in _cases(step.settings, segments, estimates):
        segment, own, long_run = case.segment, case.terms.own, case.segment["long_run_lgd"]
        record = {name: segment[name] for name in results.DOWNTURN_LGD.column_names if name in segment}
        records.append(record)
        record["regime"] = case.regime.name
        if long_run is None:
            step.warn(f"There is {segment['note']}.", **key_of(segment))
        if (choice := case.choice()) is None:
            continue
        for message in _warnings(case, choice):
            step.warn(message, **key_of(segment))
        by_hand = "overridden" if own.override is not None else "the method is pinned" if case.pinned else None
        record |= {
            "method": choice.method or None,
            "downturn_lgd": choice.downturn_lgd,
            "uplift": None if long_run is None else choice.downturn_lgd - long_run,
            "binding_rule": choice.binding_rule,
            "note": joined(
                segment["note"],
                by_hand and f"{by_hand}: {own.reason}",
                *(f"not {method} ({row['note']})" for method, row in case.passed_over(choice).items()),
            ),
        }
    return frames.from_records(results.DOWNTURN_LGD, records)


def _warnings(case: _Case, choice: regimes.Choice) -> Iterator[str]:
    own, terms, value = case.terms.own, case.terms, choice.downturn_lgd
    if own.method and not (pinned := case.estimates[own.method])["usable"]:
        outcome = "is used all the same" if case.pinned else "has no value, so the regime's order applies"
        yield f"The pinned method {own.method} {outcome}: {pinned['note']}."
    if choice.binding_rule == "long_run_floor":
        what = choice.method if own.override is None else "The override"
        yield f"{what} gives less than the long-run LGD, which is the floor."
    if choice.binding_rule == "regime_floor":
        yield f"The {case.regime.name} regime's floor for {terms.asset_class}, {case.floor:.1%}, sets the value."
    if not terms.stated and (floor := terms.lgd_floor(case.regime)) > value and case.segment["lgd_basis"] != "anchored":
        yield f"No floor applies until asset_class is set. As {terms.asset_class} it would be {floor:.1%}."
    if own.override is not None:
        yield f"The value is overridden in lgd.toml: {own.reason}"
        return
    for method, row in case.passed_over(choice).items():
        if not row["usable"] and (row["downturn_lgd"] or 0) > value:
            yield f"{method} gives more, {row['downturn_lgd']:.1%}, but is not usable: {row['note']}."
    if choice.binding_rule in _LAST_RESORTS and not case.pinned:
        yield f"The data support no estimate: {choice.method} is {_LAST_RESORTS[choice.method]}."
    if case.regime.name != "eba":
        return
    if choice.method == "observed" and case.estimates["observed"]["periods_missed"] and not own.margin_a:
        yield "The history lacks all or part of a downturn period that may have been worse. Consider margin_a."
    if (reference := case.estimates["eba_reference"]["downturn_lgd"] or 0) > value:
        yield f"The EBA's reference value, {reference:.1%}, is higher. A material difference needs explaining."


@table_asset(
    results.DOWNTURN_STEPS, segments=core.SEGMENTS, estimates=results.DOWNTURN_LGD_BY_METHOD, final=results.DOWNTURN_LGD
)
def downturn_steps(step: Step, segments: pl.DataFrame, estimates: pl.DataFrame, final: pl.DataFrame) -> pl.DataFrame:
    """`final` is an input for the check that the steps lead to it."""
    records = []
    for case in _cases(step.settings, segments, estimates):
        if (choice := case.choice()) is None:
            continue
        floors = {"long_run_floor": case.segment["long_run_lgd"], "regime_floor": case.floor}
        notes = {
            "long_run": case.segment["note"],
            "method": joined(choice.method, case.estimates.get(choice.method, {}).get("note")),
            "method_margin": "category A, to the upper end of the method's interval",
            "override": case.terms.own.reason,
            "regime_floor": case.terms.asset_class if case.terms.stated else "no asset class is stated",
            "margin_c": case.margin_c()[1],
        }
        before = 0.0
        for number, move in enumerate(choice.moves, 1):
            records.append(
                {
                    **key_of(case.segment),
                    "step": number,
                    **asdict(move),
                    "change": move.lgd - before,
                    "floor": floors.get(move.rule),
                    "note": notes.get(move.rule),
                }
            )
            before = move.lgd
    return frames.from_records(results.DOWNTURN_STEPS, records)


@table_asset(results.REGIMES)
def regime_rules(step: Step) -> pl.DataFrame:
    return frames.from_records(
        results.REGIMES,
        (
            {"regime": name, **asdict(rule), "in_use": name == step.settings.downturn.regime}
            for name, regime in regimes.REGIMES.items()
            for rule in regime.rules
        ),
    )
