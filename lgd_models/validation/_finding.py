"""What a test finds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from lgd_models._errors import NotEstimableError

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
    _own_note: str | None = field(default=None, repr=False, compare=False)
    """Where `note` has taken in those of other tests, the part that is this test's."""


def graded(*, fails: object = False, warns: object = False) -> Status:
    return "fail" if fails else "warn" if warns else "pass"


def untested(test: str, reason: object, subject: str | None = None, *, applies: bool = True) -> Finding:
    return Finding(test, "open", f"Not tested: {reason}.", subject=subject, applies=applies)


def tried(test: str, run: Callable[[], Finding], subject: str | None = None, *, applies: bool = True) -> Finding:
    """What `run` finds, or why the data do not allow the test."""
    try:
        return run()
    except NotEstimableError as error:
        return untested(test, error, subject, applies=applies)


def points(change: float) -> str:
    return f"{abs(100 * change):.1f} points"
