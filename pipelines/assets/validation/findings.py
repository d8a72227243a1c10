"""Every segment's tests and checklist, and its verdict."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import TypeAlias

import polars as pl

from lgd_models import downturn, validation
from pipelines.assets.by_segment import BySegment, key_of
from pipelines.assets.downturn.estimates import Estimates, estimates
from pipelines.assets.history.segment_terms import public_segment
from pipelines.assets.table_asset import Step, shared, table_asset
from pipelines.assets.workouts import segment_cases
from pipelines.settings.downturn import Segment, Validation
from warehouse import frames
from warehouse.catalogue import core, results
from warehouse.catalogue.evidence import DEPENDENCE
from warehouse.catalogue.validation import VALIDATION, VERDICTS

_Reviews: TypeAlias = list[tuple[dict[str, str], list[validation.Finding], validation.Verdict]]

_CASES = (
    *("default_date", "ead", "lgd", "end_date", "records_until", "resolved", "grade", "predicted_lgd"),
    *("discount_rate", "rate_source", "currency"),
)


@dataclass(frozen=True, slots=True)
class _Segment:
    key: dict[str, str]
    own: Segment
    result: downturn.Estimate
    cases: pl.DataFrame | None
    public_uplift: float | None


@shared(found=estimates, segments=core.SEGMENTS, cases=segment_cases.cases)
def _reviews(step: Step, found: Estimates, segments: pl.DataFrame, cases: BySegment) -> _Reviews:
    settings, tasks = step.settings, []
    for segment in segments.iter_rows(named=True):
        key, basis, mapped = key_of(segment), segment["lgd_basis"], public_segment(settings, segment)
        public = found.get((mapped["portfolio"], mapped["product"])) if mapped else None
        uplift = public.uplift if public else None
        own_cases = cases[key].select(_CASES).drop_nulls("lgd") if basis == "workout" else None
        result = found[key["portfolio"], key["product"]]
        tasks.append(_Segment(key, settings.of(**key), result, own_cases, uplift))
    each = step.workers.each(partial(_reviewed, settings.validation), tasks)
    return [(task.key, *review) for task, review in zip(tasks, each, strict=True)]


def _reviewed(limits: Validation, segment: _Segment) -> tuple[list[validation.Finding], validation.Verdict]:
    found = validation.review(
        segment.result,
        workouts=segment.cases,
        recorded=limits.evidence | segment.own.evidence,
        public_uplift=segment.public_uplift,
        shortfall_limit=limits.shortfall_limit,
        sensitivity_limit=limits.sensitivity_limit,
        initial_gauc=segment.own.initial_gauc,
    )
    return found, validation.verdict(segment.result, found)


@table_asset(VALIDATION, after=[results.DOWNTURN_LGD, DEPENDENCE], reviews=_reviews)
def findings(step: Step, reviews: _Reviews) -> pl.DataFrame:
    rows = (key | asdict(finding) for key, own, _ in reviews for finding in own)
    return frames.from_records(VALIDATION, ({name: row[name] for name in VALIDATION.column_names} for row in rows))


@table_asset(VERDICTS, after=[VALIDATION], reviews=_reviews)
def verdicts(step: Step, reviews: _Reviews) -> pl.DataFrame:
    rows = (dict[str, object](key, verdict=one.status, verdict_reason=one.reason) for key, _, one in reviews)
    return frames.from_records(VERDICTS, rows)
