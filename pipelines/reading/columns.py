"""Giving a table's text columns their types."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto

import polars as pl

from pipelines.errors import InputError, Place
from pipelines.reading import dates, numbers
from pipelines.reading.table import Table, quoted
from pipelines.reading.tally import Tally
from pipelines.settings import Inputs

# How databases, R and spreadsheets write an empty cell. A dash is not among them: accountants mean zero by it.
EMPTY = ["na", "n/a", "null", "none", "\\n"]
# So many doubtful cells for each that contradicts a setting make the contradiction a typing slip.
_A_SLIP = 20


class Kind(Enum):
    TEXT = auto()
    KEYWORD = auto()
    DATE = auto()
    NUMBER = auto()
    AMOUNT = auto()
    FRACTION = auto()
    WHOLE = auto()


@dataclass(frozen=True, slots=True)
class Reading:
    """What every reader is given beside its file."""

    inputs: Inputs
    warn: Callable[[str], None]
    tally: Tally | None = None
    """Where rows that are not used are kept. Without one, a bad row is refused at once."""


def typed(
    table: Table,
    kinds: Mapping[str, Kind],
    reading: Reading,
    *,
    gaps: tuple[str, ...] = (),
    dated_by_first_day: bool = False,
) -> pl.DataFrame:
    """`line` and every column in `kinds`, null where the table lacks it. Unreadable cells are flagged on `table`.

    `gaps` are the publisher's signs for no figure. `dated_by_first_day` says that a series which is not daily has only
    firsts of the month, which tells day from month.
    """
    cells = table.cells.with_columns(_cells(table, name, kind, gaps) for name, kind in kinds.items())
    cells = cells.select("line", *kinds)
    dated = [name for name, kind in kinds.items() if kind is Kind.DATE]
    numeric = {name: kind for name, kind in kinds.items() if kind not in (Kind.TEXT, Kind.KEYWORD, Kind.DATE)}
    return cells.with_columns(
        *_dates(table, cells.select(dates.without_time(pl.col(name)) for name in dated), reading, dated_by_first_day),
        *_numbers(table, cells, numeric, reading),
    )


def is_empty(table: Table, name: str, kind: Kind) -> pl.Series:
    """Where a cell holds nothing, as against something unreadable."""
    return table.cells.with_columns(_cells(table, name, kind))[name].is_null()


def _cells(table: Table, name: str, kind: Kind, gaps: tuple[str, ...] = ()) -> pl.Expr:
    text = pl.col(name) if name in table.cells.columns else pl.lit(None, pl.String)
    if kind is Kind.TEXT:
        return text.str.normalize("NFC").alias(name)
    if kind is Kind.KEYWORD:
        text = text.str.normalize("NFKC").str.to_lowercase()
    return pl.when(~text.str.to_lowercase().is_in([*EMPTY, *gaps])).then(text).alias(name)


@dataclass(frozen=True, slots=True)
class _Example:
    place: Place
    text: str
    count: int


def _first(table: Table, found: Mapping[str, pl.Series]) -> _Example | None:
    for name, mask in found.items():
        if mask.any():
            line, text = table.cells.filter(mask).select("line", name).row(0)
            count = sum(int(each.sum()) for each in found.values())
            return _Example(table.part.at(line, table.headings[name]), quoted(text), count)
    return None


def _refuse_mixture(one: _Example, other: _Example, what: str) -> InputError:
    fault = f"{other.text} and {one.text} (line {one.place.line}, column {one.place.column}) differ in their {what}"
    return InputError.at(other.place, fault, "Write the whole table one way.")


def _overrule(setting: str, evidence: _Example, doubtful: _Example | None, reading: Reading) -> None:
    """The file's evidence wins over a setting, but never unsaid, and not if it is a few cells among many."""
    if doubtful is None:
        return
    fault = f"{evidence.text} contradicts [inputs] {setting}"
    if doubtful.count >= _A_SLIP * evidence.count:
        fault += f", and would change {doubtful.count:,} other cells, such as {doubtful.text}"
        raise InputError.at(evidence.place, fault, "Correct the cell, or the setting.")
    reading.warn(
        f"{evidence.place}: {fault}, and decides how {doubtful.count:,} cell(s) like {doubtful.text} are read."
    )


def _numbers(table: Table, cells: pl.DataFrame, kinds: Mapping[str, Kind], reading: Reading) -> list[pl.Series]:
    apart = {
        name: numbers.take_apart(cells[name], money=kind is Kind.AMOUNT, per_cent=kind is Kind.FRACTION)
        for name, kind in kinds.items()
    }
    mark = _decimal_mark(table, apart, reading)
    columns = []
    for name, kind in kinds.items():
        values = apart[name].select(numbers.value(mark).alias(name)).to_series()
        if kind is Kind.FRACTION and name in reading.inputs.per_cent_columns:
            values = _from_per_cent(table, values, cells[name], reading)
        unread = values.is_null() & cells[name].is_not_null()
        table.flag(name, unread, "{} is not a number", "Write a plain number, such as 1234.5.")
        if kind is Kind.WHOLE:
            whole = (values == values.round()) & (values >= 0) & (values < 1e15)
            table.flag(name, ~whole, "{} is not a whole number of zero or more", "Correct it.")
            values = values.set(~whole.fill_null(False), None).cast(pl.Int64)
        columns.append(values)
    return columns


def _from_per_cent(table: Table, values: pl.Series, cells: pl.Series, reading: Reading) -> pl.Series:
    signed = cells.str.contains("[%\uff05]").fill_null(False)
    bare = values.filter(~signed).drop_nulls()
    if bare.len() and (bare.abs() <= 1).all():
        reading.warn(
            f"{table.part.at(None, table.headings[values.name])}: no value is above 1, and [inputs] per_cent_columns "
            "divides each by 100. A spreadsheet's cell that is formatted as per cent holds a fraction already."
        )
    return values.zip_with(signed, values / 100)


def _decimal_mark(table: Table, apart: Mapping[str, pl.DataFrame], reading: Reading) -> numbers.Mark:
    def first(condition: pl.Expr) -> _Example | None:
        return _first(table, {name: cells.select(condition).to_series() for name, cells in apart.items()})

    doubtful, has_point = numbers.reads_both_ways(), pl.col("digits").str.contains(".", literal=True)
    # A stored number arrives with a decimal point, but from a workbook never with a final zero: that is text.
    is_workbook = table.part.delimiter is None and table.part.header_lines
    typed_in = is_workbook and first(doubtful & has_point & pl.col("digits").str.ends_with("0"))
    stored = doubtful & has_point & pl.lit(table.part.delimiter is None and not typed_in)
    point, comma = first(numbers.proves(".") | stored), first(numbers.proves(","))
    if point and comma:
        raise _refuse_mixture(point, comma, "decimal mark")
    if evidence := point or comma:
        mark: numbers.Mark = "." if point else ","
        if reading.inputs.decimal_mark not in (None, mark):
            _overrule("decimal_mark", evidence, first(doubtful), reading)
        return mark
    if reading.inputs.decimal_mark:
        return reading.inputs.decimal_mark
    # Where commas separate the cells, a point is the decimal mark.
    if example := first(doubtful & ~has_point if table.part.delimiter == "," else doubtful):
        raise InputError.at(
            example.place,
            f"{example.text} may have a decimal mark or a thousands separator, and no other number tells which",
            'Set [inputs] decimal_mark = "." or "," in lgd.toml.',
        )
    return "."


def _dates(table: Table, cells: pl.DataFrame, reading: Reading, dated_by_first_day: bool) -> list[pl.Series]:
    meanings = {text: dates.readings(text) for column in cells for text in column.drop_nulls().unique()}
    order = _date_order(table, cells, meanings, reading, dated_by_first_day)
    for assumption in sorted({meaning.assumption for meaning in meanings.values() if meaning.assumption}):
        reading.warn(f"{table.part.place}: {assumption}.")
    chosen = {text: getattr(meaning, order) for text, meaning in meanings.items()}
    columns = []
    for column in cells:
        values = column.replace_strict(chosen, default=None, return_dtype=pl.Date) if chosen else column.cast(pl.Date)
        table.flag(
            column.name,
            values.is_null() & column.is_not_null(),
            f"{{}} is not a date from {dates.FIRST_YEAR} to {dates.LAST_YEAR}",
            "Write it as YYYY-MM-DD."
            + (" Leave the cell empty if there is none." if column.name == "end_date" else ""),
        )
        columns.append(values)
    return columns


def _date_order(
    table: Table, cells: pl.DataFrame, meanings: Mapping[str, dates.Readings], reading: Reading, first_days: bool
) -> str:
    def first(condition: Callable[[dates.Readings], object]) -> _Example | None:
        texts = pl.Series([text for text, meaning in meanings.items() if condition(meaning)], dtype=pl.String)
        return _first(table, {column.name: column.is_in(texts.implode()) for column in cells})

    day_first = first(lambda meaning: meaning.day_first and not meaning.month_first)
    month_first = first(lambda meaning: meaning.month_first and not meaning.day_first)
    if day_first and month_first:
        raise _refuse_mixture(day_first, month_first, "order of day and month")
    if evidence := day_first or month_first:
        shown = "day_first" if day_first else "month_first"
        if reading.inputs.date_order not in (None, shown):
            both = first(lambda one: one.day_first and one.month_first and one.day_first != one.month_first)
            _overrule("date_order", evidence, both, reading)
        return shown
    for order in ("day_first", "month_first") if first_days else ():
        if all(day is None or day.day == 1 for day in (getattr(meaning, order) for meaning in meanings.values())):
            return order
    if reading.inputs.date_order is None and (example := first(lambda one: one.day_first != one.month_first)):
        raise InputError.at(
            example.place,
            f"{example.text} may have the day or the month first, and no other date tells which",
            'Set [inputs] date_order = "day_first" or "month_first" in lgd.toml.',
        )
    return reading.inputs.date_order or "day_first"
