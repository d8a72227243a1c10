"""What is estimated from the annual history: downturn periods, model parameters and each portfolio's downturn."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from lgd_models import NotEstimableError, frye_jacobs, periods, portfolio, rosch_scheule
from pipelines.assets.segments import for_models
from pipelines.assets.table_asset import Step, each_segment, table_asset, year_list
from warehouse import frames
from warehouse.catalogue import core, results


def _span(period: periods.Period) -> dict[str, object]:
    return {"start_date": date(period.start_year, 1, 1), "end_date": date(period.end_year, 12, 31)}


def peak_periods(step: Step, years: pl.DataFrame) -> list[periods.Period]:
    """Raises `NotEstimableError` where no year can be a peak."""
    settings = step.settings.downturn
    return periods.peak_lgd(
        years,
        column="relative_lgd" if years["lgd_basis"][0] == "anchored" else "lgd",
        min_defaults=settings.peak_min_defaults,
        further_peak_share=settings.further_peak_share,
    )


@table_asset(results.DOWNTURN_PERIODS, history=core.ANNUAL_HISTORY)
def downturn_periods(step: Step, history: pl.DataFrame) -> pl.DataFrame:
    records = []
    for segment, years in each_segment(for_models(history)):
        try:
            found = peak_periods(step, years)
        except NotEstimableError:
            continue  # the reason is published with the `observed` method
        for period in found:
            notes = ["dated by relative LGD"] if years["lgd_basis"][0] == "anchored" else []
            if beyond := set(range(period.start_year, period.end_year + 1)) - set(years["year"]):
                notes.append(f"the history lacks {year_list(tuple(beyond))}")
            peak = date(period.peak_year, 12, 31)
            records.append(
                {**segment, "method": "peak_lgd", **_span(period), "peak_date": peak, "note": "; ".join(notes) or None}
            )
    return frames.from_records(results.DOWNTURN_PERIODS, records)


def _rosch_scheule(years: pl.DataFrame) -> Iterator[dict[str, object]]:
    fit = rosch_scheule.fit(years)
    notes = {
        f"recovery was clipped to [0.0001, 0.9999] in {year_list(fit.clipped_years)}": fit.clipped_years,
        f"the zero default rate is censored in {year_list(fit.censored_years)}": fit.censored_years,
        "the fit did not converge, so it has no standard errors": not fit.converged,
        "the fit lies on a boundary, so it has no standard errors": fit.on_boundary,
    }
    for parameter in fit.summary().iter_rows(named=True):
        yield parameter | {
            "likelihood": fit.likelihood,
            "log_likelihood": fit.log_likelihood,
            "converged": fit.converged,
            "on_boundary": fit.on_boundary,
            "years": len(fit.years),
            "years_clipped": len(fit.clipped_years),
            "years_censored": len(fit.censored_years),
            "note": "; ".join(note for note, applies in notes.items() if applies) or None,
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


_FRYE_JACOBS = ("pd", "asset_correlation")
_MODELS = {"rosch_scheule": (_rosch_scheule, rosch_scheule.PARAMETERS), "frye_jacobs": (_frye_jacobs, _FRYE_JACOBS)}


@table_asset(results.MODEL_PARAMETERS, history=core.ANNUAL_HISTORY)
def model_parameters(step: Step, history: pl.DataFrame) -> pl.DataFrame:
    records: list[dict[str, object]] = []
    for segment, years in each_segment(for_models(history)):
        for model, (fit, parameters) in _MODELS.items():
            try:
                rows = list(fit(years))
            except NotEstimableError as error:
                rows = [{"parameter": parameter, "note": str(error)} for parameter in parameters]
            records += [{**segment, "model": model, **row} for row in rows]
    return frames.from_records(results.MODEL_PARAMETERS, records)


@table_asset(results.PORTFOLIO_DOWNTURN_LGD, history=core.ANNUAL_HISTORY)
def portfolio_downturn_lgd(step: Step, history: pl.DataFrame) -> pl.DataFrame:
    records: list[dict[str, object]] = []
    for (name,), years in for_models(history).group_by("portfolio"):
        try:
            found = portfolio.downturn(years, min_defaults=step.settings.downturn.peak_min_defaults)
        except NotEstimableError as error:
            records.append({"portfolio": name, "note": str(error)})
            continue
        absent = ", ".join(sorted(set(years["product"]) - set(found.weights)))
        records.append(
            {
                "portfolio": name,
                **_span(found.period),
                **{field: getattr(found, field) for field in ("dlgd1", "dlgd2", "diversification", "weighted_by")},
                "note": f"without an LGD or a weight in the period: {absent}" if absent else None,
            }
        )
    return frames.from_records(results.PORTFOLIO_DOWNTURN_LGD, records)
