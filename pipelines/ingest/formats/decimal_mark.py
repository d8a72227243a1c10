"""Whether a table's numbers have a decimal point or a decimal comma."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import polars as pl

from pipelines.errors import InputError
from pipelines.ingest.formats import numbers
from pipelines.ingest.formats.cells import EMPTY
from pipelines.ingest.formats.evidence import Convention, Examples
from pipelines.ingest.formats.numbers import MARKS, Mark
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.table import Batch

SAMPLE_ROWS = 1_000
"""So many rows are looked at closely first. They mostly show the mark, and then ordinary cells need no such look."""

_HAS_POINT = pl.col("digits").str.contains(".", literal=True)


@dataclass(frozen=True, slots=True)
class Figures:
    """A batch's cells in one column of numbers."""

    ordinary: pl.Series
    """Each row's value, if that needed no close look."""
    rest: pl.DataFrame | None
    """The other cells that are not empty, from `numbers.take_apart`, with each one's `row` and `text`."""

    def values(self, mark: Mark) -> pl.Series:
        """NumPy divides: where all divisors are alike Polars would multiply, and 70% would not be 0.7."""
        if self.rest is None:
            return self.ordinary
        size = self.rest.with_columns(divisor=1.0).select(numbers.value(mark)).to_series().to_numpy()
        found = pl.Series(size / self.rest["divisor"].to_numpy(), nan_to_null=True)
        return self.ordinary.clone().scatter(self.rest["row"], found)

    def where(self, condition: pl.Expr) -> pl.Series:
        """The rows among `rest` that meet the condition."""
        chosen = pl.Series([False]).new_from_index(0, len(self.ordinary))
        return chosen if self.rest is None else chosen.scatter(self.rest.filter(condition)["row"], True)


class DecimalMark(Convention[Mark]):
    """Of `columns`, those in `money` may have currency signs, and those in `rates` per-cent signs."""

    def __init__(
        self,
        part: Part,
        columns: Sequence[str],
        setting: Mark | None,
        *,
        money: Collection[str],
        rates: Collection[str],
        gaps: Collection[str],
    ) -> None:
        super().__init__(columns, MARKS, "decimal_mark", setting)
        self._part, self._columns, self._unsettled = part, columns, Examples(columns)
        self._money, self._rates, self._empty = money, rates, [*EMPTY, *gaps]

    @property
    def choice(self) -> Mark:
        """If no more numbers were to come."""
        return self.shown or self._setting or "."

    def note(self, batch: Batch) -> dict[str, Figures]:
        if not self.shown and len(batch.lines) > SAMPLE_ROWS and not self._part.is_sheet:
            self._note(batch, SAMPLE_ROWS)
        return self._note(batch, None)

    def conclude(self, warn: Callable[[str], None]) -> None:
        """After the last batch."""
        self._weigh("decimal mark", warn)
        if (example := self._unsettled.first) and not (self.shown or self._setting):
            raise InputError.at(
                example.place,
                f"{example.text} may have a decimal mark or a thousands separator, and no other number tells which",
                'Set [inputs] decimal_mark = "." or "," in lgd.toml.',
            )

    def _note(self, batch: Batch, sample: int | None) -> dict[str, Figures]:
        found = {name: self._figures(batch, name, sample) for name in self._columns}
        apart = {name: figures.rest for name, figures in found.items() if figures.rest is not None}
        doubtful, delimiter = numbers.reads_both_ways(), self._part.delimiter
        # A stored number arrives with a decimal point, but from a workbook never with a final zero: that is text.
        typed_in = self._part.is_sheet and any(
            cells.filter(doubtful & _HAS_POINT & pl.col("digits").str.ends_with("0")).height for cells in apart.values()
        )
        stored = doubtful & _HAS_POINT & pl.lit(delimiter is None and not typed_in)
        sorts = [
            (self._proofs["."], numbers.proves(".") | stored),
            (self._proofs[","], numbers.proves(",")),
            (self._doubtful, doubtful),
            # Where commas separate the cells, a point is the decimal mark.
            (self._unsettled, doubtful & ~_HAS_POINT if delimiter == "," else doubtful),
        ]
        for name, cells in apart.items():
            masks = cells.select(condition.alias(str(at)) for at, (_, condition) in enumerate(sorts))
            for (examples, _), mask in zip(sorts, masks, strict=True):
                examples.add(batch, name, cells["row"].filter(mask), counted=sample is None)
        return found

    def _figures(self, batch: Batch, name: str, sample: int | None) -> Figures:
        cells = batch.columns[name] if sample is None else batch.columns[name].head(sample)
        ordinary = numbers.ordinary_values(cells, self._beyond_doubt(name)).alias(name)
        if ordinary.null_count() == cells.values.null_count():
            return Figures(ordinary, None)
        rows = (ordinary.is_null() & cells.values.is_not_null()).arg_true()
        rest = pl.DataFrame({"row": rows, "text": cells.text(rows)})
        rest = rest.filter(~pl.col("text").str.to_lowercase().is_in(self._empty))
        apart = numbers.take_apart(rest["text"], money=name in self._money, per_cent=name in self._rates)
        return Figures(ordinary, rest.hstack(apart) if rest.height else None)

    def _beyond_doubt(self, name: str) -> Mark | None:
        """The mark, if no message could name or count a further cell of this column that fits it."""
        mark = self.shown
        if mark is None or self._setting not in (None, mark) or (mark == "," and not self._part.delimiter):
            return None
        up_to_here = self._columns[: self._columns.index(name) + 1]
        return mark if any(self._proofs[mark].by_column[column] for column in up_to_here) else None
