"""Every segment's tests and checklist."""

from collections.abc import Iterator
from dataclasses import asdict

import polars as pl

from pipelines.assets.downturn import fits, methods
from pipelines.assets.downturn.methods.evidence import Evidence
from pipelines.assets.history import segments
from pipelines.assets.table_asset import BySegment, Some, Step, key_of, table_asset
from pipelines.assets.validation import back_test, checklist, estimates, plausibility, sensitivity
from pipelines.assets.validation.finding import Finding
from warehouse import frames
from warehouse.catalogue import capital, core, economy, results, workouts
from warehouse.catalogue.evidence import DEPENDENCE
from warehouse.catalogue.validation import VALIDATION

_CASES = (
    *(*fits.FACILITIES.columns, "end_date", "records_until", "resolved", "grade", "predicted_lgd"),
    *("lgd_raw", "lgd_rate_up", "lgd_rate_down", "discount_rate", "rate_source", "currency"),
)


@table_asset(
    VALIDATION,
    **methods.INPUTS | {"facilities": Some(workouts.REALIZED_LGD, columns=_CASES)},
    exposures=segments.segments.parts["exposures"],
    final=results.DOWNTURN_LGD,
    dependence=DEPENDENCE,
)
def validation(step: Step, **tables: pl.DataFrame) -> pl.DataFrame:
    own = {name: BySegment(tables[name]) for name in ("final", "dependence", "history")}
    start = {
        core.ANNUAL_HISTORY: tables["history"],
        workouts.REALIZED_LGD: tables["facilities"].select(fits.FACILITIES.columns),
        economy.INDICATORS: tables["figures"],
        capital.EXPOSURES: tables["exposures"],
    }
    records = [{**key, "kind": "test", **asdict(finding)} for key, finding in back_test.findings(step, start)]
    for evidence in methods.each_evidence(step, tables):
        key = key_of(evidence.segment)
        required = checklist.findings(
            evidence, *(own[name][key].row(0, named=True) for name in ("final", "dependence"))
        )
        for kind, findings in (("test", _tests(evidence, own)), ("checklist", required)):
            records += [{**key, "kind": kind, **asdict(finding)} for finding in findings]
    return frames.from_records(VALIDATION, records)


def _tests(evidence: Evidence, own: dict[str, BySegment]) -> Iterator[Finding]:
    final = own["final"][evidence.segment].row(0, named=True)
    if evidence.segment["lgd_basis"] == "anchored":
        return
    if evidence.facilities is not None:
        yield from estimates.findings(evidence.settings, evidence.facilities, evidence.terms.own.initial_gauc)
    yield from sensitivity.findings(evidence, final["method"])
    yield from plausibility.normality(evidence)
    yield from plausibility.against_foundation(evidence, final)
    public = segments.public_segment(evidence.settings, evidence.segment) or {"portfolio": "", "product": ""}
    yield from plausibility.against_public(
        evidence, final, next(iter(own["final"][public].to_dicts()), None), own["history"][public]
    )
