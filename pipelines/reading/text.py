"""Delimited text: its encoding, its delimiter, and its rows with their line numbers."""

import codecs
import csv
import io
import re
from dataclasses import dataclass, replace

import polars as pl

from pipelines.errors import InputError, Place
from pipelines.reading.limits import MAX_LINE_BYTES

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))

ROWS = pl.Schema({"line": pl.Int64(), "cells": pl.List(pl.String)})
"""Any tabular file, once it is split: each row's cells, as untrimmed text."""

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DELIMITERS = "\t;|,^"
# A line with this many headings settles the delimiter, and the lines below it, as wide, need not be split.
_MANY_HEADINGS = 30
_HEADING = re.compile(r"\s*[^\W\d][^\t;|,^]*")


@dataclass(frozen=True, slots=True)
class Decoded:
    text: str
    """With every line end as a line feed."""
    guess: str | None = None
    """What to tell the user, if the encoding had to be assumed."""


def decode(data: bytes, place: Place, encoding: str | None = None) -> Decoded:
    """By the byte-order mark, else as UTF-8, else in `encoding`, else as Windows-1252 with a `guess`."""
    marked = _marked_encoding(data)
    try:
        return Decoded(_unix(data.decode(marked or "utf-8")))
    except UnicodeDecodeError as error:
        place = replace(place, line=_unix(data[: error.start].decode(marked or "utf-8", "replace")).count("\n") + 1)
    remedy = "Save the file as UTF-8, or name its encoding in lgd.toml: [inputs] encoding."
    # Valid UTF-8 beside the stray bytes means a mixture, or an East Asian code page.
    if marked or not (encoding or data.decode("utf-8", "ignore").isascii()):
        raise InputError.at(place, f"the text is not valid {(marked or 'utf-8').removesuffix('-sig').upper()}", remedy)
    try:
        text = _unix(data.decode(encoding or "cp1252"))
    except UnicodeError:
        raise InputError.at(place, f"the text is neither UTF-8 nor {encoding or 'Windows-1252'}", remedy) from None
    # Western words have an accent here and there; a run of them is another script.
    if not encoding and re.search(r"[^\x00-\x7f\xa0]{4}", text):
        raise InputError.at(place, "the text is neither UTF-8 nor Windows-1252", remedy)
    if encoding or not (sample := re.search(r"\w{0,15}[^\x00-\x7f]\w{0,15}", text)):
        return Decoded(text)
    return Decoded(
        text, f"{place} is not UTF-8, and was read as Windows-1252: '{sample[0]}'. If that is wrong: {remedy}"
    )


def preview(start: bytes) -> str:
    """The start of a file, good enough to recognise it by."""
    return _unix(start.decode(_marked_encoding(start) or "utf-8", "replace"))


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


def split(text: str, delimiter: str, place: Place, first_line: int = 1) -> pl.DataFrame:
    """The rows from `first_line` on. What stands above it is not parsed, so a stray quote in a title does no harm."""
    text = "".join(text.split("\n", first_line - 1)[first_line - 1 :])
    if '"' not in text:
        lines = pl.DataFrame({"cells": text.split("\n")}).with_row_index("line", offset=first_line)
        return lines.with_columns(pl.col("cells").str.split(delimiter)).cast(ROWS)
    # A quoted cell may span lines, so these rows are counted as they are parsed.
    padded = re.compile(rf'(?m)(?<=[^"{re.escape(delimiter)}\n]") +(?={re.escape(delimiter)}|$)')
    reader = csv.reader(io.StringIO(padded.sub("", text)), delimiter=delimiter, skipinitialspace=True, strict=True)
    starts, rows = [first_line], []
    try:
        for row in reader:
            rows.append(row)
            starts.append(first_line + reader.line_num)
    except csv.Error:
        raise InputError.at(
            replace(place, line=starts[-1]),
            "a quoted value is not closed where its cell ends",
            'Close the quote, and write a quote within a value as "".',
        ) from None
    return pl.DataFrame({"line": starts[:-1], "cells": rows}, schema=ROWS)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in Latin text as every second byte being zero.
    for encoding, high_bytes in (("utf-16-le", data[1:16:2]), ("utf-16-be", data[0:16:2])):
        if high_bytes == bytes(8):
            return encoding
    return None


def _unix(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
