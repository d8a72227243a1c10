"""Refusing a record that is given twice, with both its places."""

from collections.abc import Sequence

import polars as pl

from pipelines.ingest.formats.problems import refuse_rows
from warehouse.catalogue.fields import ORIGIN_KEY

_REMEDY = "Keep only one of them."


def repeats(rows: pl.DataFrame, key: Sequence[str], what: str, *, within_a_file: bool = True) -> pl.DataFrame:
    """Each row that repeats an earlier one, with `problem` and `remedy`. `column_name` is the last column of `key`."""
    rows = rows.filter(pl.struct(key).is_duplicated()).sort(ORIGIN_KEY)
    earliest = rows.select(key).with_row_index().select(pl.col("index").first().over(key)).to_series()
    first = {name: pl.col(name).gather(earliest) for name in ORIGIN_KEY}
    elsewhere = pl.any_horizontal(pl.col(name).ne_missing(first[name]) for name in ("file_name", "part"))
    place = pl.concat_str(
        first["file_name"], " [" + first["part"] + "]", pl.lit(", line "), first["line"], ignore_nulls=True
    )
    return rows.with_columns(
        problem=pl.format(
            f"the {what} ({{}}) is also in {{}}", pl.concat_str(key, separator=", ", ignore_nulls=True), place
        ),
        remedy=pl.lit(_REMEDY),
        column_name=pl.lit(key[-1]),
    ).filter(pl.int_range(pl.len()) != earliest if within_a_file else elsewhere)


def refuse_repeats(rows: pl.DataFrame, key: Sequence[str], what: str, *, within_a_file: bool = True) -> None:
    if rows.select(key).is_duplicated().any():
        refuse_rows(repeats(rows, key, what, within_a_file=within_a_file), key[-1], "{problem}", _REMEDY)
