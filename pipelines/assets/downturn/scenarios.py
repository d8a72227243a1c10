"""The point-in-time model with its drivers at their mean, latest and worst values, and in each scenario."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TypeAlias

import polars as pl

from lgd_models import NotEstimableError
from pipelines.assets.downturn import fits
from pipelines.assets.downturn.indicator_links import Indicator, Links
from pipelines.assets.notes import joined
from pipelines.assets.public.indicators import ACTUAL
from pipelines.assets.table_asset import BySegment, Step, key_of, table_asset
from pipelines.errors import InputError, Place
from pipelines.settings import Settings
from warehouse import frames
from warehouse.catalogue import core, economy

_Point: TypeAlias = tuple[str, int | None, dict[str, float]]
"""A scenario, its year if it has several, and the drivers' values."""

# No scenario lies so many times a driver's whole range outside it.
_MOST_RANGES = 10
_WRONG_WAY = "milder than the mean, as a driver's effect has the wrong sign"


def point_of(row: dict[str, Any]) -> dict[str, float]:
    """A published row's values, as the fit takes them."""
    return {fits.column_of(name): value for name, value in json.loads(row["drivers"]).items()}


def used_point(settings: Settings, segment: dict[str, Any], scenarios: pl.DataFrame) -> tuple[dict[str, float], str]:
    """Where a segment's drivers stand, and that in words."""
    for row in scenarios.filter("used").iter_rows(named=True):
        values = ", ".join(f"{name} = {value:.4g}" for name, value in json.loads(row["drivers"]).items())
        where = row["scenario"] + (f" in {row['year']}" if row["year"] else "")
        return point_of(row), joined(f"drivers at {where}: {values}", row["note"]) or ""
    wanted, known = settings.of(**key_of(segment)).drivers_at, ", ".join(scenarios["scenario"].unique().sort())
    raise NotEstimableError(f"drivers_at is {wanted!r}, and its drivers have only {known}")


@table_asset(
    economy.DRIVER_SCENARIOS,
    history=core.ANNUAL_HISTORY,
    drivers=economy.SEGMENT_DRIVERS,
    segments=core.SEGMENTS,
    figures=economy.INDICATORS,
)
def driver_scenarios(
    step: Step, history: pl.DataFrame, drivers: pl.DataFrame, segments: pl.DataFrame, figures: pl.DataFrame
) -> pl.DataFrame:
    fitted, links, lagged = (
        step.once(fits.two_factor, step.workers, history, drivers),
        Links(step.settings, figures),
        BySegment(drivers),
    )
    records = []
    for segment in segments.iter_rows(named=True):
        if (fit := fits.of_segment(fitted, segment)["rosch_scheule_pit"].fit) is None:
            continue
        key, seen = key_of(segment), lagged[segment].filter(pl.col("year").is_in(fit.years))
        means = {fits.driver_of(column): mean for column, mean in fit.driver_means.items()}
        ranges = {name: sorted(seen.filter(indicator=name)["value"]) for name in means}
        own_drivers = links.drivers(segment)[0]
        latest = ", ".join(f"{driver.name} is to {driver.actual['date'][-1]}" for driver in own_drivers)
        rows: list[dict[str, Any]] = []
        for scenario, year, given in (("mean", None, means), *_points(step.settings, own_drivers)):
            values = means | given
            if scenario in step.settings.scenarios:
                _refuse_other_units(scenario, given, ranges)
            model = fit.at({fits.column_of(name): value for name, value in values.items()})
            beyond = ", ".join(name for name, own in ranges.items() if not own[0] <= values[name] <= own[-1])
            unset = ", ".join(name for name in means if name not in given)
            rows.append(
                {
                    **key,
                    "scenario": scenario,
                    "year": year,
                    "drivers": json.dumps(values),
                    "pd": model.pd,
                    "expected_lgd": model.expected_lgd,
                    "downturn_lgd": model.downturn_lgd(step.settings.downturn.confidence),
                    "note": joined(
                        scenario == "latest" and latest,
                        scenario == "worst" and model.expected_lgd < fit.expected_lgd and _WRONG_WAY,
                        beyond and f"outside the fitted range: {beyond}",
                        unset and f"at the mean: {unset}",
                    ),
                }
            )
        wanted = step.settings.of(**key).drivers_at
        used = max(
            (row for row in rows if row["scenario"] == wanted), key=lambda row: row["downturn_lgd"], default=None
        )
        if used is None:
            step.warn(f"drivers_at is {wanted!r}, which marts.driver_scenarios does not have for it.", **key)
        records += [row | {"used": row is used} for row in rows]
    return frames.from_records(economy.DRIVER_SCENARIOS, records)


def _refuse_other_units(scenario: str, values: dict[str, float], ranges: dict[str, list[float]]) -> None:
    for name, value in values.items():
        low, high = ranges[name][0], ranges[name][-1]
        if max(low - value, value - high) > _MOST_RANGES * (high - low):
            fault = f"scenarios.{scenario}.{name} is {value:g}, and its history runs from {low:.4g} to {high:.4g}"
            raise InputError.at(Place("lgd.toml"), fault, "Use the unit of marts.indicators: 10% is 0.1.")


def _points(settings: Settings, drivers: list[Indicator]) -> Iterator[_Point]:
    yield "latest", None, {driver.name: driver.actual["value"][-1] for driver in drivers}
    with suppress(NotEstimableError):  # a driver has stood still for all the years searched
        yield "worst", None, {driver.name: driver.worst().value for driver in drivers}
    for scenario, values in settings.scenarios.items():
        if own := {driver.name: values[driver.name] for driver in drivers if driver.name in values}:
            yield scenario, None, own
    paths: dict[tuple[str, int], dict[str, float]] = {}
    for driver in drivers:
        for scenario in sorted(set(driver.paths["scenario"]) - {ACTUAL}):
            for year, value in driver.lagged(scenario).select("year", "value").iter_rows():
                paths.setdefault((scenario, year), {})[driver.name] = value
    yield from ((scenario, year, values) for (scenario, year), values in paths.items())
