"""Delimited text: its delimiter, and its rows with their line numbers."""

import csv
import io
import re
from dataclasses import replace

import numpy as np
import polars as pl

from pipelines.errors import InputError, Place
from pipelines.ingest.formats import encoding
from pipelines.ingest.formats.limits import MAX_LINE_BYTES

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))

ROWS = pl.Schema({"line": pl.Int64(), "cells": pl.List(pl.String)})
"""Any tabular file, once it is split: each row's cells, as untrimmed text."""

_DELIMITERS = "\t;|,^"
# A line with this many headings settles the delimiter, and the lines below it, as wide, need not be split.
_MANY_HEADINGS = 30
_HEADING = re.compile(r"\s*[^\W\d][^\t;|,^]*")


def decode(data: bytes, place: Place, named: str | None = None) -> str:
    """A small text, whole, with every line end as a line feed. `named` is the encoding for one that is not Unicode."""
    return _unix(data.decode(encoding.of(lambda: iter([data]), data, place, named).name))


def preview(start: bytes, named: str | None = None) -> str:
    """The start of a file, good enough to recognise it by."""
    return _unix(start.decode(encoding.likely(start, named), "replace"))


def delimiter_of(lines: list[str]) -> str:
    """The delimiter that gives some line the most headings. Values mislead, since they may hold commas."""
    if lines and (stated := re.fullmatch(r'"?sep=([\t;|,])"?\s*', lines[0])):
        return stated[1]

    most = dict.fromkeys(_DELIMITERS, -1)
    for line in lines:
        for delimiter in (delimiter for delimiter in _DELIMITERS if delimiter in line):
            most[delimiter] = max(most[delimiter], sum(1 for _ in filter(_HEADING.fullmatch, cells(line, delimiter))))
        if max(most.values()) >= _MANY_HEADINGS:
            break
    return max(most, key=most.__getitem__)


def cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def split(text: str, delimiter: str, place: Place, first_line: int, *, final: bool = True) -> tuple[pl.DataFrame, str]:
    """The rows of whole lines, which start at `first_line`; and, unless `final`, a last row that is still in quotes."""
    if '"' not in text:
        lines = pl.DataFrame({"cells": text.removesuffix("\n").split("\n")}).with_row_index("line", offset=first_line)
        return lines.with_columns(pl.col("cells").str.split(delimiter)).cast(ROWS), ""
    # A quoted cell may span lines, so these rows are counted as they are parsed.
    padded = re.compile(rf'(?m)(?<=[^"{re.escape(delimiter)}\n]") +(?={re.escape(delimiter)}|$)')
    tight = padded.sub("", text) if '" ' in text else text
    reader = csv.reader(io.StringIO(tight), delimiter=delimiter, skipinitialspace=True, strict=True)
    # One flat list, since a list for each row would keep the garbage collector busy.
    starts, widths, flat, unfinished = [first_line], [], [], ""
    try:
        for row in reader:
            flat += row or [""]
            widths.append(len(row) or 1)
            starts.append(first_line + reader.line_num)
    except csv.Error as error:
        if final or "end of data" not in str(error):
            raise InputError.at(
                replace(place, line=starts[-1]),
                "a quoted value is not closed where its cell ends",
                'Close the quote, and write a quote within a value as "".',
            ) from None
        unfinished = text.split("\n", starts[-1] - first_line)[-1]
    each_line = pl.Series(np.repeat(starts[:-1], widths), dtype=pl.Int64).set_sorted()
    all_cells = pl.DataFrame({"line": each_line, "cells": pl.Series(flat, dtype=pl.String)})
    return all_cells.group_by("line", maintain_order=True).agg("cells"), unfinished


def _unix(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
