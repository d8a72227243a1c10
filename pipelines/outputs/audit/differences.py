"""Comparing two sets of a table's rows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from warehouse.published.history import Row
from warehouse.tables import Table

TOLERANCE = 1e-9
OF_ERRORS = 1e-5
"""Standard errors come from differencing a gradient, which magnifies a change in the last digit of a year's LGD."""

# Wording may change between releases, and a note may name a download's age.
_PROSE = ("note", "warnings", "source", "run_id")


@dataclass(frozen=True, slots=True)
class Difference:
    key: tuple[Any, ...]
    column: str | None
    """None where one side lacks the row."""
    first: Any
    second: Any


def differ(first: object, second: object) -> bool:
    """The tolerance is absolute for fractions, and relative for amounts."""
    if isinstance(first, float) and isinstance(second, float):
        return not math.isclose(first, second, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
    return first != second


def is_rounding(found: Difference) -> bool:
    """What other code, which adds in another order, may do to a standard error."""
    if found.column not in ("std_error", "p_value") or None in (found.first, found.second):
        return False
    return math.isclose(found.first, found.second, rel_tol=OF_ERRORS, abs_tol=OF_ERRORS)


def compared_columns(table: Table) -> list[str]:
    return [name for name in table.column_names if name not in (*_PROSE, *table.key)]


def between(table: Table, first: Sequence[Row], second: Sequence[Row]) -> Iterator[Difference]:
    one, other = ({tuple(row[name] for name in table.key): row for row in rows} for rows in (first, second))
    for key in one | other:
        if key not in one or key not in other:
            yield Difference(key, None, one.get(key), other.get(key))
            continue
        for name in compared_columns(table):
            if differ(one[key][name], other[key][name]):
                yield Difference(key, name, one[key][name], other[key][name])
