"""Calendar periods as publishers name them. The warehouse dates a period by its last day."""

import calendar
from datetime import date

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: number for number, name in enumerate(_MONTHS.split(), start=1) for spelling in (name, name[:3])
} | {"sept": 9}


def period_end(year: int, last_month: int = 12) -> date:
    return date(year, last_month, calendar.monthrange(year, last_month)[1])


def month_number(name: str) -> int | None:
    """From an English name or its abbreviation, whatever the locale."""
    return _MONTH_NUMBERS.get(name.lower().rstrip("."))


def quarter_end(name: str) -> date:
    """From a name such as 2009Q4."""
    return period_end(int(name[:4]), 3 * int(name[5]))


def quarter_name(day: date) -> str:
    return f"{day.year}Q{(day.month + 2) // 3}"


def months_later(day: date, months: int) -> date:
    """The last day of that month."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return period_end(year, month + 1)


def quarters_between(first: date, last: date) -> list[date]:
    """The last days of quarters from `first`, which is one, up to `last`."""
    count = (12 * (last.year - first.year) + last.month - first.month) // 3 + 1
    return [end for at in range(count) if (end := months_later(first, 3 * at)) <= last]
