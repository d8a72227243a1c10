"""SAS and Stata store a date as a count from 1960, and only the column's display format says of what."""

import re
from dataclasses import dataclass
from datetime import date

import polars as pl

_ORIGIN = date(1960, 1, 1)
_FIRST_DAY, _LAST_DAY, _UNIX_DAY = ((day - _ORIGIN).days for day in (date.min, date.max, date(1970, 1, 1)))
_SECONDS = 86_400
_ISO = "(?:B|E|IS|ND)8601"
# Stata's %tC counts the leap seconds, which IERS Bulletin C inserted before these days.
_AFTER_LEAP_SECONDS = sorted(
    [date(year, 1, 1) for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)]
    + [date(year, 7, 1) for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)]
)


@dataclass(frozen=True, slots=True)
class Clock:
    """Days, or a finer unit."""

    per_day: int
    zone: str | None = None
    has_leap_seconds: bool = False

    def fits(self, counts: pl.Expr) -> pl.Expr:
        """Neither program objects to a date's format on a timestamp, or the reverse, which would fall in 1960."""
        days = counts / self.per_day
        fits = days.is_between(_FIRST_DAY, _LAST_DAY + 1, closed="left").all()
        too_early = days.is_between(0, 1, closed="none").any() | days.max().is_between(0, 366, closed="none")
        return fits if self.per_day == 1 else fits & ~too_early.fill_null(False)

    def dates(self, counts: pl.Expr) -> pl.Expr:
        if self.per_day == 1:
            return (counts.floor() - _UNIX_DAY).cast(pl.Int32).cast(pl.Date)
        milliseconds = (counts * (1000 * _SECONDS // self.per_day)).floor().cast(pl.Int64)
        if self.has_leap_seconds:
            leaps = (1000 * ((day - _ORIGIN).days * _SECONDS + at) for at, day in enumerate(_AFTER_LEAP_SECONDS))
            milliseconds -= 1000 * pl.sum_horizontal(milliseconds >= leap for leap in leaps).cast(pl.Int64)
        return (milliseconds - 1000 * _SECONDS * _UNIX_DAY).cast(pl.Datetime("ms", self.zone))


@dataclass(frozen=True, slots=True)
class Periods:
    """Each is dated by its last day, as in any other table."""

    per_year: int

    def fits(self, counts: pl.Expr) -> pl.Expr:
        return (counts // self.per_year + _ORIGIN.year).is_between(date.min.year, date.max.year).all()

    def dates(self, counts: pl.Expr) -> pl.Expr:
        following = counts.floor().cast(pl.Int64) + 1
        year, within = following // self.per_year + _ORIGIN.year, following % self.per_year
        # Stata's year has 52 weeks, of which the last is longer.
        month, days = (1, 7 * within) if self.per_year == 52 else (within * (12 // self.per_year) + 1, 0)
        return pl.date(year, month, 1) + pl.duration(days=days - 1)


# SAS's names are without their width. Those that show only a month or a year still hold a day.
_COUNTS: dict[str, Clock | Periods] = {
    rf"DATE|(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPSZ]?|MONYY|YYMON|MONNAME|MONTH|DAY|DOWNAME|YEAR|QTRR?|JULDAY"
    rf"|JULIAN|PDJUL[GI]|(?:WEEK|WORD)DAT[EX]|WEEKDAY|(?:YY)?WEEK[UVW]|{_ISO}DA|NLDATE\w*|MINGUO|NENGO|HDATE|HEBDATE"
    r"|[A-Z]{3}DF(?:DD|DE|DN|DWN|MN|MY|WDX|WKX)|%-?t?d.*": Clock(1),
    rf"DATETIME|DATEAMPM|MDYAMPM|DT(?:DATE|MONYY|WKDATX|WEEKV|YEAR|YYQC)|{_ISO}(?:DN|DT|LX)|NLDATM\w*"
    r"|[A-Z]{3}DFDT": Clock(_SECONDS),
    rf"{_ISO}D[XZ]": Clock(_SECONDS, "UTC"),
    "%-?tc.*": Clock(1000 * _SECONDS),
    "%-?tC.*": Clock(1000 * _SECONDS, has_leap_seconds=True),
    "%-?tw.*": Periods(52),
    "%-?tm.*": Periods(12),
    "%-?tq.*": Periods(4),
    "%-?th.*": Periods(2),
}


def counted_in(display_format: str) -> Clock | Periods | None:
    """None for any other number. Stata's %ty is the year itself."""
    name = display_format if display_format.startswith("%") else display_format.upper().rstrip("0123456789. ")
    return next((unit for pattern, unit in _COUNTS.items() if re.fullmatch(pattern, name)), None)
