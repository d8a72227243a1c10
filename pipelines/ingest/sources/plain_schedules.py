"""The quick way through a Call Report schedule that is just as the FFIEC writes it.

Only the wanted columns are converted, and amounts straight to numbers. It refuses nothing: for whatever is out of the
ordinary it returns None, and the general reader then accepts that or names the line that is wrong.
"""

from collections.abc import Collection, Mapping

import numpy as np
import polars as pl
import pyarrow as pa
from pyarrow import compute, csv

from pipelines.ingest.formats.headings import key_of
from pipelines.ingest.formats.parts import Part, trim
from pipelines.ingest.sources.filings import NO_FIGURE


def texts(part: Part, key: str, wanted: Collection[str]) -> pl.DataFrame | None:
    """Of the list of filers: `line`, `id` from the column `key`, and each of `wanted` as trimmed text."""
    table = _columns(part, key, dict.fromkeys(wanted, pa.string()), has_captions=False)
    if table is None or table.num_columns <= len(wanted):
        return None
    return pl.DataFrame(table).with_columns(trim(pl.col(wanted)), line=pl.int_range(2, pl.len() + 2))


def items(part: Part, key: str, amounts: Collection[str], day: str) -> pl.DataFrame | None:
    """`id` from the column `key`, and those that are present of `amounts`, in dollars, and of `day`."""
    table = _columns(part, key, dict.fromkeys(amounts, pa.int64()) | {day: pa.string()}, has_captions=True)
    if table is None:
        return None
    try:
        columns = [compute.multiply(one, 1000.0) if one.type == pa.int64() else one for one in table.columns]
    except pa.ArrowInvalid:  # too large for a float to hold exactly
        return None
    rows = pl.DataFrame(pa.table(columns, names=table.column_names))
    if day not in table.column_names:
        return rows
    read = rows.select(pl.col(day).str.to_date("%Y%m%d", strict=False), is_blank=pl.col(day).str.contains("^0*$"))
    return None if (read[day].is_null() & ~read["is_blank"]).any() else rows.with_columns(read[day])


def _columns(part: Part, key: str, types: Mapping[str, pa.DataType], *, has_captions: bool) -> pa.Table | None:
    """Arrow checks that every row is as wide as the header, and that each number is a whole one."""
    if part.delimiter != "\t":
        return None
    names = {key_of(name): name for name in (key, *types)}
    headings = [names.get(key_of(heading), "") for heading in part.cells_of(1)]
    present = list(filter(None, headings))
    if headings[0] != key or len(set(present)) < len(present):
        return None
    data = part.utf8()
    second = body = data.find(b"\n") + 1
    if has_captions:
        body = data.find(b"\n", second) + 1
        if not data.startswith(b"\t", second) or data.count(b"\t", second, body) != len(headings) - 1:
            return None
    if not body or b"\r" in data[:body].replace(b"\r\n", b""):
        return None
    # A quote within a cell is part of a name, but one that opens a cell may enclose a tab.
    if data.find(b'"', second) >= 0 and max(data.find(b'\t"', second), data.find(b'\n"')) >= 0:
        return None
    try:
        table = csv.read_csv(
            pa.py_buffer(data).slice(body),
            csv.ReadOptions(column_names=headings, use_threads=False, block_size=1 << 24),
            csv.ParseOptions(delimiter="\t", quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(
                include_columns=present,
                column_types={name: types.get(name, pa.string()) for name in present},
                null_values=["", *NO_FIGURE],
            ),
        )
        ids = table[key].cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    # Arrow takes 0x10 for 16.
    if has_captions and any(data.find(x, body) >= 0 and data.find(b"0" + x, body) >= 0 for x in (b"x", b"X")):
        return None
    ordered = np.sort(pl.Series(ids).to_numpy())
    if not ordered.size or ordered[0] <= 0 or not np.diff(ordered).all() or ids.cast(pa.string()) != table[key]:
        return None
    return table.rename_columns(["id", *present[1:]])
