"""All findings on one estimate, and the verdict that follows from them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from lgd_models.downturn import Estimate
from lgd_models.validation._back_test import back_test
from lgd_models.validation._checklist import Judgement, checklist
from lgd_models.validation._finding import Finding, Status
from lgd_models.validation._plausibility import plausibility
from lgd_models.validation._predictions import predictions
from lgd_models.validation._sensitivity import sensitivities

# One crisis, the lack of one, or one bad year of predictions trips each of these in turn.
_EPISODES = (
    "years_covered|downturn_covered|downturn_reflected",
    "sensitivity_window|sensitivity_one_year",
    "t_test|loss_shortfall|t_test_grade_.*",
)
# The final value rests on realized LGDs, so a fault in the predicted ones is only a doubt about it.
_OF_PREDICTIONS = re.compile("t_test|gauc|loss_shortfall|population_stability")


@dataclass(frozen=True, slots=True)
class Verdict:
    status: Status
    """`fail` if the evidence is against the value, `open` if evidence is missing, `warn` for a doubt, or `pass`."""
    reason: str


def review(
    result: Estimate,
    *,
    workouts: pl.DataFrame | None = None,
    recorded: Mapping[Judgement, str] | None = None,
    public_uplift: float | None = None,
    shortfall_limit: float = 0.1,
    sensitivity_limit: float = 0.05,
    initial_gauc: float | None = None,
) -> list[Finding]:
    """The tests and the checklist, as in marts.validation. The arguments are those of the single tests."""
    evidence, found = result._evidence, list[Finding]()
    if not evidence.anchor:
        found += back_test(result)
        if workouts is not None:
            level = evidence.rules.significance
            found += predictions(
                workouts, significance=level, shortfall_limit=shortfall_limit, initial_gauc=initial_gauc
            )
        found += sensitivities(result, limit=sensitivity_limit) + plausibility(result, public_uplift=public_uplift)
    found += checklist(result, recorded, workouts)
    if not evidence.edition.discriminates:
        return found
    return _once_each([one for one in found if one.applies and not _is_of_challenger(one, result.method)])


def _is_of_challenger(finding: Finding, chosen: str | None) -> bool:
    """A test of a method that was not chosen says nothing of the final value, which has a back-test of its own."""
    test, subject = finding.test, finding.subject
    return test == f"back_test_{subject}" or (test == f"normality_{subject}" and subject != chosen)


def _once_each(findings: list[Finding]) -> list[Finding]:
    by_test = {one.test: one for one in findings}
    for tests in _EPISODES:
        amiss = [one for one in findings if re.fullmatch(tests, one.test, re.DOTALL) and one.status != "pass"]
        for echo in (one for one in amiss[1:] if one.status == amiss[0].status):
            first = by_test[amiss[0].test]
            if echo.status == "fail":
                note = f"{echo.note} It fails in the same episode as {first.test}, where that is counted."
                by_test[echo.test] = replace(echo, status="warn", note=note)
            else:
                note = f"{first.note} Likewise {by_test.pop(echo.test).test}: {echo.note}"
                by_test[first.test] = replace(first, note=note, _own_note=amiss[0].note)
    return list(by_test.values())


def verdict(result: Estimate, findings: Sequence[Finding]) -> Verdict:
    """On the number. Items of the checklist that only await a document are counted, and decide nothing."""
    if result.downturn_lgd is None:
        return Verdict("open", f"Evidence is missing: there is {result.note}.")
    if result._evidence.is_placeholder:
        return Verdict("open", "Evidence is missing: the long-run LGD is a placeholder, so the value must not be used.")
    own = [one for one in findings if one.status != "pass" and not _is_of_challenger(one, result.method)]
    lacking = [one for one in own if one.lacks_data]
    failed = [one for one in own if one.status == "fail" and not one.lacks_data]
    untried = [one for one in own if (one.test, one.status) == ("back_test", "open")]
    kinds: dict[Status, tuple[str, list[Finding]]] = {
        "fail": ("The evidence is against it", [one for one in failed if not _OF_PREDICTIONS.match(one.test)]),
        "open": ("Evidence is missing", lacking + untried),
        "warn": ("The data support it, with a doubt", failed + [one for one in own if one.status == "warn"]),
    }
    waiting = sum(one.kind == "checklist" and one.status == "open" and not one.lacks_data for one in own)
    paperwork = f" {waiting} item(s) of the checklist await evidence in lgd.toml." * bool(waiting)
    for status, (title, reasons) in kinds.items():
        if reasons:
            first, *others = reasons
            others += [one for one in failed if one not in reasons]
            more = f" See also {', '.join(one.test for one in others)}." * bool(others)
            return Verdict(status, f"{title}, by {first.test}. {first._own_note or first.note}{more}{paperwork}")
    return Verdict("pass", f"The data support it: no test speaks against it.{paperwork}")
