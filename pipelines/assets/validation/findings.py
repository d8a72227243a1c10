"""Every segment's tests and checklist."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial

import polars as pl

from lgd_models import downturn, validation
from pipelines.assets.by_segment import BySegment, key_of
from pipelines.assets.downturn.estimates import Estimates, estimates
from pipelines.assets.history.segment_terms import public_segment
from pipelines.assets.table_asset import Some, Step, table_asset
from pipelines.settings.downturn import Segment, Validation
from warehouse import frames
from warehouse.catalogue import core, results, workouts
from warehouse.catalogue.evidence import DEPENDENCE
from warehouse.catalogue.fields import SEGMENT_KEY
from warehouse.catalogue.validation import VALIDATION

_CASES = (
    *("default_date", "ead", "lgd", "end_date", "records_until", "resolved", "grade", "predicted_lgd"),
    *("discount_rate", "rate_source", "currency"),
)


@dataclass(frozen=True, slots=True)
class _Segment:
    key: dict[str, str]
    own: Segment
    result: downturn.Estimate
    anchored: bool
    cases: pl.DataFrame | None
    public_uplift: float | None


@table_asset(
    VALIDATION,
    after=[results.DOWNTURN_LGD, DEPENDENCE],
    found=estimates,
    segments=core.SEGMENTS,
    facilities=Some(workouts.REALIZED_LGD, columns=(*SEGMENT_KEY, *_CASES)),
)
def findings(step: Step, found: Estimates, segments: pl.DataFrame, facilities: pl.DataFrame) -> pl.DataFrame:
    settings, cases, tasks = step.settings, BySegment(facilities), []
    for segment in segments.iter_rows(named=True):
        key, basis, mapped = key_of(segment), segment["lgd_basis"], public_segment(settings, segment)
        public = found.get((mapped["portfolio"], mapped["product"])) if mapped else None
        uplift = public.uplift if public else None
        own_cases = cases[key].select(_CASES).drop_nulls("lgd") if basis == "workout" else None
        result = found[key["portfolio"], key["product"]]
        tasks.append(_Segment(key, settings.of(**key), result, basis == "anchored", own_cases, uplift))
    each = step.workers.each(partial(_rows, settings.validation, settings.downturn.significance), tasks)
    return frames.from_records(VALIDATION, (row for rows in each for row in rows))


def _rows(limits: Validation, significance: float, segment: _Segment) -> list[dict[str, object]]:
    kinds = {
        "test": () if segment.anchored else _tests(limits, significance, segment),
        "checklist": validation.checklist(segment.result, limits.evidence | segment.own.evidence, segment.cases),
    }
    return [{**segment.key, "kind": kind, **asdict(finding)} for kind, own in kinds.items() for finding in own]


def _tests(limits: Validation, significance: float, segment: _Segment) -> Iterator[validation.Finding]:
    yield from validation.back_test(segment.result)
    if segment.cases is not None:
        yield from validation.predictions(
            segment.cases,
            significance=significance,
            shortfall_limit=limits.shortfall_limit,
            initial_gauc=segment.own.initial_gauc,
        )
    yield from validation.sensitivities(segment.result, limit=limits.sensitivity_limit)
    yield from validation.plausibility(segment.result, public_uplift=segment.public_uplift)
