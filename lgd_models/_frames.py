"""Polars building blocks that the transforms share."""

from collections.abc import Iterable, Mapping
from typing import TypeVar, cast

import polars as pl

SEGMENT = ["portfolio", "product"]

_Frame = TypeVar("_Frame", bound=pl.DataFrame | pl.LazyFrame)


def require(frame: pl.DataFrame | pl.LazyFrame, columns: Iterable[str], what: str) -> None:
    has = frame.columns if isinstance(frame, pl.DataFrame) else frame.collect_schema()
    if missing := [column for column in columns if column not in has]:
        raise ValueError(f"{what} lacks the column(s) {', '.join(missing)}")


def with_optional(frame: _Frame, columns: Mapping[str, type[pl.DataType]]) -> _Frame:
    """Cast the given columns, adding as nulls those that are absent."""
    has = (
        dict(zip(frame.columns, frame.dtypes, strict=True))
        if isinstance(frame, pl.DataFrame)
        else frame.collect_schema()
    )
    changes = [
        (pl.col(name) if name in has else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in columns.items()
        if has.get(name) != dtype
    ]
    return cast(_Frame, frame.with_columns(changes) if changes else frame)


def stable_sum(values: pl.Expr) -> pl.Expr:
    """A group's floating-point sum, whose last bits depend on neither the row order nor the thread count."""
    return values.sort().sum()


def stable_mean(values: pl.Expr) -> pl.Expr:
    return pl.when(values.count() > 0).then(stable_sum(values) / values.count())


def column_mean(values: pl.Expr) -> pl.Expr:
    """As `stable_mean`, outside a group. There Polars shares a long column's sum among threads, but not its mean."""
    return values.sort().mean()


def notes(*cases: tuple[pl.Expr, str | pl.Expr]) -> pl.Expr:
    """The texts whose condition holds, joined; null when none does."""
    texts = [pl.when(holds).then(pl.lit(text) if isinstance(text, str) else text) for holds, text in cases]
    return pl.concat_str(texts, separator="; ", ignore_nulls=True).replace("", None)
