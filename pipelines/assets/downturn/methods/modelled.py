"""The methods that stress a model or apply a formula."""

from dataclasses import replace
from functools import partial

import polars as pl

from lgd_models import NotEstimableError, capital, collateral, frye_jacobs, rosch_scheule, us_benchmark
from pipelines.assets.downturn.methods.evidence import Estimate, Evidence
from pipelines.assets.downturn.scenarios import used_point
from pipelines.assets.notes import joined


def through_the_cycle(evidence: Evidence) -> Estimate:
    return _two_factor(evidence, "rosch_scheule", {}, None)


def point_in_time(evidence: Evidence) -> Estimate:
    evidence.two_factor["rosch_scheule_pit"].require()
    return _two_factor(
        evidence, "rosch_scheule_pit", *used_point(evidence.settings, evidence.segment, evidence.scenarios)
    )


def _two_factor(evidence: Evidence, model: str, point: dict[str, float], where: str | None) -> Estimate:
    attempt = evidence.two_factor[model]
    fit = attempt.require()
    return Estimate(
        fit.at(point).downturn_lgd(evidence.confidence),
        joined(where, attempt.note),
        attempt.objection,
        partial(fit.interval, evidence.confidence, drivers=point) if fit.std_errors else None,
    )


def perfectly_correlated(evidence: Evidence) -> Estimate:
    attempt = evidence.two_factor["rosch_scheule"]
    model = replace(attempt.require().at(), rho=1)
    return Estimate(model.downturn_lgd(evidence.confidence), attempt.note, attempt.objection)


def given_parameters(evidence: Evidence) -> Estimate:
    b, rho = evidence.terms.own.given_b, evidence.terms.own.given_rho
    if b is None or rho is None:
        raise NotEstimableError("given_b and given_rho are not set")
    value = rosch_scheule.downturn_lgd_given(evidence.long_run_lgd, b, rho, confidence=evidence.confidence)
    return Estimate(value, f"b = {b:g} and rho = {rho:g} are assumed")


def one_factor(evidence: Evidence) -> Estimate:
    fit = evidence.frye.require()
    value = fit.downturn_lgd(evidence.confidence)
    note = joined(evidence.frye.note, value > 1 and "the model's recovery is below zero")
    return Estimate(value, note, evidence.frye.objection, partial(fit.interval, evidence.confidence))


def lgd_function(evidence: Evidence) -> Estimate:
    return Estimate(frye_jacobs.fit(evidence.years).downturn_lgd(evidence.long_run_lgd, evidence.confidence))


def collateral_damage(evidence: Evidence) -> Estimate:
    terms, defaults, pd = evidence.terms, evidence.facilities, evidence.segment["long_run_default_rate"]
    valued = defaults is not None and 2 * defaults.filter(pl.col("collateral_value") > 0).height > defaults.height
    if not (terms.secured or valued):
        raise NotEstimableError("the product is not known to be secured: set its collateral")
    correlation, volatility = terms.own.collateral_correlation, terms.own.collateral_volatility
    assumption = terms.assumption if correlation is None else None
    if correlation is None:
        if pd is None and terms.asset_class != "residential_mortgage":
            raise NotEstimableError("the asset correlation needs a default rate: set collateral_correlation")
        correlation = float(capital.asset_correlation(pd or 0, terms.asset_class, sales=terms.sales))
    return Estimate(
        collateral.downturn_lgd(
            evidence.long_run_lgd, correlation, volatility=volatility, confidence=evidence.confidence
        ),
        joined(f"a volatility of {volatility:g} and a correlation of {correlation:.3g} are assumed", assumption),
    )


def benchmark(evidence: Evidence) -> Estimate:
    return Estimate(us_benchmark.downturn_lgd(evidence.long_run_lgd))
