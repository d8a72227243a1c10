"""The fitted models' parameters."""

from collections.abc import Iterator

import polars as pl

from lgd_models import NotEstimableError, frye, frye_jacobs, rosch_scheule
from pipelines.assets.downturn import fits
from pipelines.assets.downturn.fits import Attempt
from pipelines.assets.history.segments import for_models
from pipelines.assets.table_asset import Step, each_segment, table_asset, year_list
from warehouse import frames
from warehouse.catalogue import core, economy, results

_FRYE_JACOBS = ("pd", "asset_correlation")


def _two_factor(attempt: Attempt[rosch_scheule.Fit]) -> Iterator[dict[str, object]]:
    fit = attempt.require()
    for parameter in fit.summary().iter_rows(named=True):
        yield parameter | {
            "driver": parameter.get("driver") and fits.driver_of(parameter["driver"]),
            "likelihood": fit.likelihood,
            "log_likelihood": fit.log_likelihood,
            "converged": fit.converged,
            "on_boundary": fit.on_boundary,
            "years": len(fit.years),
            "years_clipped": len(fit.clipped_years),
            "years_censored": len(fit.censored_years),
            "normality_p_value": fit.normality_p_value,
            "recoveries_censored": len(fit.censored_recovery_years),
            "note": attempt.note,
        }


def _frye(attempt: Attempt[frye.Fit]) -> Iterator[dict[str, object]]:
    fit = attempt.require()
    for parameter in fit.summary().iter_rows(named=True):
        yield parameter | {
            "likelihood": "rates",
            "on_boundary": not fit.w,
            "years": len(fit.years),
            "normality_p_value": fit.normality_p_value,
            "note": attempt.note,
        }


def _frye_jacobs(years: pl.DataFrame) -> Iterator[dict[str, object]]:
    fit = frye_jacobs.fit(years)
    censored = f"; the zero default rate is censored in {year_list(fit.censored_years)}" if fit.censored_years else ""
    for parameter in _FRYE_JACOBS:
        yield {
            "parameter": parameter,
            "estimate": getattr(fit, parameter),
            "likelihood": "rates",
            "log_likelihood": fit.log_likelihood,
            "years": len(fit.years),
            "years_censored": len(fit.censored_years),
            "note": "PD is fixed at the mean default rate, so there are no standard errors" + censored,
        }


@table_asset(
    results.MODEL_PARAMETERS, history=core.ANNUAL_HISTORY, drivers=economy.SEGMENT_DRIVERS, facilities=fits.FACILITIES
)
def model_parameters(
    step: Step, history: pl.DataFrame, drivers: pl.DataFrame, facilities: pl.DataFrame
) -> pl.DataFrame:
    two_factor, one_factor = (
        step.once(fits.two_factor, step.workers, history, drivers),
        step.once(fits.frye_fits, step.workers, history, facilities),
    )
    records: list[dict[str, object]] = []
    for segment, years in each_segment(for_models(history)):
        attempts = fits.of_segment(two_factor, segment)
        models = {
            **{model: (_two_factor(attempt), rosch_scheule.PARAMETERS) for model, attempt in attempts.items()},
            "frye": (_frye(fits.of_segment(one_factor, segment)), frye.PARAMETERS),
            "frye_jacobs": (_frye_jacobs(years), _FRYE_JACOBS),
        }
        for model, (estimates, parameters) in models.items():
            try:
                rows = list(estimates)
            except NotEstimableError as error:
                rows = [{"parameter": parameter, "note": str(error)} for parameter in parameters]
            records += [{**segment, "model": model, **row} for row in rows]
    return frames.from_records(results.MODEL_PARAMETERS, records)
