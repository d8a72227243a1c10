"""Giving a table's text columns their types."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import polars as pl

from pipelines.ingest.formats import dates, numbers
from pipelines.ingest.formats.body import Body
from pipelines.ingest.formats.cells import EMPTY, Cells
from pipelines.ingest.formats.date_order import DateOrder
from pipelines.ingest.formats.decimal_mark import DecimalMark, Figures
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.formats.tally import Tally
from pipelines.settings import Inputs


class Kind(Enum):
    TEXT = auto()
    KEYWORD = auto()
    DATE = auto()
    NUMBER = auto()
    AMOUNT = auto()
    FRACTION = auto()
    WHOLE = auto()


_NUMERIC = (Kind.NUMBER, Kind.AMOUNT, Kind.FRACTION, Kind.WHOLE)
_TYPES = {Kind.TEXT: pl.String, Kind.KEYWORD: pl.String, Kind.DATE: pl.Date, Kind.WHOLE: pl.Int64}


@dataclass(frozen=True, slots=True)
class Reading:
    """What every reader is given beside its file."""

    inputs: Inputs
    warn: Callable[[str], None]
    tally: Tally | None = None
    """Where rows that are not used are kept. Without one, a bad row is refused at once."""
    hasty: bool = False
    """A reader does not look ahead for what is seldom there. If it is there after all, it raises `MisjudgedError`."""


class MisjudgedError(Exception):
    """The rows that a hasty reading gave so far are void."""


def forms_of(kinds: Mapping[str, Kind], few: Collection[str] = ()) -> dict[str, Callable[[pl.Series], Cells]]:
    """The quickest way to hold each column. The text columns in `few` have few values, and come out categorical."""
    by_kind = {Kind.DATE: Cells.of_dates, **dict.fromkeys(_NUMERIC, Cells.of_numbers)}
    return {
        name: by_kind.get(kind, Cells.of_few_texts if name in few else Cells.of_text) for name, kind in kinds.items()
    }


def is_empty(table: Batch, name: str, kind: Kind, gaps: tuple[str, ...] = ()) -> pl.Series:
    """Where a cell holds nothing, as against something unreadable."""
    if (cells := table.columns.get(name)) is None:
        return table.lines.is_not_null()
    if kind is Kind.TEXT or cells.values.dtype != pl.String:
        return cells.are_null()
    if cells.are_figures:
        return cells.for_rows(cells.values.is_null() | cells.values.eq_missing("."))
    return cells.for_rows(words(cells, kind, gaps).is_null())


def words(cells: Cells, kind: Kind, gaps: tuple[str, ...] = ()) -> pl.Series:
    """For each of the cells' `values`, the text in its normal form; null if it stands for an empty cell."""
    text = cells.values
    if kind is Kind.TEXT:
        return text if cells.are_within("\0", "\x7f") else text.str.normalize("NFC")
    if kind is Kind.KEYWORD:
        text = text.str.normalize("NFKC").str.to_lowercase()
    return text.set(text.str.to_lowercase().is_in([*EMPTY, *gaps]).fill_null(False), None)


class Typist:
    """Types one table's batches, in order. The whole table decides its decimal mark and its order of day and month.

    `again` goes through the batches anew, for when one needs a decision that the rows so far cannot give. `gaps` are
    the publisher's signs for no figure. `dated_by_first_day` is `DateOrder`'s `first_days`.
    """

    def __init__(
        self,
        body: Body,
        kinds: Mapping[str, Kind],
        reading: Reading,
        again: Callable[[], Iterable[Batch]],
        *,
        gaps: tuple[str, ...] = (),
        dated_by_first_day: bool = False,
        style: dates.Style = dates.PLAIN,
    ) -> None:
        self._style = style
        self._part, self._headings, self._kinds, self._reading = body.part, body.headings, kinds, reading
        self._again, self._gaps, self._first_days = again, gaps, dated_by_first_day
        self._present = {name: kind for name, kind in kinds.items() if name in body.headings}
        self._stores_numbers = all(map(body.stores_numbers, self._named(*_NUMERIC)))
        self._order, self._mark = self._new_order(), self._new_mark()
        self._highest_rates: dict[str, float] = {}

    def typed(self, batch: Batch) -> pl.DataFrame:
        """`line` and every column in `kinds`, null where the table lacks it. Unreadable cells are flagged."""
        found = {}
        for name in self._named(Kind.TEXT, Kind.KEYWORD):
            cells = batch.columns[name]
            found[name] = cells.as_categories(words(cells, self._kinds[name], self._gaps))
        found |= self._dates(batch)
        figures = self._mark.note(batch)
        mark = self._final_mark if self._mark.is_open and not batch.is_last else self._mark.choice
        found |= {name: self._numbers(batch, name, column, mark) for name, column in figures.items()}
        return batch.lines.to_frame("line").with_columns(
            found[name].alias(name) if name in found else pl.lit(None, _TYPES.get(kind, pl.Float64)).alias(name)
            for name, kind in self._kinds.items()
        )

    def conclude(self) -> None:
        """After the last batch: refuses a table that is unclear or at odds with itself, and says what was assumed."""
        self._order.conclude(self._part.place, self._reading.warn)
        self._mark.conclude(self._reading.warn)
        for name in (name for name in self._present if self._highest_rates.get(name, 2) <= 1):
            self._reading.warn(
                f"{self._part.at(None, self._headings[name])}: no value is above 1, and [inputs] per_cent_columns "
                "divides each by 100. A spreadsheet's cell that is formatted as per cent holds a fraction already. "
                "If these are fractions, take the column out of that setting."
            )

    def _named(self, *kinds: Kind) -> list[str]:
        return [name for name, kind in self._present.items() if kind in kinds]

    def _new_order(self) -> DateOrder:
        setting = self._reading.inputs.date_order
        return DateOrder(self._named(Kind.DATE), setting, self._style, first_days=self._first_days)

    def _new_mark(self) -> DecimalMark:
        money, rates = self._named(Kind.AMOUNT), self._named(Kind.FRACTION)
        setting = None if self._stores_numbers else self._reading.inputs.decimal_mark
        return DecimalMark(self._part, self._named(*_NUMERIC), setting, money=money, rates=rates, gaps=self._gaps)

    @cached_property
    def _final_order(self) -> str:
        order = self._new_order()
        for batch in self._again():
            order.note(batch, self._date_texts(batch))
            if order.shown:
                break
        return order.choice

    @cached_property
    def _final_mark(self) -> numbers.Mark:
        mark = self._new_mark()
        for batch in self._again():
            mark.note(batch)
            if mark.shown:
                break
        return mark.choice

    def _date_texts(self, batch: Batch) -> dict[str, pl.Series]:
        return {name: words(batch.columns[name], Kind.DATE, self._gaps) for name in self._named(Kind.DATE)}

    def _dates(self, batch: Batch) -> dict[str, pl.Series]:
        meanings = self._order.note(batch, self._date_texts(batch))
        order = self._final_order if self._order.is_open and not batch.is_last else self._order.choice
        remedy = "Write it as YYYY-MM-DD" + (
            ", or give its format in [inputs] date_format." if self._style.periods else "."
        )
        for name, meant in meanings.items():
            batch.flag(
                name,
                batch.columns[name].for_rows(meant[order].is_null() & meant["text"].is_not_null()),
                f"{{}} is not a date from {dates.FIRST_YEAR} to {dates.LAST_YEAR}",
                remedy + (" If it means no date, list it in [inputs] empty_values." if name == "end_date" else ""),
            )
        return {name: batch.columns[name].for_rows(meant[order]) for name, meant in meanings.items()}

    def _numbers(self, batch: Batch, name: str, figures: Figures, mark: numbers.Mark) -> pl.Series:
        kind, values = self._kinds[name], figures.values(mark)
        if kind is Kind.FRACTION and name in self._reading.inputs.per_cent_columns:
            signed = figures.where(pl.col("text").str.contains("[%\uff05]"))
            if isinstance(highest := values.filter(~signed).abs().max(), float):
                self._highest_rates[name] = max(highest, self._highest_rates.get(name, 0))
            values = values.zip_with(signed, values / 100)
        if figures.rest is not None:
            unread = values.is_null() & figures.where(pl.lit(True))
            batch.flag(name, unread, "{} is not a number", "Write a plain number, such as 1234.5.")
        if kind is Kind.WHOLE:
            whole = (values == values.round()) & (values >= 0) & (values < 1e15)
            batch.flag(name, ~whole, "{} is not a whole number of zero or more", "Correct it.")
            values = values.set(~whole.fill_null(False), None).cast(pl.Int64)
        return values
