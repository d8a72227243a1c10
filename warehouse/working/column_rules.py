"""What a column's declaration asks of its values, both in SQL and of rows that are in memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from warehouse.tables import Column, Table, literal, quoted


@dataclass(frozen=True, slots=True)
class Rule:
    fault: str
    broken: str
    """A condition in SQL."""
    holds: Callable[[Any], bool]
    """Of all the values in a series. It may be false where no row is `broken`, but never true where one is."""


def rules_of(column: Column) -> Iterator[Rule]:
    name, cell, least, most = column.name, quoted(column.name), column.minimum, column.maximum
    if column.required:
        yield Rule(f"{name} is missing", f"{cell} IS NULL", lambda values: not values.has_nulls())
    if column.type == "DOUBLE":
        yield Rule(f"{name} is not finite", f"NOT isfinite({cell})", lambda values: values.is_finite().all())
    if allowed := column.allowed:
        listed = ", ".join(map(literal, allowed))
        yield Rule(f"{name} is not allowed", f"{cell} NOT IN ({listed})", lambda values: values.is_in(allowed).all())
    if least is not None:
        yield Rule(f"{name} is below {least}", f"{cell} < {least}", lambda one: not one.count() or one.min() >= least)
    if most is not None:
        yield Rule(f"{name} is above {most}", f"{cell} > {most}", lambda one: not one.count() or one.max() <= most)


def all_hold(table: Table, rows: pl.DataFrame) -> bool:
    """If not, the check in SQL names the rows."""
    return rows.is_empty() or all(rule.holds(rows[one.name]) for one in table.columns for rule in rules_of(one))
