"""Building a `note` column."""

import polars as pl


def note(holds: pl.Expr, text: str | pl.Expr) -> pl.Expr:
    """The text where the condition holds; null elsewhere."""
    return pl.when(holds).then(pl.lit(text) if isinstance(text, str) else text)


def joined_notes(*notes: str | pl.Expr) -> pl.Expr:
    """The columns or expressions that are not null, as one note; null if all are."""
    return pl.concat_str(notes, separator="; ", ignore_nulls=True).replace("", None)
