"""Limits on what is read, far above real use, so that a wrong or runaway file is refused before it fills the memory."""

import re
import zipfile
from typing import IO

import numpy as np

from pipelines.errors import InputError, Place

MAX_LINE_BYTES = 1_000_000
# A Y-9C bulk file has under 4,000.
MAX_COLUMNS = 10_000
_MAX_SHEET_CELLS = 500_000_000
_CHUNK = 1 << 24


def refuse_size(size: float, megabytes: float, place: Place, *, unpacked: bool = False) -> None:
    if size > megabytes * 1e6:
        what, key = ("unpacks to", "max_unpacked_megabytes") if unpacked else ("is", "max_file_megabytes")
        raise InputError.at(place, f"the file {what} over {megabytes:,g} MB", f"Split it, or raise [inputs] {key}.")


def refuse_long_stream(stream: IO[bytes], megabytes: float, place: Place) -> None:
    """For gzip, which does not state its size reliably. Nothing is kept."""
    size = 0
    while chunk := stream.read(_CHUNK):
        refuse_size(size := size + len(chunk), megabytes, place, unpacked=True)


def refuse_long_lines(data: bytes, place: Place) -> None:
    if len(data) <= MAX_LINE_BYTES:
        return
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n" if b"\n" in data else "\r"))
    if (long := np.flatnonzero(np.diff(ends, prepend=-1, append=len(data)) > MAX_LINE_BYTES + 1)).size:
        at = Place(place.file_name, place.part, int(long[0]) + 1)
        raise InputError.at(at, f"the line is over {MAX_LINE_BYTES:,} bytes long", "Export one row to a line.")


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
