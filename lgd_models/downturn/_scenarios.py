"""The point-in-time model with its drivers at their mean, latest and worst values, and in each scenario."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import polars as pl

from lgd_models import indicators
from lgd_models._errors import NotEstimableError
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._fits import column_of, driver_of
from lgd_models.notes import joined
from lgd_models.rosch_scheule import Model

# No scenario lies so many times a driver's whole range outside it.
_MOST_RANGES = 10
_WRONG_WAY = "milder than the mean, as a driver's effect has the wrong sign"


class ScenarioError(ValueError):
    """A scenario's value lies so far from its driver's history that it must be in another unit."""


@dataclass(frozen=True, slots=True)
class Point:
    scenario: str
    year: int | None
    """Where the scenario has several."""
    values: Mapping[str, float]
    model: Model
    note: str | None

    @property
    def columns(self) -> dict[str, float]:
        """The values as the fit takes them."""
        return {column_of(name): value for name, value in self.values.items()}

    def __str__(self) -> str:
        values = ", ".join(f"{name} = {value:.4g}" for name, value in self.values.items())
        return joined(f"drivers at {self.scenario}{f' in {self.year}' * bool(self.year)}: {values}", self.note) or ""


def points(evidence: Evidence) -> Iterator[Point]:
    """None without a point-in-time model."""
    if (fit := evidence.point_in_time.fit) is None:
        return
    means = {driver_of(column): mean for column, mean in fit.driver_means.items()}
    seen = {name: sorted(evidence.lagged[name].filter(pl.col("year").is_in(fit.years))["value"]) for name in means}
    latest = ", ".join(f"{driver.name} is to {driver.figures['date'][-1]}" for driver in evidence.drivers)
    for scenario, year, given in (("mean", None, means), *_given(evidence)):
        values = means | given
        if scenario in evidence.scenarios:
            _refuse_other_units(scenario, given, seen)
        model = fit.at({column_of(name): value for name, value in values.items()})
        beyond = ", ".join(name for name, own in seen.items() if not own[0] <= values[name] <= own[-1])
        unset = ", ".join(name for name in means if name not in given)
        note = joined(
            scenario == "latest" and latest,
            scenario == "worst" and model.expected_lgd < fit.expected_lgd and _WRONG_WAY,
            beyond and f"outside the fitted range: {beyond}",
            unset and f"at the mean: {unset}",
        )
        yield Point(scenario, year, values, model, note)


def used(evidence: Evidence) -> Point:
    """The worst year of the scenario that `drivers_at` names. Raises `NotEstimableError` without one."""
    evidence.point_in_time.require()
    found, wanted = list(points(evidence)), evidence.terms.drivers_at
    if own := [point for point in found if point.scenario == wanted]:
        return max(own, key=lambda point: point.model.downturn_lgd(evidence.confidence))
    known = ", ".join(sorted({point.scenario for point in found}))
    raise NotEstimableError(f"drivers_at is {wanted!r}, and its drivers have only {known}")


def _refuse_other_units(scenario: str, values: Mapping[str, float], seen: Mapping[str, list[float]]) -> None:
    for name, value in values.items():
        low, high = seen[name][0], seen[name][-1]
        if max(low - value, value - high) > _MOST_RANGES * (high - low):
            raise ScenarioError(
                f"scenarios.{scenario}.{name} is {value:g}, and its history runs from {low:.4g} to {high:.4g}"
            )


def _given(evidence: Evidence) -> Iterator[tuple[str, int | None, dict[str, float]]]:
    drivers = evidence.drivers
    yield "latest", None, {driver.name: driver.figures["value"][-1] for driver in drivers}
    with suppress(NotEstimableError):  # a driver has stood still for all the years searched
        yield "worst", None, {driver.name: evidence.worst(driver).value for driver in drivers}
    for scenario, values in evidence.scenarios.items():
        if own := {driver.name: values[driver.name] for driver in drivers if driver.name in values}:
            yield scenario, None, own
    paths: dict[tuple[str, int], dict[str, float]] = {}
    for driver in drivers:
        for scenario, path in sorted(driver.scenarios.items()):
            for year, value in indicators.by_year(path, driver.lag_months).select("year", "value").iter_rows():
                paths.setdefault((scenario, year), {})[driver.name] = value
    yield from ((scenario, year, values) for (scenario, year), values in paths.items())
