"""Refusals that a user can act on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

SHOWN = 20
DOWNLOADED = "download:"
"""What sets a download's name apart from those of the files in the inbox."""


class UsageError(Exception):
    """The command was called wrongly. The message says how to call it."""


class DownloadsFailedError(Exception):
    """A command that exists to download could not. A refresh never raises this."""


@dataclass(frozen=True, slots=True)
class Place:
    file_name: str
    part: str | None = None
    line: int | None = None
    column: str | None = None

    @classmethod
    def of(cls, row: Mapping[str, Any], column: str | None = None) -> "Place":
        """Where a warehouse row came from."""
        return cls(row["file_name"], row["part"], row["line"], column)

    def __str__(self) -> str:
        text = f"{self.file_name} [{self.part}]" if self.part else self.file_name
        if self.line is not None:
            text += f", line {self.line}"
        return f"{text}, column {self.column}" if self.column else text


@dataclass(frozen=True, slots=True)
class Problem:
    place: Place
    fault: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.place}: {self.fault}. {self.remedy}"


class InputError(Exception):
    """Files or settings that cannot be used. `total` counts the problems, of which only the first may be listed."""

    def __init__(self, problems: Iterable[Problem], total: int = 0) -> None:
        self.problems = list(problems)
        self.total = max(total, len(self.problems))
        lines = [str(problem) for problem in self.problems[:SHOWN]]
        if more := self.total - len(lines):
            lines.append(f"... and {more:,} more problem(s).")
        super().__init__("\n".join(lines))

    @classmethod
    def at(cls, place: Place, fault: str, remedy: str) -> "InputError":
        return cls([Problem(place, fault, remedy)])


def raise_together(errors: Iterable[InputError]) -> None:
    """Raise one error for all of `errors`, if there are any, so that one round of corrections is enough."""
    if errors := list(errors):
        problems = list(dict.fromkeys(problem for error in errors for problem in error.problems))
        problems.sort(key=lambda problem: (problem.place.file_name, problem.place.part or "", problem.place.line or 0))
        raise InputError(problems, len(problems) + sum(error.total - len(error.problems) for error in errors))
