"""Dates that can each be read, but that their column as a whole shows to mean something else."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from pipelines.errors import InputError
from pipelines.ingest.formats import dates
from pipelines.ingest.formats.evidence import Examples
from pipelines.ingest.formats.table import Batch

# SAS counts days from 1960 and spreadsheets from 1900, so the wrong origin moves a book by sixty years.
_EARLIEST, _LATEST = date(1980, 1, 1), date(2050, 1, 1)
_FORM, _DAY = pl.col("form"), pl.coalesce("day_first", "month_first")
_COUNTED, _IS_TEXT = _FORM == dates.DAY_NUMBER, _FORM.eq_missing(dates.YEAR_LAST)
_FITS_ONE_ORDER = pl.col("day_first").is_null() | pl.col("month_first").is_null()
_OF_NUMBERS = {
    "early": _COUNTED & (_DAY < _EARLIEST),
    "timely": _COUNTED & _DAY.is_between(_EARLIEST, _LATEST),
    "late": _COUNTED & (_DAY > _LATEST),
    "month": _FORM == dates.YEAR_MONTH,
    "month or day": _FORM == dates.YEAR_MONTH_OR_DAY,
}
# A spreadsheet of the other order makes a wrong date of each text that it can, and leaves those after the 12th as text.
_OF_SWAPS = {
    "left as text": _IS_TEXT & _FITS_ONE_ORDER,
    "swappable": ~_IS_TEXT & (_DAY.dt.day() <= 12) & (_DAY.dt.day() != _DAY.dt.month()),
    "against a swap": pl.when(_IS_TEXT).then(~_FITS_ONE_ORDER).otherwise(_DAY.dt.day() > 12),
}


class DateDoubts:
    def __init__(self, columns: Sequence[str], style: dates.Style) -> None:
        self._columns, self._style = columns, style
        self._seen = {sort: Examples(columns) for sort in _OF_NUMBERS | _OF_SWAPS}
        self._from_1960 = False

    def note(self, batch: Batch, name: str, meanings: pl.DataFrame) -> None:
        """`meanings` has the `dates.Readings` of each of the column's `values`."""
        self._from_1960 = batch.part.from_1960
        if self._style != dates.PLAIN and (batch.part.is_sheet or meanings["form"].count()):
            for chosen in meanings.select(**_OF_NUMBERS | (_OF_SWAPS if batch.part.is_sheet else {})):
                if chosen.any() and not self._seen[chosen.name].by_column[name]:
                    rows = batch.columns[name].for_rows(chosen.fill_null(False)).arg_true()
                    self._seen[chosen.name].add(batch, name, rows)

    def conclude(self) -> None:
        """After the last batch."""
        for name in self._columns:
            seen = {sort: example for sort, found in self._seen.items() if (example := found.by_column[name])}
            is_set = self._style.setting is not None
            if self._from_1960 and not is_set and (bare := seen.get("early") or seen.get("timely") or seen.get("late")):
                raise InputError.at(
                    bare.place,
                    f"{bare.text} is a number without a date's format, so the day that it counts from is not known",
                    'Give the column a format, or set [inputs] date_format: "days since 1960-01-01" for the dates of '
                    'SAS and Stata, or "days since 1899-12-30" for those taken from a spreadsheet.',
                )
            if (early := seen.get("early")) and "timely" not in seen and not is_set:
                raise InputError.at(
                    early.place,
                    f"as a spreadsheet's day number, {early.text} would put the table before {_EARLIEST.year}",
                    'Set [inputs] date_format: "days since 1960-01-01" for SAS, "days since 1970-01-01" for R, '
                    '"YYDDD" for a year and its day, or "days since 1899-12-30" if the dates are that early.',
                )
            if (late := seen.get("late")) and "timely" not in seen and is_set and name != "end_date":
                raise InputError.at(
                    late.place,
                    f"by [inputs] date_format, the day number {late.text} would put the table after {_LATEST.year}",
                    "Correct the setting, or write this table's dates as YYYY-MM-DD.",
                )
            if "swappable" in seen and "left as text" in seen and "against a swap" not in seen:
                text = seen["left as text"]
                raise InputError.at(
                    seen["swappable"].place,
                    f"the days up to the 12th are stored as dates, and later ones as text, such as {text.text} in line "
                    f"{text.place.line}. So the spreadsheet has probably swapped day and month in the stored dates",
                    "Use the export itself, or import it again with the right order of day and month.",
                )
        if (unsure := self._seen["month or day"].first) and not self._seen["month"].first:
            raise InputError.at(
                unsure.place,
                f"{unsure.text} may be a month or a day, and no other date tells which",
                'Set [inputs] date_format, such as "YYYYMM" or "YYMMDD".',
            )
