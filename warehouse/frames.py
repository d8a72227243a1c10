"""Declared tables as Polars frames."""

from collections.abc import Iterable
from functools import cache

import polars as pl

from warehouse.tables import Relation, SqlType

_TYPES: dict[SqlType, pl.DataType] = {
    "VARCHAR": pl.String(),
    "TINYINT": pl.Int8(),
    "INTEGER": pl.Int32(),
    "BIGINT": pl.Int64(),
    "DOUBLE": pl.Float64(),
    "BOOLEAN": pl.Boolean(),
    "DATE": pl.Date(),
    "TIMESTAMP": pl.Datetime("us"),
}


def schema(table: Relation) -> dict[str, pl.DataType]:
    return {column.name: _TYPES[column.type] for column in table.columns}


def empty(table: Relation) -> pl.DataFrame:
    return _empty(table).clone()


@cache
def _empty(table: Relation) -> pl.DataFrame:
    """A small refresh asks for hundreds, and making one takes as long as a query."""
    return pl.DataFrame(schema=schema(table))


def conform(table: Relation, frame: pl.DataFrame) -> pl.DataFrame:
    """The declared columns, by name, in their declared types. A missing column is an error."""
    has = frame.schema
    frame = frame if list(has) == table.column_names else frame.select(table.column_names)
    wanted = ((column.name, _TYPES[column.type]) for column in table.columns)
    casts = [pl.col(name).cast(dtype) for name, dtype in wanted if has[name] != dtype]
    return frame.with_columns(casts) if casts else frame


def with_values(rows: pl.DataFrame) -> pl.DataFrame:
    """Without the columns that are null throughout, if there are any rows."""
    nulls = rows.null_count().row(0, named=True) if rows.height else {}
    return rows.drop(name for name, count in nulls.items() if count == rows.height)


def stack(table: Relation, frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Rows from sources that each have only some of the table's columns; the others are null."""
    return conform(table, pl.concat([empty(table), *frames], how="diagonal_relaxed"))


def from_records(table: Relation, records: Iterable[dict[str, object]]) -> pl.DataFrame:
    records = list(records)
    if unknown := {name for record in records for name in record} - set(table.column_names):
        raise KeyError(f"{table} has no column {', '.join(sorted(unknown))}")
    return pl.DataFrame(records, schema=schema(table))
