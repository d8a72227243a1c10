"""Cells that show how a table is written, or that leave it in doubt, gathered a batch at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import polars as pl

from pipelines.errors import InputError, Place
from pipelines.ingest.formats.problems import quoted
from pipelines.ingest.formats.table import Batch

# So many doubtful cells for each that contradicts a setting make the contradiction a typing slip.
_A_SLIP = 20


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


def refuse_mixture(one: Examples, other: Examples, what: str) -> None:
    if (a := one.first) and (b := other.first):
        fault = f"{b.text} and {a.text} (line {a.place.line}, column {a.place.column}) differ in their {what}"
        raise InputError.at(b.place, fault, "Write the whole table one way.")


def overrule(setting: str, evidence: Examples, doubtful: Examples, warn: Callable[[str], None]) -> None:
    """The file's evidence wins over a setting, but never unsaid, and not if it is a few cells among many."""
    if not (proof := evidence.first) or not (changed := doubtful.first):
        return
    fault = f"{proof.text} contradicts [inputs] {setting}"
    if doubtful.count >= _A_SLIP * evidence.count:
        fault += f", and would change {doubtful.count:,} other cells, such as {changed.text}"
        raise InputError.at(proof.place, fault, "Correct the cell, or the setting.")
    warn(
        f"{proof.place}: {fault}, and decides how {doubtful.count:,} cell(s) like {changed.text} are read. "
        "Check that cell, and the setting."
    )
