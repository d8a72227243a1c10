"""The fitted models' parameters."""

from collections.abc import Iterator

from lgd_models import credibility, frye, frye_jacobs, rosch_scheule
from lgd_models._errors import NotEstimableError
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._fits import Attempt, driver_of
from lgd_models.notes import year_list

_FRYE_JACOBS = ("pd", "asset_correlation")


def _two_factor(attempt: Attempt[rosch_scheule.Fit]) -> Iterator[dict[str, object]]:
    fit = attempt.require()
    for parameter in fit.summary().iter_rows(named=True):
        yield parameter | {
            "driver": parameter.get("driver") and driver_of(parameter["driver"]),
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


def _frye_jacobs(attempt: Attempt[frye_jacobs.Fit]) -> Iterator[dict[str, object]]:
    fit = attempt.require()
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


def _with_prior(attempt: Attempt[credibility.Fit]) -> Iterator[dict[str, object]]:
    fit = attempt.require()
    for parameter in credibility.PARAMETERS:
        years = {"years": len(fit.years), "years_clipped": len(fit.held_years)}
        yield {"parameter": parameter, "estimate": getattr(fit, parameter), **years, "note": attempt.note}


def rows(evidence: Evidence) -> Iterator[dict[str, object]]:
    models = {
        "credibility": (_with_prior(evidence.with_prior), credibility.PARAMETERS),
        **{model: (_two_factor(attempt), rosch_scheule.PARAMETERS) for model, attempt in evidence.two_factor.items()},
        "frye": (_frye(evidence.one_factor), frye.PARAMETERS),
        "frye_jacobs": (_frye_jacobs(evidence.vasicek), _FRYE_JACOBS),
    }
    for model, (estimates, parameters) in models.items():
        try:
            found = list(estimates)
        except NotEstimableError as error:
            found = [{"parameter": parameter, "note": str(error)} for parameter in parameters]
        yield from ({"model": model, **row} for row in found)
