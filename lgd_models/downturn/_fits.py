"""A segment's fitted factor models, each with the reasons for which a regime should not choose it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import polars as pl

from lgd_models import credibility, frye, rosch_scheule
from lgd_models._annual import whole_years
from lgd_models._errors import NotEstimableError
from lgd_models.downturn._indicator import HOW_TO_LINK
from lgd_models.downturn._terms import Terms
from lgd_models.downturn._years import FIT_YEARS, too_thin
from lgd_models.notes import joined, year_list

_F = TypeVar("_F")


@dataclass(frozen=True)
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


def attempted(make: Callable[[], Attempt[_F]]) -> Attempt[_F]:
    try:
        return make()
    except NotEstimableError as error:
        return Attempt(None, str(error))


def column_of(driver: str) -> str:
    """The prefix keeps an indicator's name apart from the history's columns."""
    return f"driver {driver}"


def driver_of(column: str) -> str:
    return column.removeprefix("driver ")


def point_in_time(terms: Terms, years: pl.DataFrame, drivers: Mapping[str, pl.DataFrame]) -> Attempt[rosch_scheule.Fit]:
    if not drivers:
        raise NotEstimableError("no driver has figures for its years: " + HOW_TO_LINK.format("drivers"))
    for name, lagged in drivers.items():
        values = lagged.select(pl.col("year").cast(pl.Int32), pl.col("value").alias(column_of(name)))
        years = years.join(values, on="year", how="left", maintain_order="left")
    return two_factor(terms, years, list(map(column_of, drivers)))


def two_factor(terms: Terms, years: pl.DataFrame, drivers: list[str]) -> Attempt[rosch_scheule.Fit]:
    rated = whole_years(years, "default_rate", "lgd")
    noise = terms.sampling_noise and _has_spread(rated.drop_nulls(drivers) if drivers else rated)
    fit = rosch_scheule.fit(years, drivers=drivers, censor=terms.censor_recoveries, sampling_noise=noise)
    left_out = set(rated["year"]) - set(fit.years)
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
        terms.sampling_noise and not noise and "sampling noise is not allowed for, for want of counts and lgd_std",
        left_out and f"a driver has no figure for {year_list(left_out)}",
    )
    return Attempt(fit, note, too_thin(years, FIT_YEARS, fit.years) or doubt)


def _has_spread(years: pl.DataFrame) -> bool:
    return bool((years["defaults"].fill_null(0) > 0).all() and years.filter(pl.col("defaults") > 1)["lgd_std"].count())


def one_factor(years: pl.DataFrame, facilities: pl.DataFrame | None, significance: float) -> Attempt[frye.Fit]:
    fit = frye.fit(years, facilities)
    p_value = fit.normality_p_value
    note = joined(
        "fitted on yearly means" if facilities is None else f"fitted on {fit.observations:,} defaults",
        not fit.w and "recoveries were no lower in bad years, so w is 0",
        p_value is not None and p_value < significance and "the residuals are not normal",
    )
    return Attempt(fit, note, too_thin(years, FIT_YEARS, fit.years))


def with_prior(years: pl.DataFrame, segment: Attempt[credibility.Fit] | None) -> Attempt[credibility.Fit]:
    """A grade is fitted within its `segment`."""
    fit = credibility.fit(years, within=segment.require() if segment else None)
    note = joined(
        f"{fit.credibility:.0%} of the slope rests on {len(fit.years)} years, and the rest on "
        + ("the segment's" if segment else "the prior"),
        fit.held_years and f"the LGD is held within [0.005, 0.995] in {year_list(fit.held_years)}",
    )
    return Attempt(fit, note)
