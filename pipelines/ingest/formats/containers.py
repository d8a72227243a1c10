"""Opening a file, by its content, into parts."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pipelines.errors import InputError, Place
from pipelines.ingest.formats import data_sets, limits, sas_and_stata, text, workbooks
from pipelines.ingest.formats.parquet import Parquet
from pipelines.ingest.formats.parts import HEAD_ROWS, Part, within
from pipelines.ingest.formats.streams import Stream, refusing_damage
from pipelines.settings import Inputs

_MAX_NESTING = 4
# Enough to tell a container, or that a text is not JSON.
_TELLING_BYTES = 256


def is_hidden(path: str) -> bool:
    """What file managers, Office, unfinished copies and engines such as Spark leave beside real files."""
    names = (name for name in path.split("/") if name not in (".", ".."))
    return any(name.startswith((".", "~$")) or name == "__MACOSX" or data_sets.is_marker(name) for name in names)


def parts_of(path: Path, file_name: str, inputs: Inputs) -> list[Part]:
    """Raises `InputError` for a file beyond the limits, or a damaged one. Damage further in shows when it is read."""
    return [replace(part, own_headings=inputs.columns) for part in _parts(Stream(Place(file_name), path), inputs, 0)]


def _parts(stream: Stream, inputs: Inputs, depth: int) -> Iterator[Part]:
    place = stream.place
    if depth > _MAX_NESTING:
        raise InputError.at(place, "archives are nested too deeply", "Unpack the file.")
    with refusing_damage(place):
        start = stream.read(_TELLING_BYTES)
        if start.startswith(b"\x1f\x8b"):
            with (unpacked := stream.gunzipped()).open() as file:
                limits.refuse_long_stream(file, inputs.max_unpacked_megabytes, place)
            yield from _parts(unpacked, inputs, depth + 1)
        elif start.startswith(b"PK\x03\x04"):
            yield from _members(stream, inputs, depth)
        elif start.startswith(b"\xd0\xcf\x11\xe0"):
            # Word and Outlook files share this container; a workbook, even an encrypted one, names its stream.
            data = stream.read()
            if any(name.encode("utf-16-le") in data for name in ("Workbook", "Book\0", "EncryptedPackage")):
                yield from workbooks.sheets(data, place)
        elif start.startswith(b"PAR1"):
            records = Parquet(stream, inputs.encoding)
            yield Part(place, records, first_rows=records.rows(HEAD_ROWS), header_lines=0)
        elif kind := sas_and_stata.kind_of(start):
            yield from sas_and_stata.parts(stream, kind, inputs.encoding)
        else:
            yield _text(stream, start, inputs.encoding)


def _members(stream: Stream, inputs: Inputs, depth: int) -> Iterator[Part]:
    archive, place = stream.as_zip(), stream.place
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.refuse_size(unpacked, inputs.max_unpacked_megabytes, place, unpacked=True)
    if workbooks.is_workbook(archive):
        limits.refuse_vast_sheets(archive, place)
        yield from workbooks.sheets(stream.read(), place)
        return
    for member in archive.infolist():
        inside = within(place, member.filename)
        if kind := data_sets.log_format(member.filename):
            raise InputError.at(inside, f"the zip holds {kind}, whose log cannot be followed there", "Unpack it.")
        if member.is_dir() or data_sets.is_empty_part(member.filename, member.file_size) or is_hidden(member.filename):
            continue
        if member.flag_bits & 1:
            raise InputError.at(inside, "the zip member is encrypted", "Unpack it into the inbox.")
        yield from _parts(Stream(inside, partial(archive.open, member)), inputs, depth + 1)


def _text(stream: Stream, start: bytes, encoding: str | None) -> Part:
    part = Part(stream.place, stream, encoding)
    may_be_json = re.match(r"\s*([\[{\ufffd]|$)", text.preview(start, "utf-8"))
    if may_be_json and re.match(r'\s*(\[\s*)?\{\s*"', part.preview):
        part = replace(part, is_json=True)
        return replace(part, document=_json(part.decoded(), part.place))
    return part


def _json(content: str, place: Place) -> Any:
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            return None  # JSON Lines, which no reader takes
        at = replace(place, line=error.lineno, column=str(error.colno))
        raise InputError.at(at, f"the JSON is damaged or incomplete ({error.msg})", "Download it again.") from None
