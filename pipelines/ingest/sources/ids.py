"""Facility ids that a spreadsheet or a float has changed: repaired where that is certain, and otherwise refused."""

import polars as pl

from pipelines.ingest.formats.cells import Cells
from pipelines.ingest.formats.parquet import as_text
from pipelines.ingest.formats.table import Batch

_NAME = "facility_id"
# Without a point or a plus, 12E34 is an ordinary id.
_EXPONENT = r"^([1-9])(?:[.,]([0-9]+)[eE]\+?|[eE]\+)([0-9]{1,2})$"
# Three zeros may be a thousand.
_WHOLE = r"^(?:'([0-9]+)|([0-9]+)[.,](?:0{1,2}|0{4,}))$"
_SURE_DIGITS = 15


def held(raw: pl.Series) -> Cells:
    """A float too large to hold every whole number gets an exponent, as a spreadsheet would give it."""
    if raw.dtype.is_decimal():
        return Cells.of_text(as_text(raw).str.replace(r"\.0+$", ""))
    if raw.dtype.is_float():
        rows = (raw.fill_nan(None).abs() >= 2.0 ** (24 if raw.dtype == pl.Float32 else 53)).arg_true()
        if len(rows):
            return Cells.of_text(as_text(raw).scatter(rows, [f"{number:.16E}" for number in raw.gather(rows)]))
    return Cells.of_text(raw)


def repair(batch: Batch) -> None:
    cells = batch.columns[_NAME]
    if cells.are_within("0", "z") or (cells.are_within("\0", "\x7f") and not any(map(cells.may_hold, ".,'+"))):
        return
    cell, digits = pl.col(_NAME), pl.col(_NAME).str.replace(_EXPONENT, "${1}${2}")
    length = cell.str.extract(_EXPONENT, 3).cast(pl.Int64) + 1
    narrow = pl.when(cell.str.contains("^[\uff10-\uff19]+$")).then(cell.str.normalize("NFKC"))
    complete = pl.when(digits.str.len_bytes() == length, length <= _SURE_DIGITS).then(digits)
    meant = cells.text().to_frame(_NAME).select(pl.coalesce(narrow, complete, cell.str.replace(_WHOLE, "${1}${2}")))
    if (changed := meant.to_series() != cells.text()).any():
        batch.remark(_NAME, changed, "were read as the plain digits of the id")
        batch.columns[_NAME] = Cells.of_text(meant.to_series())


def flag_rounded(batch: Batch) -> None:
    if (cells := batch.columns.get(_NAME)) and not cells.are_within("0", "z") and any(map(cells.may_hold, ".,+")):
        batch.flag(
            _NAME,
            cells.where(lambda text: text.str.contains(_EXPONENT)),
            "{} is an id that a spreadsheet or a float has rounded, as in 4.12346E+15, so its last digits are lost",
            "Export the ids again as text, and do not save the file from a spreadsheet.",
            of_the_file=True,
        )
