"""Each segment's fitted factor models, which several tables share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

import polars as pl

from lgd_models import NotEstimableError, frye, rosch_scheule
from pipelines.assets.downturn.indicator_links import HOW_TO_LINK
from pipelines.assets.history.segments import for_models
from pipelines.assets.notes import joined
from pipelines.assets.table_asset import BySegment, Some, each_segment, year_list
from pipelines.compute.workers import Workers
from pipelines.settings import Settings
from pipelines.settings.downturn import Downturn, Segment
from warehouse.catalogue import workouts
from warehouse.catalogue.fields import SEGMENT_KEY

TWO_FACTOR_MODELS = ("rosch_scheule", "rosch_scheule_pit")
FACILITIES = Some(workouts.REALIZED_LGD, columns=(*SEGMENT_KEY, "default_date", "ead", "lgd", "collateral_value"))

# The mean LGD of a year with few defaults is noisy, which inflates b and with it the downturn LGD.
FIT_YEARS = 10
_DEFAULTS_A_YEAR = 5

_F = TypeVar("_F")


@dataclass(frozen=True, slots=True)
class Attempt(Generic[_F]):
    """A fit, or the reason why there is none."""

    fit: _F | None
    note: str | None = None
    objection: str | None = None
    """Why a regime should not choose it."""

    def require(self) -> _F:
        if self.fit is None:
            raise NotEstimableError(self.note)
        return self.fit


Fits = dict[tuple[str, ...], dict[str, Attempt[rosch_scheule.Fit]]]


def solid(years: pl.DataFrame) -> pl.DataFrame:
    """The whole years that are not known to have too few defaults."""
    return years.filter(~pl.col("part_year"), (pl.col("defaults") >= _DEFAULTS_A_YEAR).fill_null(True))


def too_thin(years: pl.DataFrame, needed: int, used: tuple[int, ...] | None = None) -> str | None:
    """Why a method cannot rest on these years, or on those of them that it `used`."""
    fitted = years.filter(~pl.col("part_year")).drop_nulls(["default_rate", "lgd"])
    fitted = fitted if used is None else fitted.filter(pl.col("year").is_in(used))
    count = solid(fitted).height
    counted = f" from {_DEFAULTS_A_YEAR} or more defaults" if fitted["defaults"].count() else ""
    return f"needs {needed} whole years with an LGD{counted}, has {count}" if count < needed else None


def facilities_of(facilities: BySegment, years: pl.DataFrame) -> pl.DataFrame | None:
    """A workout segment's defaults, each with its `year`."""
    segment = years.row(0, named=True)
    if segment["lgd_basis"] != "workout":
        return None
    return facilities[segment].drop_nulls("lgd").with_columns(year=pl.col("default_date").dt.year())


def two_factor(settings: Settings, workers: Workers, history: pl.DataFrame, drivers: pl.DataFrame) -> Fits:
    """By segment and model."""
    lagged = BySegment(drivers)
    tasks = {
        tuple(key.values()): (settings.of(**key), years, lagged[key])
        for key, years in each_segment(for_models(history))
    }
    return dict(zip(tasks, workers.each(_two_factor_fits, list(tasks.values())), strict=True))


def _two_factor_fits(task: tuple[Segment, pl.DataFrame, pl.DataFrame]) -> dict[str, Attempt[rosch_scheule.Fit]]:
    return dict(both_models(*task))


def both_models(
    own: Segment, years: pl.DataFrame, drivers: pl.DataFrame
) -> Iterator[tuple[str, Attempt[rosch_scheule.Fit]]]:
    yield "rosch_scheule", _attempt(partial(_two_factor, own, years, []))
    present = sorted(set(drivers["indicator"]))
    names = own.drivers if own.drivers and sorted(own.drivers) == present else present
    if not names:
        reason = "no driver has figures for its years: " + HOW_TO_LINK.format("drivers")
        yield "rosch_scheule_pit", Attempt(None, reason if years["lgd"].count() else "there are no yearly LGDs")
        return
    # The prefix keeps an indicator's name apart from the history's columns.
    for name in names:
        values = drivers.filter(indicator=name).select("year", pl.col("value").alias(column_of(name)))
        years = years.join(values, on="year", how="left")
    yield "rosch_scheule_pit", _attempt(partial(_two_factor, own, years, list(map(column_of, names))))


def column_of(driver: str) -> str:
    return f"driver {driver}"


def driver_of(column: str) -> str:
    return column.removeprefix("driver ")


def _attempt(make: Callable[[], Attempt[_F]]) -> Attempt[_F]:
    try:
        return make()
    except NotEstimableError as error:
        return Attempt(None, str(error))


def _two_factor(own: Segment, years: pl.DataFrame, drivers: list[str]) -> Attempt[rosch_scheule.Fit]:
    rated = years.filter(~pl.col("part_year")).drop_nulls(["default_rate", "lgd"])
    fitted = rated.drop_nulls(drivers) if drivers else rated
    counted = (fitted["defaults"].fill_null(0) > 0).all() and fitted.filter(pl.col("defaults") > 1)["lgd_std"].count()
    noise = own.sampling_noise and bool(counted)
    fit = rosch_scheule.fit(years, drivers=drivers, censor=own.censor_recoveries, sampling_noise=noise)
    left_out = tuple(set(rated["year"]) - set(fit.years))
    doubt = joined(
        fit.clipped_years and f"recovery was clipped to [0.0001, 0.9999] in {year_list(fit.clipped_years)}",
        not fit.converged and "the fit did not converge, so it has no standard errors",
        fit.on_boundary and "the fit lies on a boundary, so it has no standard errors",
    )
    note = joined(
        doubt,
        fit.censored_years and f"the zero default rate is censored in {year_list(fit.censored_years)}",
        fit.censored_recovery_years and f"recovery is censored in {year_list(fit.censored_recovery_years)}",
        noise and "b is net of sampling noise",
        own.sampling_noise and not noise and "sampling noise is not allowed for, for want of counts and lgd_std",
        left_out and f"a driver has no figure for {year_list(left_out)}",
    )
    return Attempt(fit, note, too_thin(years, FIT_YEARS, fit.years) or doubt)


def frye_fits(
    settings: Settings, workers: Workers, history: pl.DataFrame, facilities: pl.DataFrame
) -> dict[tuple[str, ...], Attempt[frye.Fit]]:
    defaults, tasks = BySegment(facilities.select(*SEGMENT_KEY, "default_date", "lgd")), {}
    for key, years in each_segment(for_models(history)):
        own = facilities_of(defaults, years)
        tasks[tuple(key.values())] = settings.downturn, years, None if own is None else own.select("year", "lgd")
    return dict(zip(tasks, workers.each(_one_factor_fit, list(tasks.values())), strict=True))


def _one_factor_fit(task: tuple[Downturn, pl.DataFrame, pl.DataFrame | None]) -> Attempt[frye.Fit]:
    return one_factor(*task)


def one_factor(settings: Downturn, years: pl.DataFrame, facilities: pl.DataFrame | None) -> Attempt[frye.Fit]:
    return _attempt(partial(_frye, settings, years, facilities))


def _frye(settings: Downturn, years: pl.DataFrame, facilities: pl.DataFrame | None) -> Attempt[frye.Fit]:
    if not years["lgd"].count():
        raise NotEstimableError("there are no yearly LGDs")
    fit = frye.fit(years, facilities)
    p_value = fit.normality_p_value
    note = joined(
        "fitted on yearly means" if facilities is None else f"fitted on {fit.observations:,} defaults",
        not fit.w and "recoveries were no lower in bad years, so w is 0",
        p_value is not None and p_value < settings.significance and "the residuals are not normal",
    )
    return Attempt(fit, note, too_thin(years, FIT_YEARS, fit.years))


def of_segment(fits: dict[tuple[str, ...], _F], segment: dict[str, Any]) -> _F:
    return fits[segment["portfolio"], segment["product"]]
