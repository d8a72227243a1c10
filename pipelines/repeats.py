"""Refusing a record that is given twice, with both its places."""

from collections.abc import Sequence

import polars as pl

from pipelines.errors import SHOWN, InputError, Place, Problem


def refuse_repeats(rows: pl.DataFrame, key: Sequence[str], what: str, *, within_a_file: bool = True) -> None:
    """The last column of `key` is the one that the message names."""
    repeated = rows.filter(pl.struct(key).is_duplicated()).sort("file_name", "part", "line")
    first = {name: pl.col(name).first().over(key) for name in ("file_name", "part", "line")}
    elsewhere = pl.any_horizontal(pl.col(name).ne_missing(first[name]) for name in ("file_name", "part"))
    later = repeated.with_columns(first=pl.struct(list(first.values()))).filter(
        ~pl.struct(key).is_first_distinct() if within_a_file else elsewhere
    )
    if later.height:
        problems = (
            Problem(
                Place.of(row, key[-1]),
                f"the {what} ({', '.join(str(row[name]) for name in key if row[name] is not None)}) "
                f"is also in {Place.of(row['first'])}",
                "Keep only one of them.",
            )
            for row in later.head(SHOWN).iter_rows(named=True)
        )
        raise InputError(problems, later.height)
