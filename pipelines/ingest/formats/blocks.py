"""The rows under a header, split into cells, a block at a time. Any number of passes may go through them at once."""

import re
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
import polars as pl

from pipelines.ingest.formats import encoding, limits, text
from pipelines.ingest.formats.parquet import Parquet, as_text
from pipelines.ingest.formats.parts import Part, trim, trimmed
from pipelines.ingest.formats.streams import Stream

MOST_ROWS = 1_000_000
PIECE_BYTES = 1 << 22
"""Text is parsed in pieces of this size, so that one irregular line slows only its own piece."""
_MOST_CELLS = 5_000_000
_MOST_BYTES = 1 << 26
_HEADER_BYTES = _END_BYTES = 1 << 14
_LONG_BYTES = 1 << 20


@dataclass(frozen=True, slots=True)
class Block:
    lines: pl.Series
    cells: pl.DataFrame
    """With a `width`, columns named by their positions. Without, the one column `cells` of `text.ROWS`."""
    width: int | None = None
    """The number of cells in every row, if the rows are known to be alike."""
    is_last: bool = False

    def column(self, position: int) -> pl.Series:
        """Untrimmed, or as stored."""
        if self.width is None:
            return self.cells["cells"].list.get(position, null_on_oob=True)
        found = self.cells.get_column(str(position), default=None)
        return pl.Series([None], dtype=pl.String).new_from_index(0, len(self.lines)) if found is None else found

    def last_rows(self, count: int) -> Iterator[tuple[int, list[str | None]]]:
        """Each with its line."""
        cells = self.cells.tail(count)
        rows = cells["cells"].to_list() if self.width is None else zip(*(as_text(one) for one in cells), strict=True)
        return zip(self.lines.tail(count), map(list, rows), strict=True)

    def rows(self, chosen: pl.Series | None = None) -> pl.DataFrame:
        """In the form of `text.ROWS`."""
        if chosen is not None and not chosen.any():
            return pl.DataFrame(schema=text.ROWS)
        some = self if chosen is None else Block(self.lines.filter(chosen), self.cells.filter(chosen), self.width)
        if some.width is None:
            return some.cells.with_columns(line=some.lines).select("line", "cells")
        columns = pl.DataFrame({str(at): as_text(some.column(at)) for at in range(some.width)})
        return columns.select(line=some.lines, cells=pl.concat_list(pl.all()))


class Blocks:
    """A text is first gone through once, to refuse over-long lines and to settle its encoding."""

    def __init__(self, part: Part, header_line: int) -> None:
        self._part, self._header_line = part, header_line
        self.guess: str | None = None
        """What to tell the user about the encoding, or about how stored values were read."""
        if isinstance(content := part.content, Stream):
            self.most_rows, found = _survey(content, part)
            self._encoding, self.guess = found.name, found.guess
            first = next(self._pieces(content, min(_HEADER_BYTES, PIECE_BYTES), None))[0]
            self.headings = trimmed(first.rows(first.lines == header_line)["cells"][0].to_list())
        else:
            self.most_rows = content.height
            self.guess = " ".join(part.notes) or None
            self.headings = part.cells_of(header_line)

    def read(self, positions: Collection[int] | None = None) -> Iterator[Block]:
        """At least one block. With `positions`, a text's other cells may be null, unless that would blank a row."""
        content = self._part.content
        if isinstance(content, Stream):
            yield from _read_ahead(self._of_text(content, positions), content)
        elif isinstance(content, Parquet):
            yield from _read_ahead(self._of_parquet(content), content.stream)
        else:
            rows = content.slice(self._header_line)
            yield Block(rows["line"], rows.select("cells"), is_last=True)

    def _of_parquet(self, content: Parquet) -> Iterator[Block]:
        width, count = len(self.headings), 0
        for records in content.batches(min(MOST_ROWS, _MOST_CELLS // width), _MOST_BYTES):
            records.columns = [str(position) for position in range(width)]
            lines = pl.int_range(count + 1, count + records.height + 1, eager=True).alias("line")
            # The header may be a record, below titles.
            above = max(self._header_line - 1 - count, 0)
            count += records.height
            yield Block(lines[above:], records[above:], width, is_last=count == content.height)

    def _of_text(self, content: Stream, positions: Collection[int] | None) -> Iterator[Block]:
        group: list[Block] = []
        rows = size = 0
        for piece, piece_size in self._pieces(content, PIECE_BYTES, positions):
            if piece.lines[0] == self._header_line:
                piece = Block(piece.lines[1:], piece.cells[1:], piece.width)
            rows, size = rows + len(piece.lines), size + piece_size
            # Rows that are held as lists take several times the memory to work on.
            width = piece.cells.width if piece.width else 4 * len(self.headings)
            is_full = rows > MOST_ROWS or rows * width > _MOST_CELLS or size > _MOST_BYTES
            if group and (is_full or piece.width != group[0].width):
                yield _joined(group)
                group, rows, size = [], len(piece.lines), piece_size
            group.append(piece)
        yield replace(_joined(group), is_last=True)

    def _pieces(self, content: Stream, size: int, positions: Collection[int] | None) -> Iterator[tuple[Block, int]]:
        """From the header on. What stands above it is not parsed, so a stray quote in a title does no harm."""
        delimiter, place = str(self._part.delimiter), self._part.place
        line, above, unfinished = self._header_line, self._header_line - 1, ""
        for data in _with_short_end(encoding.whole_lines(content.chunks(size), self._encoding)):
            if above:
                *skipped, data = data.split(b"\n", above)
                above -= len(skipped)
            if not data:
                continue
            count = limits.count_byte(data, b"\n")
            if not unfinished and (regular := _regular(data, count, delimiter, positions)):
                yield Block(pl.int_range(line, line + count, eager=True).alias("line"), *regular), len(data)
            else:
                first_line = line - unfinished.count("\n")
                rows, unfinished = text.split(unfinished + data.decode(), delimiter, place, first_line, final=False)
                if rows.height:
                    yield Block(rows["line"], rows.select("cells")), len(data)
            line += count
        if unfinished:
            text.split(unfinished, delimiter, place, line - unfinished.count("\n"))


def _with_short_end(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Most exports end in a trailer or a total, which should not slow a long piece."""
    for data, following in pairwise(chain(pieces, [b""])):
        cut = 0 if following or len(data) < _LONG_BYTES else data.find(b"\n", len(data) - _END_BYTES) + 1
        yield from (data[:cut], data[cut:])


def _read_ahead(blocks: Iterator[Block], stream: Stream) -> Iterator[Block]:
    """Each is read while the one before it is worked on. Not so of a packed file, whose passes may share a handle."""
    with ThreadPoolExecutor(1) as reader:
        block = next(blocks, None)
        while block:
            reads_ahead = isinstance(stream.source, Path) and not block.is_last
            coming = reader.submit(lambda: next(blocks, None)) if reads_ahead else None
            yield block
            block = coming.result() if coming else next(blocks, None)


def _survey(content: Stream, part: Part) -> tuple[int, encoding.Encoding]:
    is_ascii = True

    def watched() -> Iterator[bytes]:
        nonlocal is_ascii
        for chunk in content.chunks(limits.SCAN_BYTES):
            is_ascii = is_ascii and chunk.isascii()
            yield chunk

    lines = limits.count_lines(watched(), part.place)
    if is_ascii and not encoding.marked(content.start):
        return lines, encoding.Encoding("utf-8")
    return lines, encoding.of(partial(content.chunks, limits.SCAN_BYTES), content.start, part.place, part.encoding)


def _joined(group: list[Block]) -> Block:
    lines = pl.concat([piece.lines for piece in group], rechunk=True)
    return Block(lines, pl.concat([piece.cells for piece in group]), group[0].width)


def _regular(
    data: bytes, count: int, delimiter: str, positions: Collection[int] | None
) -> tuple[pl.DataFrame, int] | None:
    """Polars' reader is lenient, so it gets only `count` lines of equal width whose quotes all enclose whole cells."""
    is_quoted = b'"' in data
    width = len(text.cells(data[: data.index(b"\n")].decode(), delimiter))
    if not 1 < width <= limits.MAX_COLUMNS:
        return None
    names = [str(position) for position in range(width)]
    wanted = [position for position in range(width) if positions is None or position in positions]
    try:
        if is_quoted:
            cell = f'(?:[^"{re.escape(delimiter)}\\n]*|"(?:[^"\\n]|"")*")'
            rows = f"^(?:{cell}(?:{re.escape(delimiter)}{cell}){{{width - 1}}}\\n)*$"
            if not pl.Series([data]).cast(pl.String).str.contains(rows).item():
                return None
        elif limits.count_byte(data, delimiter.encode()) != count * (width - 1):
            return None
        # Polars would take some first bytes for a byte-order mark, or for the sign of a compressed file.
        has_header = data.startswith((b"\xef", b"x", b"(", b"\x1f"))
        cells = pl.read_csv(
            delimiter.join(names).encode() + b"\n" + data if has_header else data,
            has_header=has_header,
            separator=delimiter,
            quote_char='"' if is_quoted else None,
            columns=None if len(wanted) == width else wanted,
            infer_schema=False,
            infer_schema_length=0,
        )
    except pl.exceptions.PolarsError:
        return None
    if cells.shape != (count, len(wanted)):
        return None
    cells.columns = [names[position] for position in wanted]
    # With the right number of delimiters in all, a row can be too long only if another is too short.
    may_be_short = not is_quoted and (names[-1] not in cells.columns or cells[names[-1]].has_nulls())
    if may_be_short and not has_equal_rows(data, delimiter, width):
        return None
    if len(wanted) < width and _has_blank_row(cells):
        return None
    return cells, width


def has_equal_rows(data: bytes, delimiter: str, width: int) -> bool:
    """Whether each of these whole lines has `width` cells, which is at least two. Quotes are not heeded."""
    characters = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(characters == ord("\n"))
    marks = np.flatnonzero(characters == ord(delimiter))
    if len(marks) != len(ends) * (width - 1):
        return False
    by_row = marks.reshape(len(ends), width - 1)
    return bool((by_row[:, -1] < ends).all() and (by_row[1:, 0] > ends[:-1]).all())


def _has_blank_row(cells: pl.DataFrame) -> bool:
    for name in cells.columns:
        cells = cells.filter(trim(pl.col(name)).is_null())
        if cells.is_empty():
            break
    return not cells.is_empty()
