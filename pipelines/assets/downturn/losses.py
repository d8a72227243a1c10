"""The loss distribution under the two-factor models: for every segment, and for Hong Kong under each devaluation."""

from dataclasses import replace
from typing import Any

import polars as pl

from lgd_models import NotEstimableError, capital, loss_distribution, us_benchmark
from lgd_models.collateral_proxy import recovery_rates
from lgd_models.rosch_scheule import Fit, Model
from pipelines.assets.downturn import fits
from pipelines.assets.downturn.fits import Attempt
from pipelines.assets.downturn.scenarios import used_point
from pipelines.assets.history.segment_terms import LARGEST_SME, terms_in
from pipelines.assets.notes import joined
from pipelines.assets.table_asset import BySegment, Step, each_segment, key_of, table_asset
from warehouse import frames
from warehouse.catalogue import core, economy, evidence

_DEVALUATIONS = (0.2, 0.4, 0.6, 0.8, 1.0)
_MEASURES = ("expected_loss", "value_at_risk", "unexpected_loss", "expected_shortfall")


def _losses(model: Model, confidence: float, asset_class: capital.AssetClass, sales: float) -> dict[str, object]:
    own, apart = (loss_distribution.measures(one, confidence) for one in (model, replace(model, rho=0)))
    stressed = float(capital.conditional_pd(model.pd, asset_class, sales=sales, confidence=confidence))
    lgds = {
        "elgd": model.expected_lgd,
        "dlgd": model.downturn_lgd(confidence),
        "benchmark": us_benchmark.downturn_lgd(model.expected_lgd),
    }
    return {
        "pd": model.pd,
        "conditional_pd": model.conditional_pd(confidence),
        "asset_correlation": model.omega**2,
        "asset_class": asset_class,
        "basel_correlation": float(capital.asset_correlation(model.pd, asset_class, sales=sales)),
        "basel_conditional_pd": stressed,
        **dict(zip(("expected_lgd", "downturn_lgd", "benchmark_lgd"), lgds.values(), strict=True)),
        **{name: getattr(own, name) for name in _MEASURES},
        **{f"{name}_uncorrelated": getattr(apart, name) for name in _MEASURES},
        **{f"basel_var_{name}": stressed * lgd for name, lgd in lgds.items()},
        **{f"shortfall_{name}": max(own.value_at_risk - stressed * lgd, 0) for name, lgd in lgds.items()},
    }


@table_asset(
    evidence.LOSS_DISTRIBUTION,
    history=core.ANNUAL_HISTORY,
    drivers=economy.SEGMENT_DRIVERS,
    segments=core.SEGMENTS,
    scenarios=economy.DRIVER_SCENARIOS,
)
def losses(
    step: Step, history: pl.DataFrame, drivers: pl.DataFrame, segments: pl.DataFrame, scenarios: pl.DataFrame
) -> pl.DataFrame:
    fitted, points, records = step.once(fits.two_factor, step.workers, history, drivers), BySegment(scenarios), []
    for segment in segments.iter_rows(named=True):
        terms = terms_in(step.settings, segment)
        for name, attempt in fits.of_segment(fitted, segment).items():
            try:
                fit = attempt.require()
                point, where = used_point(step.settings, segment, points[segment]) if fit.gamma else ({}, None)
                figures = _losses(fit.at(point), step.settings.downturn.confidence, terms.asset_class, terms.sales)
                figures["note"] = joined(attempt.objection, where, terms.assumption)
            except NotEstimableError as error:
                figures = {"note": str(error)}
            records.append({**key_of(segment), "model": name, **figures})
    return frames.from_records(evidence.LOSS_DISTRIBUTION, records)


@table_asset(
    evidence.HONG_KONG_SENSITIVITY,
    proxy=core.HONG_KONG_PROXY,
    history=core.ANNUAL_HISTORY,
    drivers=economy.SEGMENT_DRIVERS,
)
def hong_kong_sensitivity(
    step: Step, proxy: pl.DataFrame, history: pl.DataFrame, drivers: pl.DataFrame
) -> pl.DataFrame:
    records = []
    for key, years in each_segment(history.filter(lgd_basis="collateral_proxy")):
        prices = proxy.filter(**key).select("year", "price_index", "cpi")
        for k in sorted({*_DEVALUATIONS, step.settings.hong_kong.devaluation}):
            lgds = recovery_rates(prices, devaluation=k).select("year", lgd=1 - pl.col("recovery_rate"))
            changed = years.drop("lgd").join(lgds, on="year").sort("year")
            for name, attempt in fits.both_models(step.settings.of(**key), changed, drivers.filter(**key)):
                figures = _sensitivity(attempt, changed, step.settings.downturn.confidence)
                records.append({**key, "devaluation": k, "model": name, **figures})
    return frames.from_records(evidence.HONG_KONG_SENSITIVITY, records)


def _sensitivity(attempt: Attempt[Fit], years: pl.DataFrame, confidence: float) -> dict[str, Any]:
    if (fit := attempt.fit) is None:
        return {"note": attempt.note}
    recoveries = 1 - years.filter(pl.col("year").is_in(fit.years))["lgd"]
    parameters = fit.summary().filter(pl.col("parameter").is_in(evidence.SENSITIVITY_PARAMETERS))
    return {
        "years": len(fit.years),
        **{f"recovery_{name}": getattr(recoveries, name)() for name in ("mean", "median", "max", "min", "std")},
        **dict(parameters.select("parameter", "estimate").iter_rows()),
        **dict(parameters.select(pl.col("parameter") + "_std_error", "std_error").iter_rows()),
        **_losses(fit.at(), confidence, "corporate", LARGEST_SME),
        "note": attempt.note,
    }
