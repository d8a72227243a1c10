"""The call, and its result."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from lgd_models import editions
from lgd_models._errors import NotEstimableError, require_one_of
from lgd_models._frames import require, with_optional
from lgd_models._normal import stress
from lgd_models.downturn import _dependence, _grades, _losses, _parameters, _periods, _scenarios
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._final import Final
from lgd_models.downturn._indicator import Indicator
from lgd_models.downturn._portfolio import Portfolio
from lgd_models.downturn._terms import Anchor, Rules, Terms
from lgd_models.downturn._years import completed
from lgd_models.notes import Note
from lgd_models.regimes import REGIMES, Regime


def estimate(
    history: pl.DataFrame,
    *,
    regime: str | Regime = "basel",
    edition: int = editions.NEWEST,
    confidence: float = 0.999,
    terms: Terms | None = None,
    rules: Rules | None = None,
    facilities: pl.DataFrame | None = None,
    indicators: Sequence[Indicator] = (),
    drivers: Sequence[Indicator] = (),
    scenarios: Mapping[str, Mapping[str, float]] | None = None,
    portfolio: Portfolio | None = None,
    public_history: pl.DataFrame | None = None,
    anchor: Anchor | None = None,
) -> "Estimate":
    """Run every method on one segment, and let the regime choose, floor and add margins.

    `history` has `year`, `lgd` or `recovery_rate`, and `default_rate` or `obligors` with `defaults`. It may have the
    other columns of marts.annual_history. `facilities` has each default's `default_date`, `ead` and `lgd`, and may have
    `collateral_value` and `grade`. A built-in regime is taken as it stands in the `edition`.

    `indicators` date the downturns, and `drivers` drive the point-in-time model; `scenarios` gives the drivers' values
    by name. With a `portfolio`, the history's `product` is one of several; without, it is a portfolio of its own.
    `public_history` is that of the public product whose peaks may date the downturns.

    A method that the data cannot support has no value, and its note says why. A wrong call raises `ValueError`.
    """
    defaults = editions.edition(edition)
    if isinstance(regime, str):
        require_one_of(REGIMES, "regime", regime)
        regime = defaults.regimes[regime]
    elif regime is REGIMES.get(regime.name):
        regime = defaults.regimes[regime.name]
    stress(confidence)
    years, rules = completed(history), rules or (portfolio.rules if portfolio else Rules())
    if years.is_empty():
        raise ValueError("the history has no years")
    if (years["lgd"] < 0).any():
        raise ValueError("a year's LGD cannot be below zero")
    if portfolio and (years["product"][0] not in portfolio.products or portfolio.rules != rules):
        raise ValueError("the portfolio must have the history's product, and the same rules")
    if facilities is not None:
        require(facilities, ["default_date", "ead", "lgd"], "facilities")
        facilities = with_optional(facilities, {"collateral_value": pl.Float64, "grade": pl.String}).drop_nulls("lgd")
        facilities = facilities.with_columns(year=pl.col("default_date").dt.year())
    return Estimate(
        Evidence(
            years=years,
            facilities=facilities,
            regime=regime,
            edition=defaults,
            confidence=confidence,
            terms=terms or Terms(product=years["product"][0]),
            rules=rules,
            anchor=anchor,
            portfolio=portfolio or Portfolio(years, rules),
            public_history=None if public_history is None else completed(public_history),
            indicators=indicators,
            drivers=drivers,
            scenarios=scenarios or {},
            first_year=years["year"][0],
        )
    )


@dataclass(frozen=True, repr=False)
class Estimate:
    """The result of `estimate`. Each part is computed when it is first read, and has its view's columns."""

    _evidence: Evidence

    @cached_property
    def _final(self) -> Final:
        return Final(self._evidence)

    @property
    def downturn_lgd(self) -> float | None:
        """None without a long-run LGD or an override; `note` then says why."""
        return choice.downturn_lgd if (choice := self._final.choice) else None

    @property
    def lower(self) -> float | None:
        """Of the 95% interval, before margins. None in the first edition, and where `credibility` is not usable."""
        return ends[0] if (ends := self._final.interval) else None

    @property
    def upper(self) -> float | None:
        return ends[1] if (ends := self._final.interval) else None

    @property
    def edition(self) -> int:
        return self._evidence.edition.number

    @property
    def long_run_lgd(self) -> float | None:
        return self._evidence.long_run[0]

    @property
    def uplift(self) -> float | None:
        value, long_run = self.downturn_lgd, self.long_run_lgd
        return None if value is None or long_run is None else value - long_run

    @property
    def method(self) -> str | None:
        return choice.method or None if (choice := self._final.choice) else None

    @property
    def binding_rule(self) -> str | None:
        """What set the value before margins: the method, `override`, `long_run_floor` or `regime_floor`."""
        return choice.binding_rule if (choice := self._final.choice) else None

    @property
    def note(self) -> str | None:
        return self._final.note

    @property
    def portfolio(self) -> Portfolio:
        return self._evidence.portfolio

    @property
    def dated_by(self) -> str:
        """The rule whose periods `observed` uses."""
        return self._evidence.dated_by

    @cached_property
    def methods(self) -> pl.DataFrame:
        """Every method's value, its 95% interval, whether it is `usable`, and a `note` that says why not."""
        rows = (
            {
                "method": name,
                **dict(zip(("lower", "upper"), one.interval() if one.interval else (), strict=False)),
                **{field: getattr(one, field) for field in ("downturn_lgd", "usable", "margin", "periods_missed")},
                "note": one.remarks,
            }
            for name, one in self._final.values.every.items()
        )
        figures = dict.fromkeys(("downturn_lgd", "lower", "upper"), float)
        return _frame(rows, method=str, **figures, usable=bool, margin=float, periods_missed=int, note=str)

    @cached_property
    def periods(self) -> pl.DataFrame:
        """The downturns by every rule; `used` marks those of `dated_by`."""
        days = dict.fromkeys(("start_date", "end_date", "peak_date"), date)
        return _frame(_periods.rows(self._evidence), method=str, **days, used=bool, lag_years=int, note=str)

    @cached_property
    def steps(self) -> pl.DataFrame:
        """From the long-run average to the final value."""
        return _frame(self._final.steps(), step=int, rule=str, lgd=float, change=float, floor=float, note=str)

    @cached_property
    def grades(self) -> pl.DataFrame:
        """Each grade's value, where the facilities have grades."""
        figures = dict.fromkeys(("long_run_lgd", "downturn_lgd", "lower", "upper", "unfloored_lgd", "margins"), float)
        beside = dict.fromkeys(("frye_lgd", "frye_lower", "frye_upper"), float)
        words = dict.fromkeys(("method", "binding_rule", "note"), str)
        return _frame(_grades.rows(self._final), grade=str, defaults=int, **figures, **beside, **words)

    @cached_property
    def parameters(self) -> pl.DataFrame:
        """Of each factor model."""
        figures = dict.fromkeys(("estimate", "std_error", "p_value"), float)
        return _frame(_parameters.rows(self._evidence), model=str, parameter=str, **figures, note=str)

    @property
    def fitted_years(self) -> dict[str, tuple[int, ...]]:
        """By two-factor model."""
        return {name: one.fit.years for name, one in self._evidence.two_factor.items() if one.fit}

    @cached_property
    def drivers(self) -> pl.DataFrame:
        """The figures of the point-in-time model, by indicator and year."""
        each = self._evidence.whole_drivers.items()
        rows = ({"indicator": name, **row} for name, years in each for row in years.iter_rows(named=True))
        return _frame(rows, indicator=str, year=int, date=date, value=float)

    @cached_property
    def scenarios(self) -> pl.DataFrame:
        """The point-in-time model at each setting of its drivers. Raises `ScenarioError` for one in other units."""
        evidence, used = self._evidence, None
        with suppress(NotEstimableError):
            used = _scenarios.used(evidence)
        rows = (
            {
                "scenario": point.scenario,
                "year": point.year,
                "drivers": json.dumps(point.values),
                "pd": point.model.pd,
                "expected_lgd": point.model.expected_lgd,
                "downturn_lgd": point.model.downturn_lgd(evidence.confidence),
                "used": point == used,
                "note": point.note,
            }
            for point in _scenarios.points(evidence)
        )
        figures = dict.fromkeys(("pd", "expected_lgd", "downturn_lgd"), float)
        return _frame(rows, scenario=str, year=int, drivers=str, **figures, used=bool, note=str)

    @cached_property
    def losses(self) -> pl.DataFrame:
        """The loss distribution under each two-factor model."""
        return _frame(_losses.rows(self._evidence), model=str, note=str)

    @cached_property
    def regressions(self) -> pl.DataFrame:
        """Of the recovery rate on the default rate, in each form."""
        return _frame(_dependence.regressions(self._evidence.years), form=str, r_squared=float, note=str)

    @cached_property
    def dependence(self) -> pl.DataFrame:
        """One row of statistics."""
        found = _dependence.statistics(self._evidence.years, self.regressions.to_dicts())
        return _frame([found], kendall_tau=float, kendall_p_value=float, note=str)

    @cached_property
    def warnings(self) -> pl.DataFrame:
        """Each `message`, with what it is `about`: the drivers, periods, scenarios, grades or final value.

        One that `needs_action` has something to mend or decide, and the others are notes.
        """
        evidence, found = self._evidence, list[tuple[str, str]]()
        missing = [one for one in evidence.drivers if evidence.lagged and evidence.lagged[one.name].is_empty()]
        if any(one.expected for one in missing):
            names = ", ".join(one.name for one in missing)
            found.append(("drivers", Note(f"There is no point-in-time model: its years have no figures for {names}.")))
        found += [("periods", message) for message in _periods.warnings(evidence)]
        if self.scenarios.height and not self.scenarios["used"].any():
            wanted = evidence.terms.drivers_at
            found.append(("scenarios", f"drivers_at is {wanted!r}, which marts.driver_scenarios does not have for it."))
        found += [("final", message) for message in self._final.warnings()]
        if pairs := [f"{one['grade']} and {other['grade']}" for one, other in _grades.swapped(self.grades.to_dicts())]:
            found.append(("grades", Note(f"These grades change their order in a downturn: {'; '.join(pairs)}.")))
        rows = [(about, str(message), not isinstance(message, Note)) for about, message in found]
        return pl.DataFrame(rows, schema={"about": str, "message": str, "needs_action": bool}, orient="row")

    def summary(self) -> str:
        """The decision in words: the value, its steps, the periods, every method and the warnings."""
        sections = {
            "Steps": [f"{row['rule']:<16}{row['lgd']:>8.2%}  {row['note'] or ''}" for row in self.steps.to_dicts()],
            f"Downturn periods, by {self.dated_by}": [
                f"{row['start_date']} to {row['end_date']}  {row['note'] or ''}"
                for row in self.periods.filter("used").to_dicts()
            ],
            "Grades": [
                f"{row['grade'] or 'none':<16}{row['downturn_lgd']:>8.2%}  {row['binding_rule']}"
                for row in self.grades.to_dicts()
            ],
            "Methods": [
                f"{row['method']:<21}{_per_cent(row['downturn_lgd']):>7}  "
                f"{'usable' if row['usable'] else 'not usable':<10}  {row['note'] or ''}"
                for row in self.methods.to_dicts()
            ],
            "Warnings": self.warnings["message"].to_list(),
        }
        shown = ("\n  ".join([title, *map(str.rstrip, lines)]) for title, lines in sections.items() if lines)
        return "\n\n".join([repr(self), *shown])

    def __repr__(self) -> str:
        if self.downturn_lgd is None:
            return f"No downturn LGD: {self.note}"
        ends = "" if self.lower is None else f" ({self.lower:.2%} to {self.upper:.2%})"
        return (
            f"Downturn LGD {self.downturn_lgd:.2%}{ends}, by {self.binding_rule} under the "
            f"{self._evidence.regime.name} regime; long-run LGD {_per_cent(self.long_run_lgd)}"
        )


def _per_cent(value: float | None) -> str:
    return "none" if value is None else f"{value:.2%}"


def _frame(rows: Iterable[dict[str, Any]], **always: type) -> pl.DataFrame:
    """With the columns that it `always` has, and then any others."""
    rows = list(rows)
    others = {name: None for row in rows for name in row if name not in always}
    return pl.DataFrame(rows, schema={**always, **others}, infer_schema_length=None)
