"""The fitted models' parameters."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from lgd_models import credibility, frye, frye_jacobs, rosch_scheule
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._fits import Attempt, driver_of
from lgd_models.notes import year_list

_FRYE_JACOBS = ("pd", "asset_correlation")


def _two_factor(fit: rosch_scheule.Fit) -> Iterator[dict[str, object]]:
    for parameter in fit.summary().iter_rows(named=True):
        yield parameter | {
            "driver": parameter.get("driver") and driver_of(parameter["driver"]),
            "likelihood": fit.likelihood,
            "log_likelihood": fit.log_likelihood,
            "converged": fit.converged,
            "on_boundary": fit.on_boundary,
            "years_clipped": len(fit.clipped_years),
            "years_censored": len(fit.censored_years),
            "normality_p_value": fit.normality_p_value,
            "recoveries_censored": len(fit.censored_recovery_years),
        }


def _frye(fit: frye.Fit) -> Iterator[dict[str, object]]:
    for parameter in fit.summary().iter_rows(named=True):
        yield parameter | {"likelihood": "rates", "on_boundary": not fit.w, "normality_p_value": fit.normality_p_value}


def _frye_jacobs(fit: frye_jacobs.Fit) -> Iterator[dict[str, object]]:
    censored = f"; the zero default rate is censored in {year_list(fit.censored_years)}" if fit.censored_years else ""
    for parameter in _FRYE_JACOBS:
        yield {
            "parameter": parameter,
            "estimate": getattr(fit, parameter),
            "likelihood": "rates",
            "log_likelihood": fit.log_likelihood,
            "years_censored": len(fit.censored_years),
            "note": "PD is fixed at the mean default rate, so there are no standard errors" + censored,
        }


def _with_prior(fit: credibility.Fit) -> Iterator[dict[str, object]]:
    for parameter in credibility.PARAMETERS:
        yield {"parameter": parameter, "estimate": getattr(fit, parameter), "years_clipped": len(fit.held_years)}


def rows(evidence: Evidence) -> Iterator[dict[str, object]]:
    """A model without a fit has a row for each parameter too, whose note says why."""
    models: dict[str, tuple[Attempt[Any], Callable[[Any], Iterator[dict[str, object]]], Sequence[str]]] = {
        "credibility": (evidence.with_prior, _with_prior, credibility.PARAMETERS),
        **{model: (one, _two_factor, rosch_scheule.PARAMETERS) for model, one in evidence.two_factor.items()},
        "frye": (evidence.one_factor, _frye, frye.PARAMETERS),
        "frye_jacobs": (evidence.vasicek, _frye_jacobs, _FRYE_JACOBS),
    }
    for model, (attempt, described, names) in models.items():
        if (fit := attempt.fit) is None:
            yield from (dict[str, object](model=model, parameter=name, note=attempt.note) for name in names)
        else:
            yield from (
                {"model": model, "years": len(fit.years), "note": attempt.note, **row} for row in described(fit)
            )
