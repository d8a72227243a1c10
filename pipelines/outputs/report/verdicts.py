"""A verdict's reason in a committee's words. The warehouse words it for a validator, by the names of tests."""

import re

from pipelines.outputs.report import wording
from pipelines.outputs.report.snapshot import Segment
from warehouse.published.history import Row

# By a test's name without its subject, or by that and the verdict. Each must hold whenever the test decides a verdict.
_REASONS = {
    "back_test": "In the back-test, later LGDs were higher than estimated.",
    "back_test open": "It could not be back-tested on a downturn.",
    "years_covered": "Its years of LGD are too few, or too scattered, to show a credit cycle.",
    "downturn_covered": "The data are not shown to include a downturn.",
    "downturn_reflected": "The value is not shown to reflect a downturn.",
    "risk_premium": "Recoveries are not discounted.",
    "risk_premium open": "Recoveries are discounted at an assumed rate.",
    "not_below_long_run": "It lies below the long-run LGD.",
    "dependence_allowed_for": "No estimated uplift allows for LGD rising with defaults.",
    "reference_value": "It lies below the EBA's reference value, unexplained.",
    "foundation_lgd": "It lies below the supervisor's foundation LGD.",
    "public_series": "Its LGD does not move with the public series.",
    "public_uplift": "Its uplift is less than the public series gives.",
    "normality": "The model's assumption of normal residuals is in doubt.",
    "sensitivity_window": "It depends on the period that is used.",
    "sensitivity_one_year": "It depends on a single year.",
    "sensitivity_clipping": "It depends on how extreme LGDs are treated.",
    "sensitivity_discount_rate": "It depends on the discount rate.",
    "t_test": "The predicted LGDs may be too low.",
    "t_test_grade": "A grade's predicted LGD may be too low.",
    "loss_shortfall": "Predicted losses may fall short of realized ones.",
    "gauc": "The predictions may rank losses poorly.",
    "gauc_change": "The predictions may rank losses worse than they did.",
    "population_stability": "The mix of recent defaults may have shifted.",
}
_PAPERWORK = re.compile(r" ?(\d+) item\(s\) of the checklist await evidence in lgd\.toml\.$")


def reason(segment: Segment) -> tuple[str, str]:
    """A short sentence, and the finding behind it. A reason that names no test stands as it is, after its verdict."""
    text = _PAPERWORK.sub("", segment.final["verdict_reason"] or "")
    for row in segment.validation:
        opening, found, detail = text.partition(f", by {row['test']}. ")
        if found and "." not in opening:
            return _short(row, segment.final["verdict"]), _with_titles(detail, segment.validation)
    rest = re.sub(r"^[^.:]*: ", "", text)
    return rest[:1].upper() + rest[1:], ""


def awaiting(segment: Segment) -> int:
    """The items of the checklist that only await a document. They do not sway the verdict."""
    found = _PAPERWORK.search(segment.final["verdict_reason"] or "")
    return int(found[1]) if found else 0


def _short(row: Row, verdict: str) -> str:
    test = row["test"].removesuffix(f"_{row['subject']}")
    return _REASONS.get(f"{test} {verdict}") or _REASONS.get(test) or f"{wording.finding(row)}."


def _with_titles(detail: str, findings: list[Row]) -> str:
    note, found, others = detail.partition(" See also ")
    titles = {row["test"]: wording.finding(row) for row in findings}
    named = (titles.get(test, test) for test in others.removesuffix(".").split(", "))
    return f"{note} See also: {'; '.join(named)}." if found else detail
