"""The months of a tape. Accounts may be dated on different days of one month, so dates count by their month."""

from collections.abc import Iterable
from datetime import date
from itertools import pairwise

import polars as pl

_MONTH = (pl.col("date").dt.year() * 12 + pl.col("date").dt.month() - 1).cast(pl.Int32)
_PERIODS = (1, 3, 6, 12)


def missing_months(dates: Iterable[date]) -> list[date]:
    """The first day of each month that one portfolio's `dates` skip. A tape may change from quarters to months."""
    months = sorted({day.year * 12 + day.month - 1 for day in dates})
    gaps, missing = [later - month for month, later in pairwise(months)], list[int]()
    for at, gap in enumerate(gaps):
        beside = [*gaps[max(at - 1, 0) : at], *gaps[at + 1 : at + 2]]
        if gap not in _PERIODS or min(beside, default=gap) < gap not in beside:
            step = max(period for period in _PERIODS if all(one % period == 0 for one in (gap, *beside)))
            missing += range(months[at] + step, months[at + 1], step)
    return [date(month // 12, month % 12 + 1, 1) for month in missing]


def described(calendar: pl.DataFrame) -> pl.DataFrame:
    """Each `portfolio` and `date`, with its month's place in the tape, and whether that month ends a year or the tape.

    `_opens` is the year whose book the month gives: the next, if it is the last of its year and the tape goes on.
    """
    month, year = pl.col("_month"), pl.col("_month") // 12
    ends_a_year = (month == month.max().over("portfolio", year)) & (year + 1).is_in(year.implode()).over("portfolio")
    return (
        calendar.select("portfolio", "date")
        .unique()
        .with_columns(_month=_MONTH)
        .with_columns(
            _place=month.rank("dense").over("portfolio").cast(pl.Int32),
            _latest=month == month.max().over("portfolio"),
            _opens=pl.when(ends_a_year).then(year + 1),
        )
        .drop("_month")
    )
