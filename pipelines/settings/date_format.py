"""`[inputs] date_format`: the layout of dates that do not explain themselves, or the origin of day numbers."""

import re
from datetime import date
from functools import cache

_FIELDS = {
    "YYYY|%Y": r"(?P<year>\d{4})",
    "YY|%y": r"(?P<year>\d\d)",
    "MMM|MON|%b|%B": r"(?P<month>[^\W\d_]+)\.?",
    "MM|%m": r"(?P<month>\d\d?)",
    "DDD|%j": r"(?P<ordinal>\d{3})",
    "DD|%d": r"(?P<day>\d\d?)",
    "C": r"(?P<century>[01])",
}
_WHOLE_DATES = ({"year", "month", "day"}, {"year", "ordinal"}, {"year", "month"})
_EXPECTED = (
    'should be a format without a time of day, such as "YYMMDD", "YYDDD", "CYYMMDD" or "MMM-YY", '
    'or an origin, such as "days since 1960-01-01"'
)


@cache
def meaning(setting: str) -> date | re.Pattern[str]:
    """The day that has the number 0, or a pattern that names its fields. Raises `ValueError` for anything else."""
    try:
        if origin := re.fullmatch(r"(?:days since )?(\d{4}-\d\d-\d\d)", setting):
            return date.fromisoformat(origin[1])
        pieces = list(filter(None, re.split(f"({'|'.join(_FIELDS)})", setting)))
        fields = {token: field for tokens, field in _FIELDS.items() for token in tokens.split("|")}
        text = "".join(fields.get(piece) or re.escape(piece) for piece in pieces)
        # Without separators, only a fixed width tells where a field ends.
        pattern = re.compile(text.replace(r"\d\d?", r"\d\d") if set(pieces) <= set(fields) else text)
    except (ValueError, re.error):
        raise ValueError(_EXPECTED) from None
    if set(pattern.groupindex) - {"century"} not in _WHOLE_DATES or any(
        re.search("[%:A-Z]", piece) for piece in set(pieces) - set(fields)
    ):
        raise ValueError(_EXPECTED)
    return pattern
