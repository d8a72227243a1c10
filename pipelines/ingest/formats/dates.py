"""Dates as people, databases and spreadsheets write them. Day and month are told apart by evidence, not by a guess."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from pipelines.calendar_periods import month_number, period_end
from pipelines.settings import date_format

FIRST_YEAR, LAST_YEAR = 1901, 2199  # systems write 1900-01-01 and 9999-12-31 for no date
_CENTURY_PIVOT = 40  # FRED's macro series start in the 1940s
_FAR_OFF_YEAR = 2049
_REPUBLIC_OF_CHINA = 1911
_CLOCK = r"[0-9]{1,2}(?::[0-9]{2}(?::[0-9]{2}(?:[.,:][0-9]+)?)?|\.[0-9]{2}\.[0-9]{2}(?:[.,][0-9]{3,})?)"
_ZONE = r"(?:Z|UTC|GMT)?(?:[-+][0-9]{2}(?::?[0-9]{2})?)?(?: ?(?:[A-Z]{2,3}T|UTC|\[?[A-Z]+/[A-Z_/]+\]?))?"
TIME = (
    rf"(?i)(?:(?:[T :]+|,? (?:às )?| ?[上下]午 ?){_CLOCK}|-[0-9]{{2}}(?:\.[0-9]{{2}}){{2}}(?:\.[0-9]+)?|T[0-9]{{6}})"
    rf" ?(?:[AP]M|[上下]午)? ?{_ZONE}$"
)

_PORTUGUESE = "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro"
_MONTHS = {one: at for at, name in enumerate(_PORTUGUESE.split(), start=1) for one in (name, name[:3])} | {"marco": 3}
_NUMERALS = str.maketrans("\u3007零一二三四五六七八九", "00123456789")

_YEAR, _SHORT, _DAY = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)", r"(?P<day>\d\d?)(?:st|nd|rd|th|º)?"
_MONTH, _NAME = r"(?P<month>\d\d?)", r"(?P<month>[a-zç]+)"
_WEEKDAY = r"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|[a-zç]+-feira|sábado|domingo),? )?"


def _compiled(*patterns: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern, re.ASCII | re.IGNORECASE) for pattern in patterns]


_DAYS = _compiled(
    rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?:\.0+|[0-2]\d[0-5]\d[0-5]\d)?",
    rf"{_WEEKDAY}{_DAY}(?: de |[-/. ]*){_NAME}(?:\.? de |[-/., ]*){_SHORT}",
    rf"{_WEEKDAY}{_NAME}[-/. ]*{_DAY}(?: [\d:]{{8}}(?: [a-z]+)?)?[-/., ]+{_SHORT}",
    rf"{_YEAR}[-/. ]{_NAME}[-/. ]{_DAY}",
    rf"(?:{_YEAR}|民[國国](?P<republic>\d{{2,3}})) ?年 ?{_MONTH} ?月 ?{_DAY} ?[日号號]?",
    rf"{_DAY}-{_MONTH} ?月 ?-{_SHORT}",
)
_PERIODS = _compiled(
    rf"{_YEAR}(?:[-/]|-?M){_MONTH}",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_NAME}(?:\.? de |[-/., ]*){_YEAR}",
    rf"{_YEAR}[-/ ]{_NAME}",
    rf"{_YEAR} ?年 ?{_MONTH} ?月",
    rf"{_YEAR}[-/: ]?[QT](?P<quarter>[1-4])",
    rf"Q(?P<quarter>[1-4])[-/ ]?{_YEAR}",
    rf"(?P<quarter>[1-4])(?:[QT]|º? trimestre(?: de)?)[-/ ]?{_YEAR}",
    rf"{_YEAR} ?年 ?第?(?P<quarter>[1-4]) ?季度?",
)
_ISO, _YEAR_LAST, _SIX_DIGITS, _YEAR_ALONE, _SERIAL, _COUNTED, _NO_DAY = _compiled(
    r"(?:19[1-9]|20\d)\d-\d\d-\d\d",
    r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)",
    r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?:\.0+)?",
    r"(?P<year>(?:19|20)\d\d)(?:\.0+|年)?",
    r"([1-7]\d{4})(?:\.\d+)?",
    r"(-?\d{1,7})(?:\.\d+)?",
    # Zeros, dashes, nines, a spreadsheet's day 0, and the last day that a spreadsheet or SAS can count to.
    r"[-0/.: \u2013\u2014]+|9{5,}(?:\.0+)?|[9/.-]{8,}|-?infinity|1900-01-00|0?[01]/0?[01]/1900|2958465|2936547"
    r"|000[01]-\d\d-\d\d",
)

_SHORT_YEAR = (
    f"two-digit years were taken to stand last in the date, and to mean 19{_CENTURY_PIVOT} to 20{_CENTURY_PIVOT - 1}"
)
_LAST_DAYS = "months, quarters or years without a day were dated by their last day"

YEAR_LAST, DAY_NUMBER, YEAR_MONTH, YEAR_MONTH_OR_DAY = "year last", "day number", "YYYYMM", "YYYYMM or YYMMDD"
"""The forms that the rest of their column may cast doubt on."""


@dataclass(frozen=True, slots=True)
class Style:
    """What is known of a table's dates beside their text. Publishers' tables have the plain one."""

    setting: str | None = None
    """`[inputs] date_format`."""
    from_1904: bool = False
    periods: bool = False
    """A month or a quarter may stand for a date."""
    years: bool = False
    """So may a year."""


PLAIN = Style()


@dataclass(frozen=True, slots=True)
class Readings:
    """What a text means under each order. Most forms mean the same under both."""

    day_first: date | None
    month_first: date | None
    assumption: str | None = None
    form: str | None = None


def without_time(cells: pl.Expr) -> pl.Expr:
    """The day as written, in whatever time zone that was."""
    return cells.str.replace(TIME, "")


def readings(text: str, style: Style = PLAIN) -> Readings:
    # Most dates are written so, and a large table has thousands of them.
    if not style.setting and _ISO.fullmatch(text):
        day = _date(int(text[:4]), int(text[5:7]), int(text[8:]))
        return Readings(day, day)
    found = _in_any_year(text, style)
    first, second = (
        day if day and FIRST_YEAR <= day.year <= LAST_YEAR else None for day in (found.day_first, found.month_first)
    )
    return Readings(first, second, found.assumption, found.form) if first or second else Readings(None, None)


def means_no_date(text: str, style: Style) -> bool:
    """Only the turn of a far-off year does, or the limit of a database's type: any other day may be a typing slip."""
    found = _in_any_year(text, style)
    return bool(_NO_DAY.fullmatch(text)) or any(
        day.year == date.max.year
        or day in (date(2079, 6, 6), date(2262, 4, 11), date(1677, 9, 21))
        or (style.from_1904 and day == date(1904, 1, 1))
        or (not FIRST_YEAR < day.year < _FAR_OFF_YEAR and (day.month, day.day) in ((12, 30), (12, 31), (1, 1)))
        for day in filter(None, (found.day_first, found.month_first))
    )


def _in_any_year(text: str, style: Style) -> Readings:
    if style.setting and (stated := _as_set(text, date_format.meaning(style.setting))):
        return stated
    if found := _YEAR_LAST.fullmatch(text):
        first, second, year = int(found[1]), int(found[2]), full_year(found[3])
        assumption = _SHORT_YEAR if len(found[3]) == 2 else None
        return Readings(_date(year, second, first), _date(year, first, second), assumption, YEAR_LAST)
    if found := _SERIAL.fullmatch(text):
        origin, year = (date(1904, 1, 1), 1904) if style.from_1904 else (date(1899, 12, 30), 1900)
        counted = origin + timedelta(days=int(found[1]))
        return Readings(counted, counted, f"numbers were read as spreadsheet dates, counted from {year}", DAY_NUMBER)
    text = text if text.isascii() else _with_digits(text)
    for pattern in _DAYS:
        if (found := pattern.fullmatch(text)) and (day := _from_fields(found)):
            return Readings(day, day, _SHORT_YEAR if len(found["year"] or "") == 2 else None)
    for pattern in [*_PERIODS, _SIX_DIGITS, *[_YEAR_ALONE] * style.years] if style.periods else ():
        if (found := pattern.fullmatch(text)) and (day := _from_fields(found)):
            form = YEAR_MONTH_OR_DAY if 1 <= day.year % 100 <= 12 else YEAR_MONTH
            return Readings(day, day, _LAST_DAYS, form if pattern is _SIX_DIGITS else None)
    return Readings(None, None)


def _as_set(text: str, meant: date | re.Pattern[str]) -> Readings | None:
    """None if the text has another shape. One of this shape that is no date is not tried in any other way."""
    if isinstance(meant, date):
        if not (found := _COUNTED.fullmatch(text)):
            return None
        ordinal = meant.toordinal() + int(found[1])
        day = date.fromordinal(ordinal) if 0 < ordinal <= date.max.toordinal() else None
        return Readings(day, day, form=DAY_NUMBER)
    # A date that was stored as a number has lost its leading zero.
    digits = re.sub(r"^(\d+)\.0+$", r"\1", text)
    if found := meant.fullmatch(digits) or (meant.fullmatch("0" + digits) if digits.isdigit() else None):
        day = _from_fields(found)
        return Readings(day, day, None if {"day", "ordinal"} & set(meant.groupindex) else _LAST_DAYS)
    return None


def _from_fields(found: re.Match[str]) -> date | None:
    """A period gives its last day."""
    fields = {name: text for name, text in found.groupdict().items() if text}
    if "republic" in fields:
        year = _REPUBLIC_OF_CHINA + int(fields["republic"])
    else:
        year = 1900 + int(fields["century"] + fields["year"]) if "century" in fields else full_year(fields["year"])
    if not date.min.year <= year <= date.max.year:
        return None
    if "ordinal" in fields:
        is_valid = 1 <= (ordinal := int(fields["ordinal"])) <= date(year, 12, 31).timetuple().tm_yday
        return date(year, 1, 1) + timedelta(days=ordinal - 1) if is_valid else None
    name = fields.get("month") or str(3 * int(fields.get("quarter", 4)))
    month = int(name) if name.isdigit() else month_number(name) or _MONTHS.get(name.lower(), 0)
    if "day" in fields:
        return _date(year, month, int(fields["day"]))
    return period_end(year, month) if 1 <= month <= 12 else None


def _with_digits(text: str) -> str:
    """For Chinese numerals, in which 二十五 is 25 and 十 is 10."""
    tens = re.compile(r"(\d?)十(\d?)")
    return tens.sub(lambda found: (found[1] or "1") + (found[2] or "0"), text.translate(_NUMERALS))


def full_year(text: str) -> int:
    return int(text) + (0 if len(text) != 2 else 1900 if int(text) >= _CENTURY_PIVOT else 2000)


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except ValueError:
        return None
