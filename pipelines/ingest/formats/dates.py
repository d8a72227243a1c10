"""Dates as people and spreadsheets write them. Day and month are told apart by a file's evidence, never by a guess."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from pipelines.calendar_periods import month_number

FIRST_YEAR, LAST_YEAR = 1901, 2199  # systems write 1900-01-01 and 9999-12-31 for no date
_CENTURY_PIVOT = 40  # FRED's macro series start in the 1940s
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_CLOCK = r"[0-9]{1,2}(?::[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?|\.[0-9]{2}\.[0-9]{2}(?:[.,][0-9]{3,})?)"
TIME = rf"(?i)[T :]+{_CLOCK} ?(?:[AP]M)? ?(?:Z|UTC|[-+][0-9]{{2}}(?::?[0-9]{{2}})?)?$"

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)(?:\.0)?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)", re.ASCII)
_NAMED = (
    re.compile(r"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]+)[-/., ]*(?P<year>\d{4}|\d\d)", re.ASCII | re.IGNORECASE),
    re.compile(r"(?P<month>[a-z]+)[-/. ]*(?P<day>\d\d?)[-/., ]+(?P<year>\d{4}|\d\d)", re.ASCII | re.IGNORECASE),
)
_SERIAL = re.compile(r"([1-7]\d{4})(?:\.\d+)?", re.ASCII)

_SHORT_YEAR = (
    f"two-digit years were taken to stand last in the date, and to mean 19{_CENTURY_PIVOT} to 20{_CENTURY_PIVOT - 1}"
)
_DAY_NUMBER = "numbers were read as spreadsheet dates, counted from 1900"


@dataclass(frozen=True, slots=True)
class Readings:
    """What a text means under each order. Most forms mean the same under both."""

    day_first: date | None
    month_first: date | None
    assumption: str | None = None


def without_time(cells: pl.Expr) -> pl.Expr:
    """The day as written, in whatever time zone that was."""
    return cells.str.replace(TIME, "")


def readings(text: str) -> Readings:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = (group for group in found.groups() if group)
        plain = _date(year, int(month), int(day))
        return Readings(plain, plain)
    if found := _YEAR_LAST.fullmatch(text):
        first, second, year = int(found[1]), int(found[2]), found[3]
        return Readings(_date(year, second, first), _date(year, first, second), _assumption(year))
    if found := _NAMED[0].fullmatch(text) or _NAMED[1].fullmatch(text):
        named = _date(found["year"], month_number(found["month"]) or 0, int(found["day"]))
        return Readings(named, named, _assumption(found["year"]))
    if found := _SERIAL.fullmatch(text):
        counted = _SPREADSHEET_EPOCH + timedelta(days=int(found[1]))
        return Readings(counted, counted, _DAY_NUMBER)
    return Readings(None, None)


def _assumption(year: str) -> str | None:
    return _SHORT_YEAR if len(year) == 2 else None


def _date(year_text: str, month: int, day: int) -> date | None:
    year = int(year_text)
    if len(year_text) == 2:
        year += 1900 if year >= _CENTURY_PIVOT else 2000
    try:
        return date(year, month, day) if FIRST_YEAR <= year <= LAST_YEAR else None
    except ValueError:
        return None
