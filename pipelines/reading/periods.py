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
