"""Refusals that a user can act on."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from warehouse.errors import WarehouseError

SHOWN = 20
DOWNLOADED = "download:"
"""What sets a download's name apart from those of the files in the inbox."""
PULLED = "pull:"
"""Before a query's name, it names what the query's database gave."""
QUERY_SUFFIX = ".lgd.sql"

_STORAGE_FAULT = "IO Error|Could not write file|disk I/O error|disk is full|readonly database|unable to open database"


class UsageError(Exception):
    """The command was called wrongly. The message says how to call it."""


class ClusterError(WarehouseError):
    """The Dask cluster cannot be used. A refresh never falls back to its own machine unasked."""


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
            is_result = not self.part and self.file_name.lower().endswith(QUERY_SUFFIX)
            text += f", row {self.line} of its result" if is_result else f", line {self.line}"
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

    def __reduce__(self) -> tuple[Any, ...]:
        """So that it comes back whole from a worker."""
        return type(self), (self.problems, self.total)

    @classmethod
    def at(cls, place: Place, fault: str, remedy: str) -> "InputError":
        return cls([Problem(place, fault, remedy)])


@contextmanager
def noted_in(errors: list[InputError]) -> Iterator[None]:
    """Goes on after a refusal, which `raise_together` raises later."""
    try:
        yield
    except InputError as error:
        errors.append(error)


def raise_together(errors: Iterable[InputError]) -> None:
    """Raise one error for all of `errors`, if there are any, so that one round of corrections is enough."""
    if errors := list(errors):
        problems = list(dict.fromkeys(problem for error in errors for problem in error.problems))
        problems.sort(key=lambda problem: (problem.place.file_name, problem.place.part or "", problem.place.line or 0))
        # Tables that share a result each bring its refusal.
        unlisted = {tuple(error.problems[:1]): error.total - len(error.problems) for error in errors}
        raise InputError(problems, len(problems) + sum(unlisted.values()))


def some(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def encodable(text: str) -> str:
    """A path may hold bytes that are no characters."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def described(error: BaseException) -> str:
    """For the screen and for the run's record."""
    if isinstance(error, InputError | UsageError | WarehouseError):
        return str(error)
    if isinstance(error, KeyboardInterrupt):
        return "The run was interrupted."
    if isinstance(error, BrokenExecutor):
        return (
            "A worker's process was killed, most likely for lack of memory. Set [compute] memory_gigabytes to no more "
            "than the machine has free, and refresh again."
        )
    # DuckDB and SQLite have errors of their own for a disk that is full or read-only, and Dagster wraps them.
    cause: BaseException | None = error
    while cause:
        text = str(cause).partition("\n")[0]
        if "Corrupt database file" in text:
            return (
                f"{text.rstrip('.')}. Delete .lgd/work.duckdb in the project, which is then rebuilt. "
                "If this stays, restore warehouse.duckdb from a backup."
            )
        if getattr(cause, "sqlite_errorname", None) in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
            return (
                f"Dagster's own history is damaged: {text}. Move .lgd/dagster/history and .lgd/dagster/schedules out "
                "of the project. The warehouse keeps its runs, and the schedule and sensors return to their defaults."
            )
        if isinstance(cause, MemoryError) or text.startswith("Out of Memory Error"):
            return f"{text.rstrip('.') or 'Out of memory'}. Raise [compute] memory_gigabytes, or free disk space."
        if isinstance(cause, OSError) or re.search(_STORAGE_FAULT, text):
            return f"{text.rstrip('.')}. Check the path, its permissions and the free disk space."
        cause = cause.__cause__ or cause.__context__
    return f"An unexpected {type(error).__name__}: {error}\nRun again with --debug for the traceback."
