"""What a test finds."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Status: TypeAlias = Literal["pass", "warn", "fail", "open"]


@dataclass(frozen=True, slots=True)
class Finding:
    """As in marts.validation."""

    test: str
    status: Status
    note: str
    value: float | None = None
    threshold: float | None = None
    subject: str | None = None
    statistic: float | None = None
    std_error: float | None = None


def graded(*, fails: object = False, warns: object = False) -> Status:
    return "fail" if fails else "warn" if warns else "pass"


def untested(test: str, reason: object, subject: str | None = None) -> Finding:
    return Finding(test, "open", f"Not tested: {reason}.", subject=subject)


def points(change: float) -> str:
    return f"{abs(100 * change):.1f} points"
