"""Limits on what is read, far above real use, so that a wrong or runaway file is refused before it fills the memory."""

import re
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from typing import IO

import numpy as np

from pipelines.errors import InputError, Place

MAX_LINE_BYTES = 1_000_000
# A Y-9C bulk file has under 4,000.
MAX_COLUMNS = 10_000
_MAX_SHEET_CELLS = 500_000_000
SCAN_BYTES = 1 << 19
"""What a pass over a file takes at a time: little enough to stay in the processor's cache."""


def refuse_size(size: float, megabytes: float, place: Place, *, unpacked: bool = False) -> None:
    if size > megabytes * 1e6:
        what, key = ("unpacks to", "max_unpacked_megabytes") if unpacked else ("is", "max_file_megabytes")
        raise InputError.at(place, f"the file {what} over {megabytes:,g} MB", f"Split it, or raise [inputs] {key}.")


def refuse_long_stream(stream: IO[bytes], megabytes: float, place: Place) -> None:
    """For gzip, which does not state its size reliably. Nothing is kept."""
    size = 0
    while chunk := stream.read(SCAN_BYTES):
        refuse_size(size := size + len(chunk), megabytes, place, unpacked=True)


def refuse_long_lines(data: bytes, place: Place) -> None:
    if len(data) > MAX_LINE_BYTES:
        count_lines((data[at : at + SCAN_BYTES] for at in range(0, len(data), SCAN_BYTES)), place)


def count_lines(chunks: Iterable[bytes], place: Place) -> int:
    """Refuses one that is too long. No chunk may be as long as that. Without any line feed, returns end lines."""
    feeds, returns = _Lines(b"\n"), _Lines(b"\r")
    for chunk in chunks:
        feeds.add(chunk)
        if not feeds.ended:
            returns.add(chunk)
    lines = feeds if feeds.ended else returns
    if lines.first_long:
        at = Place(place.file_name, place.part, lines.first_long)
        raise InputError.at(at, f"the line is over {MAX_LINE_BYTES:,} bytes long", "Export one row to a line.")
    return lines.ended + 1


def count_byte(data: bytes, byte: bytes) -> int:
    """Several times faster than `bytes.count`."""
    codes = np.frombuffer(data, np.uint8)
    return sum(int(np.count_nonzero(codes[at : at + SCAN_BYTES] == byte[0])) for at in range(0, len(data), SCAN_BYTES))


@dataclass(slots=True)
class _Lines:
    end: bytes
    ended: int = 0
    first_long: int | None = None
    length: int = 0
    """Of the line that has not ended yet."""

    def add(self, chunk: bytes) -> None:
        first = chunk.find(self.end)
        self.length += len(chunk) if first < 0 else first
        if self.length > MAX_LINE_BYTES and not self.first_long:
            self.first_long = self.ended + 1
        if first >= 0:
            self.ended += count_byte(chunk, self.end)
            self.length = len(chunk) - chunk.rfind(self.end) - 1


def refuse_columns(count: int, place: Place) -> None:
    if count > MAX_COLUMNS:
        raise InputError.at(place, f"there are over {MAX_COLUMNS:,} columns", "Export only those that are needed.")


def refuse_vast_sheets(workbook: zipfile.ZipFile, place: Place) -> None:
    """A sheet is held as a full rectangle, so one stray cell far from the table can ask for gigabytes."""
    for name in (name for name in workbook.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
        with workbook.open(name) as sheet:
            corner = re.search(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"', sheet.read(4096))
        if corner:
            columns = sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(corner[1])))
            if columns * int(corner[2]) > _MAX_SHEET_CELLS:
                fault = f"a sheet reaches to the cell {(corner[1] + corner[2]).decode()}"
                raise InputError.at(place, fault, "Delete the rows and columns beyond the table.")
