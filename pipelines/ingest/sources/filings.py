"""What the readers of US filings share: ids, report dates and amounts in thousands of dollars."""

import re
from collections.abc import Collection
from datetime import date

import polars as pl

from pipelines.calendar_periods import period_end
from pipelines.errors import Place
from pipelines.ingest.formats import dates
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.problems import quoted
from pipelines.ingest.sources.observations import bad_file, prefix

# Withheld as confidential, or a gap as SAS and R write it.
NO_FIGURE = ["CONF", ".", "NA"]
_WHOLE = r"^0*([0-9]+)(?:\.0*)?$"


def refuse_first(part: Part, rows: pl.DataFrame, column: str, broken: pl.Expr, fault: str) -> None:
    """`{}` in `fault` stands for the cell."""
    for line, cell in rows.filter(broken).select("line", column).head(1).iter_rows():
        raise bad_file(part.at(line, column), fault.replace("{}", quoted(str(cell or ""))))


def whole_number(column: str) -> pl.Expr:
    """As text without leading zeros; null if it is none."""
    return pl.col(column).str.extract(_WHOLE)


def optional_id(part: Part, rows: pl.DataFrame, column: str) -> pl.Expr:
    """Null where the cell is empty or zero."""
    refuse_first(part, rows, column, ~pl.col(column).str.contains(_WHOLE), "{} is not an id")
    return whole_number(column).replace("0", None)


def ids(part: Part, rows: pl.DataFrame, column: str) -> pl.Series:
    """RSSD ids as entities."""
    refuse_first(part, rows, column, whole_number(column).is_null(), "{} is not an RSSD id")
    return rows.select(prefix(part.synthetic) + whole_number(column)).to_series()


def in_dollars(part: Part, rows: pl.DataFrame, items: Collection[str]) -> pl.DataFrame:
    """With each of `items` that is present as a number. A blank stays null: it is not zero."""
    present = [item for item in items if item in rows.columns]
    if not present:
        return rows
    # Filings are in whole thousands, so 12.345 has a spreadsheet's thousands separator.
    plain = pl.when(~pl.col(present).str.contains(r"^-?[0-9]{1,3}\.[0-9]{3}$")).then(pl.col(present))
    numbers = rows.select(plain.cast(pl.Float64, strict=False) * 1000)
    finite, written = numbers.select(pl.all().is_finite().sum()).row(0), rows.select(present).count().row(0)
    for item in (item for item, good, count in zip(present, finite, written, strict=True) if good < count):
        unread = ~pl.lit(numbers[item]).is_finite().fill_null(False) & ~pl.col(item).is_in(NO_FIGURE)
        refuse_first(part, rows, item, unread, "{} is not a plain number")
    return rows.with_columns(numbers)


def quarter_end(day: date | None, written: str, place: Place) -> date:
    if day is None or day.month % 3 or day != period_end(day.year, day.month):
        raise bad_file(place, f"{quoted(written)} is not the last day of a quarter")
    return day


def report_dates(part: Part, rows: pl.DataFrame, column: str) -> pl.Series:
    """A quarter's last day reads only one way, whichever of day and month comes first."""
    days = {}
    for line, cell in rows.unique(column, keep="first", maintain_order=True).select("line", column).iter_rows():
        meaning = dates.readings(re.sub(dates.TIME, "", cell or ""))
        days[cell] = quarter_end(meaning.month_first or meaning.day_first, cell or "", part.at(line, column))
    return rows[column].replace_strict(days, return_dtype=pl.Date)


def column_or_null(rows: pl.DataFrame, name: str, dtype: type[pl.DataType] = pl.Float64) -> pl.Expr:
    return pl.col(name) if name in rows.columns else pl.lit(None, dtype)
