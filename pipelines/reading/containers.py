"""Opening a file, by its content, into parts."""

import gzip
import io
import json
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias

import fastexcel
import polars as pl

from pipelines.errors import InputError, Place
from pipelines.reading import limits, text
from pipelines.reading.parts import PREVIEW_BYTES, Part
from pipelines.settings import Inputs

_MAX_NESTING = 4
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, fastexcel.FastExcelError)

_Opener: TypeAlias = Callable[[], IO[bytes]]


def is_hidden(path: str) -> bool:
    """What file managers, Office and unfinished copies leave beside real files."""
    names = (name for name in path.split("/") if name not in (".", ".."))
    return any(name.startswith((".", "~$")) or name == "__MACOSX" for name in names)


def parts_of(path: Path, file_name: str, inputs: Inputs) -> list[Part]:
    """Raises `InputError` for a damaged file, or one beyond the limits."""
    return [
        replace(part, own_headings=inputs.columns)
        for part in _parts(lambda: path.open("rb"), Place(file_name), inputs, 0)
    ]


def _parts(opener: _Opener, place: Place, inputs: Inputs, depth: int) -> Iterator[Part]:
    if depth > _MAX_NESTING:
        raise InputError.at(place, "archives are nested too deeply", "Unpack the file.")
    with _refusing_damage(place):
        start = _read(opener, PREVIEW_BYTES)
        if start.startswith(b"\x1f\x8b"):
            limits.refuse_long_stream(_gunzip(opener), inputs.max_unpacked_megabytes, place)
            yield from _parts(partial(_gunzip, opener), place, inputs, depth + 1)
        elif start.startswith(b"PK\x03\x04"):
            data = _read(opener)
            archive = zipfile.ZipFile(io.BytesIO(data))
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.refuse_size(unpacked, inputs.max_unpacked_megabytes, place, unpacked=True)
            if any(name.startswith("xl/workbook.") for name in archive.namelist()):
                limits.refuse_vast_sheets(archive, place)
                yield from _sheets(data, place)
                return
            for member in archive.infolist():
                inside = _within(place, member.filename)
                if member.is_dir() or is_hidden(member.filename):
                    continue
                if member.flag_bits & 1:
                    raise InputError.at(inside, "the zip member is encrypted", "Unpack it into the inbox.")
                yield from _parts(partial(archive.open, member), inside, inputs, depth + 1)
        elif start.startswith(b"\xd0\xcf\x11\xe0"):
            # Word and Outlook files share this container; a workbook, even an encrypted one, names its stream.
            data = _read(opener)
            if any(stream.encode("utf-16-le") in data for stream in ("Workbook", "Book\0", "EncryptedPackage")):
                yield from _sheets(data, place)
        elif start.startswith(b"PAR1"):
            yield _parquet(_read(opener), place)
        else:
            yield _text(opener, start, place, inputs.encoding)


@contextmanager
def _refusing_damage(place: Place, *more: type[Exception]) -> Iterator[None]:
    damage: tuple[type[Exception], ...] = (*_DAMAGE, *more)
    try:
        yield
    except damage as error:
        raise InputError.at(
            place,
            f"the file is damaged, incomplete or protected ({str(error).partition(chr(10))[0]})",
            "Copy or export it again, without a password, or take it out of the inbox.",
        ) from error


def _read(opener: _Opener, size: int = -1) -> bytes:
    with opener() as file:
        return file.read(size)


def _gunzip(opener: _Opener) -> Any:
    return gzip.GzipFile(fileobj=io.BytesIO(_read(opener)))


def _within(place: Place, name: str) -> Place:
    return replace(place, part=f"{place.part}/{name}" if place.part else name)


def _text(opener: _Opener, start: bytes, place: Place, encoding: str | None) -> Part:
    def content() -> bytes:
        with _refusing_damage(place):
            return _read(opener)

    part = Part(place, content, text.preview(start), encoding)
    if re.match(r'\s*(\[\s*)?\{\s*"', part.preview):
        part = replace(part, is_json=True)
        return replace(part, document=_json(part.decoded().text, place))
    return part


def _json(content: str, place: Place) -> Any:
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            return None  # JSON Lines, which no reader takes
        at = replace(place, line=error.lineno, column=str(error.colno))
        raise InputError.at(at, f"the JSON is damaged or incomplete ({error.msg})", "Download it again.") from None


def _sheets(data: bytes, place: Place) -> Iterator[Part]:
    workbook = fastexcel.read_excel(data)
    for index, name in enumerate(workbook.sheet_names):
        sheet = workbook.load_sheet(index, header_row=None, skip_rows=0, dtypes="string")
        if not sheet.height or not sheet.width:
            continue
        batch, errors = sheet.to_arrow_with_errors()
        cells = pl.DataFrame(batch)
        # A formula's error would otherwise pass for an empty cell.
        for error in errors.errors if errors else ():
            cells[error.offset_position] = "#ERROR"
        yield replace(_from_cells(cells, _within(place, name)), hidden=sheet.visible != "visible")


def _parquet(data: bytes, place: Place) -> Part:
    with _refusing_damage(place, pl.exceptions.PolarsError):
        frame = pl.read_parquet(io.BytesIO(data))
        cells = frame.select(_as_text(name, dtype) for name, dtype in frame.schema.items())
    names = pl.DataFrame([cells.columns], schema=cells.schema, orient="row")
    return replace(_from_cells(pl.concat([names, cells]), place), header_lines=0)


def _as_text(name: str, dtype: pl.DataType) -> pl.Expr:
    column = pl.col(name)
    if dtype.is_nested():
        return pl.struct(name).struct.json_encode()
    if dtype.is_float():
        # Data frames mark a gap with NaN, and turn whole-number ids into floats when one is missing.
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if dtype == pl.Duration:
        return column.dt.to_string("iso")
    return column.bin.encode("hex") if dtype == pl.Binary else column.cast(pl.String)


def _from_cells(cells: pl.DataFrame, place: Place) -> Part:
    return Part(place, cells.select(line=pl.int_range(1, pl.len() + 1), cells=pl.concat_list(pl.all())))
