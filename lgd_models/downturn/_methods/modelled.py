"""The methods that stress a model or apply a formula."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import polars as pl

from lgd_models import capital, collateral, history, rosch_scheule, us_benchmark
from lgd_models._errors import NotEstimableError
from lgd_models.downturn import _scenarios
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._fits import Attempt
from lgd_models.downturn._methods.value import Value
from lgd_models.notes import joined


def with_prior(evidence: Evidence) -> Value:
    fit = evidence.with_prior.require()
    interval = partial(fit.interval, evidence.confidence)
    return Value(fit.downturn_lgd(evidence.confidence), evidence.with_prior.note, interval=interval)


def through_the_cycle(evidence: Evidence) -> Value:
    return _two_factor(evidence, evidence.through_the_cycle, {}, None)


def point_in_time(evidence: Evidence) -> Value:
    if evidence.point is not None:
        return _two_factor(evidence, evidence.point_in_time, evidence.point, None)
    point = _scenarios.used(evidence)
    return _two_factor(evidence, evidence.point_in_time, point.columns, str(point))


def _two_factor(
    evidence: Evidence, attempt: Attempt[rosch_scheule.Fit], point: Mapping[str, float], where: str | None
) -> Value:
    fit = attempt.require()
    return Value(
        fit.at(point).downturn_lgd(evidence.confidence),
        joined(where, attempt.note),
        attempt.objection,
        partial(fit.interval, evidence.confidence, drivers=point) if fit.std_errors else None,
    )


def perfectly_correlated(evidence: Evidence) -> Value:
    attempt = evidence.through_the_cycle
    model = replace(attempt.require().at(), rho=1)
    return Value(model.downturn_lgd(evidence.confidence), attempt.note, attempt.objection)


def given_parameters(evidence: Evidence) -> Value:
    b, rho = evidence.terms.given_b, evidence.terms.given_rho
    if b is None or rho is None:
        raise NotEstimableError("given_b and given_rho are not set")
    value = rosch_scheule.downturn_lgd_given(evidence.long_run_lgd, b, rho, confidence=evidence.confidence)
    return Value(value, f"b = {b:g} and rho = {rho:g} are assumed")


def one_factor(evidence: Evidence) -> Value:
    fit = evidence.one_factor.require()
    value = fit.downturn_lgd(evidence.confidence)
    note = joined(evidence.one_factor.note, value > 1 and "the model's recovery is below zero")
    return Value(value, note, evidence.one_factor.objection, partial(fit.interval, evidence.confidence))


def lgd_function(evidence: Evidence) -> Value:
    return Value(evidence.vasicek.require().downturn_lgd(evidence.long_run_lgd, evidence.confidence))


def collateral_damage(evidence: Evidence) -> Value:
    terms, defaults, pd = evidence.terms, evidence.facilities, history.long_run_default_rate(evidence.years)
    valued = defaults is not None and 2 * defaults.filter(pl.col("collateral_value") > 0).height > defaults.height
    if not (terms.secured or valued):
        raise NotEstimableError("the product is not known to be secured: set its collateral")
    correlation, volatility = terms.collateral_correlation, terms.collateral_volatility
    assumption = terms.assumption if correlation is None else None
    if correlation is None:
        if pd is None and terms.class_used != "residential_mortgage":
            raise NotEstimableError("the asset correlation needs a default rate: set collateral_correlation")
        correlation = float(capital.asset_correlation(pd or 0, terms.class_used, sales=terms.sales_used))
    return Value(
        collateral.downturn_lgd(
            evidence.long_run_lgd, correlation, volatility=volatility, confidence=evidence.confidence
        ),
        joined(f"a volatility of {volatility:g} and a correlation of {correlation:.3g} are assumed", assumption),
    )


def benchmark(evidence: Evidence) -> Value:
    return Value(us_benchmark.downturn_lgd(evidence.long_run_lgd))
