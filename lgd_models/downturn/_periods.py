"""A segment's downturn periods, by every rule."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import get_args

import polars as pl

from lgd_models import periods
from lgd_models._errors import NotEstimableError
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._indicator import HOW_TO_LINK
from lgd_models.downturn._terms import DatedBy
from lgd_models.notes import Note, joined, year_list
from lgd_models.periods import Period, Span

_WHY_NONE = {
    "macro": "no indicator dates a downturn: " + HOW_TO_LINK.format("indicators"),
    "portfolio": "the portfolio has no downturn period",
    "public_product": "there is no public_product with a peak",
    "user": "lgd.toml gives no periods",
}


def spans(evidence: Evidence, rule: str) -> list[Span]:
    """In order of time. Raises `NotEstimableError` if there are none."""
    found: list[Span] = []
    if rule.startswith("peak"):
        relative = rule == "peak_lgd" and evidence.basis == "anchored"
        reason = "dated by relative LGD" if relative else None
        found = [replace(period.span, reason=reason) for period in _peaks(evidence, rule, evidence.years)]
    elif rule == "macro":
        found = periods.merged(_macro(evidence), months=evidence.rules.macro_merge_months)
    elif rule == "portfolio" and (start := evidence.portfolio.downturn["start_date"]):
        found = [Period(start.year, start.year + 2, start.year + 1).span]
    elif rule == "public_product" and (public := evidence.public_history) is not None and public.height:
        reason = f"a peak in the relative LGD of {evidence.public_name}"
        with suppress(NotEstimableError):
            found = [replace(period.span, reason=reason) for period in _peaks(evidence, "peak_lgd", public)]
    elif rule == "user":
        found = sorted(evidence.terms.periods, key=lambda span: span.start)
    if not found:
        raise NotEstimableError(_WHY_NONE[rule])
    return found


def rows(evidence: Evidence) -> Iterator[dict[str, object]]:
    by_rule: dict[str, list[Span]] = {}
    for rule in get_args(DatedBy):
        with suppress(NotEstimableError):  # the reason is given with the `observed` method
            by_rule[rule] = spans(evidence, rule)
    for rule, span in ((rule, span) for rule, found in by_rule.items() for span in found):
        lacking = set(range(span.start.year, span.end.year + 1)) - set(evidence.years["year"])
        of_lgd = map(_period, by_rule.get("peak_lgd", ()) if rule == "peak_default_rate" else ())
        yield {
            "method": rule,
            "start_date": span.start,
            "end_date": span.end,
            "peak_date": span.peak,
            "used": rule == evidence.dated_by,
            "lag_years": periods.peak_lag(_period(span), list(of_lgd)),
            "note": joined(span.reason, lacking and f"the history lacks {year_list(lacking)}"),
        }


def warnings(evidence: Evidence) -> Iterator[str]:
    matters, missing = evidence.years["lgd"].count() and evidence.dated_by == "macro", []
    for indicator in sorted(evidence.indicators, key=lambda one: bool(one.figures.height)):
        try:
            searched = evidence.worst(indicator).years_searched
        except NotEstimableError:
            missing.append(indicator)
            continue
        if matters and searched < evidence.rules.macro_years:
            yield Note(f"{indicator.name} has only {searched:.0f} year(s), and may lack a downturn.")
    if any(matters or one.expected for one in missing):
        names = ", ".join(one.name for one in missing)
        yield f"The macro periods leave out {names}: no figures, or none that vary. Add the series, or set indicators."


def _period(span: Span) -> Period:
    return Period(span.start.year, span.end.year, span.peak.year)


def _peaks(evidence: Evidence, rule: str, years: pl.DataFrame) -> list[Period]:
    lgd = "relative_lgd" if "anchored" in years["lgd_basis"] else "lgd"
    return periods.peak_lgd(
        years,
        column="default_rate" if rule == "peak_default_rate" else lgd,
        min_defaults=evidence.rules.peak_min_defaults,
        further_peak_share=evidence.rules.further_peak_share,
    )


def _macro(evidence: Evidence) -> Iterator[Span]:
    for indicator in evidence.indicators:
        with suppress(NotEstimableError):
            worst = evidence.worst(indicator)
            short = f", in only {worst.years_searched:.0f} year(s)" * (
                worst.years_searched < evidence.rules.macro_years
            )
            yield replace(worst.span, reason=f"{indicator.name} was {worst.value:.4g} to {worst.span.peak}{short}")
