"""The rows of the user's tables that are not used: totals, postings that the settings ignore, and bad rows."""

import unicodedata

import polars as pl
import polars.selectors as cs

from pipelines.reading.columns import Reading
from pipelines.reading.table import Table
from pipelines.sources.own_layouts import Layout

CODES = {"kind": "kinds", "status": "statuses"}
"""The setting in [inputs] that maps each column's codes."""

_ALL_PRODUCTS = r"(?i)^(grand |sub-?)?totals?:?$"


def set_aside_before_typing(table: Table, layout: Layout, reading: Reading) -> None:
    """Also turns the user's codes into this product's words."""
    if reading.tally:
        reading.tally.count(table.part.place, table.rows_read)
    totals = table.totals
    if "product" in layout.required:
        # A row for all products has its year, but would count the others twice.
        is_total = table.cells["product"].str.contains(_ALL_PRODUCTS).fill_null(False)
        if layout.filled[0] == "pd":
            # Exposures have no date that a total could lack.
            labelled = pl.any_horizontal(cs.string().str.contains(_ALL_PRODUCTS)) & pl.col("product").is_null()
            is_total |= table.cells.hstack(table.others).select(labelled).to_series().fill_null(False)
        totals = pl.concat([totals, _take_out(table, is_total & (not is_total.all()))])
    _record(table, reading, totals, "total", "it is a total or a footer")
    for column, setting in CODES.items():
        if column in table.cells.columns and (codes := getattr(reading.inputs, setting)):
            plain = {unicodedata.normalize("NFKC", code).strip().lower(): word for code, word in codes.items()}
            meant = (
                pl.col(column).str.normalize("NFKC").str.to_lowercase().replace_strict(plain, default=pl.col(column))
            )
            table.cells = table.cells.with_columns(meant)
            if "ignore" in plain.values():
                ignored = _take_out(table, table.cells[column].eq_missing("ignore"))
                _record(table, reading, ignored, "ignored", "[inputs] kinds ignores its code")


def without_bad_rows(table: Table, rows: pl.DataFrame, reading: Reading | None) -> pl.DataFrame:
    """With a tally, bad rows wait there for the verdict on all files. Without one they are refused at once."""
    found = table.problems()
    if found is None:
        return rows
    if reading is None or reading.tally is None or found["of_the_file"].any():
        table.raise_problems()
    else:
        reading.tally.set_aside(
            _with_origin(table, found.join(rows.select("line", "portfolio", "facility_id"), on="line")), "bad"
        )
    return rows.join(found, on="line", how="anti", maintain_order="left")


def _take_out(table: Table, unwanted: pl.Series) -> pl.Series:
    lines = table.cells["line"].filter(unwanted)
    table.cells = table.cells.filter(~unwanted)
    if table.others.width:
        table.others = table.others.filter(~unwanted)
    return lines


def _record(table: Table, reading: Reading, lines: pl.Series, disposition: str, why: str) -> None:
    if lines.len():
        reading.warn(f"{table.part.place}: {lines.len():,} row(s) are not used, first line {lines.min()!s}: {why}.")
        if reading.tally:
            reading.tally.set_aside(
                _with_origin(table, lines.to_frame().with_columns(problem=pl.lit(why))), disposition
            )


def _with_origin(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    place = table.part.place
    return rows.with_columns(file_name=pl.lit(place.file_name), part=pl.lit(place.part, pl.String))
