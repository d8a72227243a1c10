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
    kind: Literal["test", "checklist"] = "test"
    applies: bool = True
    """If not, no data of this segment could settle it, and it has a row only in the first edition."""
    lacks_data: bool = False
    """The value needs this evidence and does not have it, but nothing speaks against the value."""


def graded(*, fails: object = False, warns: object = False) -> Status:
    return "fail" if fails else "warn" if warns else "pass"


def untested(test: str, reason: object, subject: str | None = None, *, applies: bool = True) -> Finding:
    return Finding(test, "open", f"Not tested: {reason}.", subject=subject, applies=applies)


def points(change: float) -> str:
    return f"{abs(100 * change):.1f} points"
