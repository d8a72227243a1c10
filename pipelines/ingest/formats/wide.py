"""A few columns of a table that has hundreds, without splitting the rest."""

import re
from collections.abc import Collection

import polars as pl

from pipelines.ingest.formats.blocks import has_equal_rows
from pipelines.ingest.formats.body import Body
from pipelines.ingest.formats.headings import key_of
from pipelines.ingest.formats.parts import Part, trim


def some_columns(part: Part, header_line: int, wanted: Collection[str]) -> pl.DataFrame:
    """`line`, and as text each wanted column that is present. Of an irregular file, `Body` names the wrong line."""
    if part.delimiter and (quick := _of_regular_text(part, header_line, wanted)) is not None:
        return quick
    whole = Body(part, header_line, wanted).whole()
    return pl.DataFrame({"line": whole.lines} | {name: cells.text() for name, cells in whole.columns.items()})


def _of_regular_text(part: Part, header_line: int, wanted: Collection[str]) -> pl.DataFrame | None:
    delimiter = str(part.delimiter)
    names = {key_of(name): name for name in wanted}
    headings = list(map(key_of, part.cells_of(header_line)))
    positions = {at: names[heading] for at, heading in enumerate(headings) if heading in names}
    body = b"".join(part.utf8().split(b"\n", header_line)[header_line:]).rstrip(b"\r\n")
    if not body or not positions or len(set(positions.values())) < len(positions):
        return None
    # The FFIEC and the NIC quote nothing, so a quote that encloses no cell is part of a name.
    mark = re.escape(delimiter.encode())
    unquoted = re.sub(rb'(?<![^%b\n])"(?:[^"\n]|"")*"(?![^%b\r\n])' % (mark, mark), b"", body) if b'"' in body else body
    quoted = len(unquoted) < len(body) and b'"' not in unquoted
    if not has_equal_rows((unquoted if quoted else body) + b"\n", delimiter, len(headings)):
        return None
    try:
        cells = pl.read_csv(
            body,
            separator=delimiter,
            has_header=False,
            columns=list(positions),
            infer_schema=False,
            quote_char='"' if quoted else None,
        )
    except pl.exceptions.PolarsError:
        return None
    cells.columns = list(positions.values())
    return (
        cells.lazy()
        .select(trim(pl.all()))
        .with_row_index("line", header_line + 1)
        .cast({"line": pl.Int64})
        .filter(pl.any_horizontal(pl.exclude("line").is_not_null()))
        .collect()
    )
