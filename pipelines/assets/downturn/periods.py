"""Downturn periods: each portfolio's, and each segment's by every rule."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import polars as pl

from lgd_models import NotEstimableError, periods, portfolio, regimes
from lgd_models.periods import Period, Span
from pipelines.assets.downturn.indicator_links import HOW_TO_LINK, Links
from pipelines.assets.history.segments import for_models, public_segment
from pipelines.assets.notes import joined
from pipelines.assets.table_asset import BySegment, Step, key_of, table_asset, year_list
from pipelines.settings import Settings
from warehouse import frames
from warehouse.catalogue import core, economy, results

_WHY_NONE = {
    "macro": "no indicator dates a downturn: " + HOW_TO_LINK.format("indicators"),
    "portfolio": "the portfolio has no downturn period",
    "public_product": "there is no public_product with a peak",
    "user": "lgd.toml gives no periods",
}


@table_asset(results.PORTFOLIO_DOWNTURN_LGD, history=core.ANNUAL_HISTORY)
def portfolio_downturn_lgd(step: Step, history: pl.DataFrame) -> pl.DataFrame:
    records = []
    for (name,), years in for_models(history).group_by("portfolio"):
        try:
            records.append({"portfolio": name, **_of_portfolio(step.settings, years)})
        except NotEstimableError as error:
            records.append({"portfolio": name, "note": str(error)})
    return frames.from_records(results.PORTFOLIO_DOWNTURN_LGD, records)


def _of_portfolio(settings: Settings, years: pl.DataFrame) -> dict[str, object]:
    products = set(years["product"])
    relative, equal = (years["lgd_basis"] == "anchored").all(), False
    if relative:
        years = years.with_columns(lgd="relative_lgd")
        if equal := years.drop_nulls("lgd")["exposure"].has_nulls():
            years = years.with_columns(exposure=1.0)
    found = portfolio.downturn(years, min_defaults=settings.downturn.peak_min_defaults)
    absent = ", ".join(sorted(products - set(found.weights)))
    levels = () if relative else ("dlgd1", "dlgd2", "diversification")
    return {
        "start_date": found.period.span.start,
        "end_date": found.period.span.end,
        **{name: getattr(found, name) for name in levels},
        "ratio": found.dlgd1 / found.dlgd2 if found.dlgd2 > 0 else None,
        "weighted_by": "equal" if equal and found.weighted_by == "exposure" else found.weighted_by,
        "note": joined(
            relative and "accounting series hold no LGD, so there is only the timing, and a ratio of relative LGDs",
            absent and f"without an LGD or a weight in the period: {absent}",
            found.dlgd2 <= 0 and "the long-run LGD is not above zero, so there is no ratio",
        ),
    }


def rule_used(settings: Settings, segment: dict[str, Any]) -> str:
    own = settings.of(**key_of(segment))
    return own.dated_by or ("user" if own.periods else regimes.REGIMES[settings.downturn.regime].periods)


def why_none(settings: Settings, rule: str, years: pl.DataFrame) -> str:
    try:
        peaks_of(settings, rule, years)
    except NotEstimableError as error:
        return _WHY_NONE.get(rule, str(error))
    return _WHY_NONE[rule]


def peaks_of(settings: Settings, rule: str, years: pl.DataFrame) -> list[Period]:
    lgd = "relative_lgd" if "anchored" in years["lgd_basis"] else "lgd"
    return periods.peak_lgd(
        years,
        column="default_rate" if rule == "peak_default_rate" else lgd,
        min_defaults=settings.downturn.peak_min_defaults,
        further_peak_share=settings.downturn.further_peak_share,
    )


@table_asset(
    results.DOWNTURN_PERIODS,
    history=core.ANNUAL_HISTORY,
    segments=core.SEGMENTS,
    figures=economy.INDICATORS,
    portfolios=results.PORTFOLIO_DOWNTURN_LGD,
)
def downturn_periods(
    step: Step, history: pl.DataFrame, segments: pl.DataFrame, figures: pl.DataFrame, portfolios: pl.DataFrame
) -> pl.DataFrame:
    settings, histories, links = step.settings, BySegment(for_models(history)), Links(step.settings, figures)

    def peaks(rule: str, segment: dict[str, Any] | None) -> list[Period]:
        with suppress(NotEstimableError):  # the reason is published with the `observed` method
            return peaks_of(settings, rule, histories[segment]) if segment else []
        return []

    records: list[dict[str, object]] = []
    for segment in segments.iter_rows(named=True):
        key, public = key_of(segment), public_segment(settings, segment)
        of_lgd, of_defaults = peaks("peak_lgd", key), peaks("peak_default_rate", key)
        basis = "dated by relative LGD" if segment["lgd_basis"] == "anchored" else None
        whole = portfolios.filter(portfolio=key["portfolio"])["start_date"].drop_nulls()
        spans = {
            "peak_lgd": [replace(period.span, reason=basis) for period in of_lgd],
            "peak_default_rate": [period.span for period in of_defaults],
            "macro": periods.merged(_macro(step, links, segment), months=settings.downturn.macro_merge_months),
            "portfolio": [Period(day.year, day.year + 2, day.year + 1).span for day in whole],
            "public_product": [
                replace(period.span, reason=f"a peak in the relative LGD of {' / '.join((public or {}).values())}")
                for period in peaks("peak_lgd", public)
            ],
            "user": [Span(own.start, own.end, own.end, own.reason) for own in settings.of(**key).periods],
        }
        lags = {("peak_default_rate", period.span): periods.peak_lag(period, of_lgd) for period in of_defaults}
        for rule, span in ((rule, span) for rule, found in spans.items() for span in found):
            lacking = set(range(span.start.year, span.end.year + 1)) - set(histories[key]["year"])
            records.append(
                {
                    **key,
                    "method": rule,
                    "start_date": span.start,
                    "end_date": span.end,
                    "peak_date": span.peak,
                    "note": joined(span.reason, lacking and f"the history lacks {year_list(tuple(lacking))}"),
                    "used": rule == rule_used(settings, segment),
                    "lag_years": lags.get((rule, span)),
                }
            )
    return frames.from_records(results.DOWNTURN_PERIODS, records)


def _macro(step: Step, links: Links, segment: dict[str, Any]) -> Iterator[Span]:
    key, (found, missing) = key_of(segment), links.dating(segment)
    matters = segment["lgd_years"] and rule_used(step.settings, segment) == "macro"
    for indicator in found:
        try:
            worst = indicator.worst()
        except NotEstimableError:
            missing.append(indicator.name)
            continue
        short = worst.years_searched < step.settings.downturn.macro_years
        if short and matters:
            step.warn(f"{indicator.name} has only {worst.years_searched:.0f} year(s), and may lack a downturn.", **key)
        years = f", in only {worst.years_searched:.0f} year(s)" * short
        yield replace(worst.span, reason=f"{indicator.name} was {worst.value:.4g} to {worst.span.peak}{years}")
    if missing and (matters or set(missing) & set(step.settings.of(**key).indicators or ())):
        remedy = "Add the series, or set indicators"
        step.warn(f"The macro periods leave out {', '.join(missing)}: no figures, or none that vary. {remedy}.", **key)
