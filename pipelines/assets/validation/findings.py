"""Every segment's tests and checklist, and its verdict."""

from dataclasses import asdict
from functools import partial
from typing import TypeAlias

import polars as pl

from lgd_models import downturn, validation
from pipelines.assets.by_segment import BySegment, key_of
from pipelines.assets.downturn.estimates import Estimates, estimates
from pipelines.assets.history.segment_terms import public_segment
from pipelines.assets.table_asset import Step, shared, table_asset
from pipelines.assets.workouts import segment_cases
from warehouse import frames
from warehouse.catalogue import results
from warehouse.catalogue.evidence import DEPENDENCE
from warehouse.catalogue.fields import pair_of
from warehouse.catalogue.validation import VALIDATION, VERDICTS

_Task: TypeAlias = tuple[downturn.Estimate, partial[list[validation.Finding]]]
_Reviews: TypeAlias = list[tuple[dict[str, str], list[validation.Finding], validation.Verdict]]

_CASES = (
    *("default_date", "ead", "lgd", "end_date", "records_until", "resolved", "grade", "predicted_lgd"),
    *("discount_rate", "rate_source", "currency"),
)


@shared(found=estimates, cases=segment_cases.cases)
def _reviews(step: Step, found: Estimates, cases: BySegment) -> _Reviews:
    settings, limits, tasks = step.settings, step.settings.validation, list[_Task]()
    uplifts = {pair_of(segment): result.uplift for segment, result in found}
    for segment, result in found:
        own, public = settings.of(*pair_of(segment)), public_segment(settings, segment)
        review = partial(
            validation.review,
            workouts=cases[segment].select(_CASES).drop_nulls("lgd") if segment["lgd_basis"] == "workout" else None,
            recorded=limits.evidence | own.evidence,
            public_uplift=uplifts.get(pair_of(public)) if public else None,
            shortfall_limit=limits.shortfall_limit,
            sensitivity_limit=limits.sensitivity_limit,
            initial_gauc=own.initial_gauc,
        )
        tasks.append((result, review))
    each = step.workers.each(_reviewed, tasks)
    return [(key_of(segment), *reviewed) for (segment, _), reviewed in zip(found, each, strict=True)]


def _reviewed(task: _Task) -> tuple[list[validation.Finding], validation.Verdict]:
    result, review = task
    found = review(result)
    return found, validation.verdict(result, found)


@table_asset(VALIDATION, after=[results.DOWNTURN_LGD, DEPENDENCE], reviews=_reviews)
def findings(step: Step, reviews: _Reviews) -> pl.DataFrame:
    rows = (key | asdict(finding) for key, own, _ in reviews for finding in own)
    return frames.from_records(VALIDATION, ({name: row[name] for name in VALIDATION.column_names} for row in rows))


@table_asset(VERDICTS, after=[VALIDATION], reviews=_reviews)
def verdicts(step: Step, reviews: _Reviews) -> pl.DataFrame:
    rows = (dict[str, object](key, verdict=one.status, verdict_reason=one.reason) for key, _, one in reviews)
    return frames.from_records(VERDICTS, rows)
