"""Each segment's `downturn.estimate`, from the warehouse's tables and the settings."""

from typing import Any, TypeAlias, TypeVar

import polars as pl

from lgd_models import downturn
from pipelines.assets.by_segment import BySegment
from pipelines.assets.downturn.indicator_links import Links
from pipelines.assets.history.segment_terms import public_segment, rules_of, terms_in
from pipelines.assets.table_asset import Step, shared
from pipelines.assets.workouts import segment_cases
from pipelines.errors import InputError, Place
from warehouse.catalogue import core, economy

Estimates: TypeAlias = list[tuple[dict[str, Any], downturn.Estimate]]
"""Each row of core.segments, with its estimate."""

_Lazy = TypeVar("_Lazy", downturn.Estimate, downturn.Portfolio)
_OF_FACILITIES = ("default_date", "ead", "lgd", "collateral_value", "lgd_raw", "lgd_rate_up", "lgd_rate_down", "grade")


@shared(
    history=core.ANNUAL_HISTORY,
    segments=core.SEGMENTS,
    figures=economy.INDICATORS,
    defaults=segment_cases.cases,
)
def estimates(
    step: Step, history: pl.DataFrame, segments: pl.DataFrame, figures: pl.DataFrame, defaults: BySegment
) -> Estimates:
    settings, histories = step.settings, BySegment(history)
    links, rules, regime = Links(settings, figures), rules_of(settings), settings.regime
    # What a portfolio's products share comes first, or each worker would compute it again for each batch of them.
    wholes = [downturn.Portfolio(years, rules) for years in history.partition_by("portfolio")]
    portfolios = {one.history["portfolio"][0]: one for one in step.workers.each(_computed, wholes, segments.height)}
    rows = segments.to_dicts()
    found = [
        downturn.estimate(
            histories[segment],
            regime=regime,
            edition=settings.edition,
            confidence=settings.downturn.confidence,
            terms=terms_in(settings, segment),
            facilities=defaults[segment].select(_OF_FACILITIES) if segment["lgd_basis"] == "workout" else None,
            indicators=links.dating(segment),
            drivers=links.drivers(segment),
            scenarios=settings.scenarios,
            portfolio=portfolios[segment["portfolio"]],
            public_history=histories[public] if (public := public_segment(settings, segment)) else None,
            anchor=downturn.Anchor(
                segment["long_run_lgd"], segment["note"], segment["long_run_source"] == "placeholder"
            )
            if segment["lgd_basis"] == "anchored"
            else None,
        )
        for segment in rows
    ]
    try:
        return list(zip(rows, step.workers.each(_computed, found), strict=True))
    except downturn.ScenarioError as error:
        raise InputError.at(Place("lgd.toml"), str(error), "Use the unit of marts.indicators: 10% is 0.1.") from None


def _computed(result: _Lazy) -> _Lazy:
    """Reading a part computes it, here on a worker."""
    for part in (name for name in dir(result) if not name.startswith("_")):
        getattr(result, part)
    return result
