"""Hong Kong's two-factor models under each devaluation of the collateral."""

from dataclasses import replace
from typing import Any

import polars as pl

from lgd_models import downturn
from lgd_models.collateral_proxy import recovery_rates
from pipelines.assets.by_segment import key_of
from pipelines.assets.downturn.indicator_links import Links
from pipelines.assets.history.segment_terms import terms_in
from pipelines.assets.table_asset import Step, table_asset
from warehouse import frames
from warehouse.catalogue import core, economy, evidence

_DEVALUATIONS = (0.2, 0.4, 0.6, 0.8, 1.0)


@table_asset(
    evidence.HONG_KONG_SENSITIVITY,
    proxy=core.HONG_KONG_PROXY,
    history=core.ANNUAL_HISTORY,
    segments=core.SEGMENTS,
    figures=economy.INDICATORS,
)
def hong_kong_sensitivity(
    step: Step, proxy: pl.DataFrame, history: pl.DataFrame, segments: pl.DataFrame, figures: pl.DataFrame
) -> pl.DataFrame:
    settings, records = step.settings, []
    for segment in segments.filter(lgd_basis="collateral_proxy").iter_rows(named=True):
        key, drivers = key_of(segment), Links(settings, figures).drivers(segment)
        # Rösch and Scheule (2008) set these losses against the corporate formula.
        terms = replace(terms_in(settings, segment), asset_class="corporate", sales=None, drivers_at="mean")
        for k in sorted({*_DEVALUATIONS, settings.hong_kong.devaluation}):
            recoveries = recovery_rates(proxy.filter(**key).select("year", "price_index", "cpi"), devaluation=k)
            years = history.filter(**key).drop("lgd")
            years = years.join(recoveries.select("year", lgd=1 - pl.col("recovery_rate")), on="year").sort("year")
            result = downturn.estimate(years, confidence=settings.downturn.confidence, terms=terms, drivers=drivers)
            for losses in result.losses.iter_rows(named=True):
                records.append({**key, "devaluation": k, **losses, **_fitted(result, losses["model"], years)})
    return frames.from_records(evidence.HONG_KONG_SENSITIVITY, records)


def _fitted(result: downturn.Estimate, model: str, years: pl.DataFrame) -> dict[str, Any]:
    if (fitted := result.fitted_years.get(model)) is None:
        return {}
    recoveries = 1 - years.filter(pl.col("year").is_in(fitted))["lgd"]
    parameters = result.parameters.filter(pl.col("parameter").is_in(evidence.SENSITIVITY_PARAMETERS), model=model)
    return {
        "years": len(fitted),
        **{f"recovery_{name}": getattr(recoveries, name)() for name in ("mean", "median", "max", "min", "std")},
        **dict(parameters.select("parameter", "estimate").iter_rows()),
        **dict(parameters.select(pl.col("parameter") + "_std_error", "std_error").iter_rows()),
        "note": parameters["note"][0],
    }
