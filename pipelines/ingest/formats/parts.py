"""A part of a file that may hold a table: a text, a JSON document, a sheet, or a zip member."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import polars as pl

from pipelines.errors import Place
from pipelines.ingest.formats import data_sets, limits, text
from pipelines.ingest.formats.headings import keys_by_line
from pipelines.ingest.formats.parquet import Parquet
from pipelines.ingest.formats.streams import PREVIEW_BYTES, Stream

SYNTHETIC_MARK = "synthetic_demo_data"
"""Simulated files carry this word near their top, so that the label survives any renaming."""

HEAD_ROWS = 40
_PADDING = " \t\n\r\f\x00\x1a\xa0\u2007\u200b\u202f\u3000\ufeff"


@dataclass(frozen=True)
class Part:
    """Text is read, and even its first lines are split, only when a reader asks."""

    place: Place
    content: Stream | Parquet | pl.DataFrame
    """A text's bytes, a Parquet file, or a sheet's rows in the form of `text.ROWS`."""
    encoding: str | None = None
    """For text that is not Unicode."""
    first_rows: pl.DataFrame | None = None
    """Of what is not text, in the form of `text.ROWS`."""
    document: Any = None
    """The parsed content of a JSON file."""
    is_json: bool = False
    hidden: bool = False
    """A sheet that Excel does not show."""
    from_1904: bool = False
    """A sheet whose day numbers count from that year."""
    from_1960: bool = False
    """A SAS or Stata table, whose day numbers are unlikely to be a spreadsheet's."""
    notes: Sequence[str] = ()
    """What the user should be told of how its values were read. It is complete once `content` has been opened."""
    header_lines: int = 1
    """0 for Parquet, whose column names are not a row."""
    own_headings: Mapping[Any, Mapping[str, str]] = field(default_factory=dict)
    """From `[inputs] columns`: by table, the user's heading for each column that has another."""

    @property
    def is_sheet(self) -> bool:
        return isinstance(self.content, pl.DataFrame)

    @property
    def path(self) -> str:
        return data_sets.path_of(self.place.file_name, self.place.part)

    @cached_property
    def folder_columns(self) -> dict[str, str | None]:
        """The value of each column that a folder's name gives."""
        return data_sets.partitions(self.path)

    @cached_property
    def preview(self) -> str:
        """The start of a text."""
        return text.preview(self.content.start, self.encoding) if isinstance(self.content, Stream) else ""

    @cached_property
    def head(self) -> list[list[str]]:
        """The first lines' trimmed cells, which are enough to recognise a table. Item i is line i + 1."""
        return [self.cells_of(line) for line in range(1, len(self._first_lines) + 1)]

    @cached_property
    def _first_lines(self) -> list[Any]:
        if self.first_rows is not None:
            return self.first_rows["cells"].head(HEAD_ROWS).to_list()
        return [] if self.is_json else self.preview.split("\n", HEAD_ROWS)[:HEAD_ROWS]

    def cells_of(self, line: int) -> list[str]:
        """One line of `head`."""
        found = self._first_lines[line - 1]
        return trimmed(text.cells(found, self.delimiter) if self.delimiter else found)

    @cached_property
    def delimiter(self) -> str | None:
        """None unless this is text."""
        return text.delimiter_of(self._first_lines) if isinstance(self.content, Stream) else None

    @cached_property
    def synthetic(self) -> bool:
        if not isinstance(self.content, Stream):
            return any(SYNTHETIC_MARK in cell for row in self.head for cell in row)
        return SYNTHETIC_MARK in self.preview

    @cached_property
    def heading_keys(self) -> dict[int, list[str]]:
        return keys_by_line(self.head)

    def find_header(self, is_header: Callable[[list[str]], object]) -> int | None:
        """The first line whose heading keys satisfy `is_header`."""
        return next((line for line, keys in self.heading_keys.items() if is_header(keys)), None)

    def _bytes(self) -> bytes:
        if not isinstance(self.content, Stream):
            raise TypeError(f"{self.place} is not text")
        data = self.content.read()
        if not self.is_json:
            limits.refuse_long_lines(data, self.place)
        return data

    def decoded(self) -> str:
        """All of a text."""
        return text.decode(self._bytes(), self.place, self.encoding)

    def utf8(self) -> bytes:
        """All of a text, with a line feed at each line's end. Plain files need no decoding."""
        data = self._bytes()
        is_plain = (
            data.isascii()
            and b"\0" not in data
            and b"\n" in data[:PREVIEW_BYTES]
            and b"\r\r" not in data[:PREVIEW_BYTES]
        )
        return data if is_plain else text.decode(data, self.place, self.encoding).encode()

    def _rows(self, first_line: int) -> pl.DataFrame:
        if isinstance(self.content, Stream):
            # What stands above is not parsed, so a stray quote in a title does no harm.
            below = "".join(self.decoded().split("\n", first_line - 1)[first_line - 1 :])
            return text.split(below, str(self.delimiter), self.place, first_line)[0]
        return (self.content.rows() if isinstance(self.content, Parquet) else self.content).slice(first_line - 1)

    def lines(self, first_line: int = 1) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not blank, with its line number: for small files with irregular layouts."""
        for line, cells in self._rows(first_line).iter_rows():
            if any(row := trimmed(cells)):
                yield line, row

    def at(self, line: int | None, column: str | None = None) -> Place:
        return replace(self.place, line=line, column=column)


def within(place: Place, name: str) -> Place:
    """The place of a zip's member, or of a file's sheet or table."""
    return replace(place, part=f"{place.part}/{name}" if place.part else name)


def trim(cells: pl.Expr) -> pl.Expr:
    """Without padding; an empty cell is null."""
    return cells.str.strip_chars(_PADDING).replace("", None)


def trimmed(cells: list[str | None] | list[str]) -> list[str]:
    return [(cell or "").strip(_PADDING) for cell in cells]
