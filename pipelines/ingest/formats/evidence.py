"""Cells that show how a table is written, or that leave it in doubt, gathered a batch at a time."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import polars as pl

from pipelines.errors import InputError, Place
from pipelines.ingest.formats.problems import quoted
from pipelines.ingest.formats.table import Batch

# So many doubtful cells for each that contradicts a setting make the contradiction a typing slip.
_A_SLIP = 20
_Way = TypeVar("_Way")


@dataclass(frozen=True, slots=True)
class Example:
    place: Place
    text: str


class Examples:
    """Cells of one sort: how many there are, and the first in each column."""

    def __init__(self, columns: Iterable[str]) -> None:
        self.by_column: dict[str, Example | None] = dict.fromkeys(columns)
        self.count = 0

    @property
    def first(self) -> Example | None:
        """In the first column that has any."""
        return next(filter(None, self.by_column.values()), None)

    def add(self, batch: Batch, name: str, rows: pl.Series, *, counted: bool = True) -> None:
        """`rows` are positions in the batch."""
        self.count += len(rows) if counted else 0
        if len(rows) and self.by_column[name] is None:
            place = batch.part.at(batch.lines[rows[0]], batch.headings[name])
            self.by_column[name] = Example(place, quoted(batch.columns[name].text(rows.head(1)).item()))


class Convention(Generic[_Way]):
    """Which of two `ways` a table is written in. `key` is the setting in [inputs] that may say so."""

    def __init__(self, columns: Sequence[str], ways: Sequence[_Way], key: str, setting: _Way | None) -> None:
        self._key, self._setting = key, setting
        self._proofs, self._doubtful = {way: Examples(columns) for way in ways}, Examples(columns)

    @property
    def shown(self) -> _Way | None:
        """What the cells so far prove."""
        return next((way for way, proof in self._proofs.items() if proof.first), None)

    @property
    def is_open(self) -> bool:
        """Whether later cells could change how some so far are read."""
        return bool(self._doubtful.count) and not self.shown

    def _weigh(self, what: str, warn: Callable[[str], None]) -> None:
        """The file's evidence wins over a setting, but never unsaid, and not if it is a few cells among many."""
        a, b = (proof.first for proof in self._proofs.values())
        if a and b:
            fault = f"{b.text} and {a.text} (line {a.place.line}, column {a.place.column}) differ in their {what}"
            raise InputError.at(b.place, fault, "Write the whole table one way.")
        if not ((proof := a or b) and (changed := self._doubtful.first)) or self._setting in (None, self.shown):
            return
        fault, count = f"{proof.text} contradicts [inputs] {self._key}", self._doubtful.count
        if count >= _A_SLIP * sum(one.count for one in self._proofs.values()):
            fault += f", and would change {count:,} other cells, such as {changed.text}"
            raise InputError.at(proof.place, fault, "Correct the cell, or the setting.")
        warn(
            f"{proof.place}: {fault}, and decides how {count:,} cell(s) like {changed.text} are read. "
            "Check that cell, and the setting."
        )
