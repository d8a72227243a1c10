"""Telling from a file's content which readers it is for."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pipelines.errors import InputError, Place, Problem
from pipelines.ingest.formats import encoding, foreign
from pipelines.ingest.formats.containers import parts_of
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.streams import Stream
from pipelines.ingest.sources import own_layouts, own_tables, reader_of
from pipelines.ingest.sources.reader import JointReader
from pipelines.settings import Inputs

_DATA_SUFFIXES = {
    *(".csv", ".tsv", ".json", ".gz", ".zip", ".xls", ".xlsx", ".xlsb", ".ods", ".parquet"),
    *(".sas7bdat", ".xpt", ".dta"),
}


@dataclass(frozen=True, slots=True)
class Recognised:
    record: dict[str, Any]
    """Columns of raw.files."""
    warnings: list[str]
    is_loose: bool = False
    """An unpacked schedule's name and folder say whose it is, so its bytes may rightly occur twice."""

    @property
    def is_read(self) -> bool:
        return bool(self.record["status"] == "read")


def recognise(path: Path, name: str, inputs: Inputs) -> Recognised:
    if not path.stat().st_size and path.suffix.lower() in _DATA_SUFFIXES:
        raise InputError.at(Place(name, line=1), "the file is empty", "Export it again, or take it out of the inbox.")
    parts = [(part, reader_of(part)) for part in parts_of(path, name, inputs)]
    readers = {reader.name for _, reader in parts if reader}
    unread = [part for part, reader in parts if not reader]
    if problems := [
        _with_cause(problem, part)
        for part in unread
        if (problem := own_layouts.near_miss(part, beside_tables=bool(readers)))
    ]:
        raise InputError(problems)
    if not readers:
        causes = [_cause(part) for part in unread] or [_unreadable(Stream(Place(name), path).start)]
        return Recognised({"status": "not_recognised", "note": next(filter(None, causes), None)}, [])
    note = f"not recognised: {', '.join(str(part.place.part) for part in unread)}" if unread else None
    warnings = []
    # Publishers' files come with notes; beside the user's tables, an unread sheet may be a table too.
    if note and any(reader in own_tables.READERS for _, reader in parts):
        warnings.append(f"Only part of {name} is used; {note}. If that holds a table, map its headings.")
    warnings += [
        f"{part.place} is a hidden sheet, and is used like any other. Delete it if it is out of date."
        for part, reader in parts
        if reader and part.hidden
    ]
    warnings += [
        f"{part.place} also fits [inputs] columns.{layout.name}, but is read as {reader.name} alone. For both, or for "
        f"{layout.title} alone, select each table's columns in a query."
        for part, reader in parts
        for layout in own_layouts.LAYOUTS
        if reader and layout.renamed(part) and layout.header_line(part) and reader.recognises != layout.header_line
    ]
    synthetic = any(part.synthetic for part, reader in parts if reader)
    return Recognised(
        {"status": "read", "readers": ", ".join(sorted(readers)), "synthetic": synthetic, "note": note},
        warnings,
        is_loose=any(isinstance(reader, JointReader) and not part.place.part for part, reader in parts),
    )


def _unreadable(start: bytes) -> str | None:
    return (name := foreign.format_of(start)) and f"it is {name}, which cannot be read"


def _cause(part: Part) -> str | None:
    """Why no reader could see the part's headings."""
    if not isinstance(part.content, Stream):
        return None
    start = part.content.start
    is_undecoded = part.own_headings and not start.isascii() and b"\0" not in start and not part.encoding
    if is_undecoded and (encoding.likely(start, None) == "cp1252" or "\ufffd" in part.preview[:-1]):
        return _unreadable(start) or "it is not UTF-8, so its headings may need [inputs] encoding"
    return _unreadable(start)


def _with_cause(problem: Problem, part: Part) -> Problem:
    if isinstance(part.content, Stream) and (fault := _unreadable(part.content.start)):
        return Problem(part.place, fault, "Export it as CSV, Parquet or a true workbook, such as xlsx.")
    return replace(problem, fault=f"{problem.fault}, and {cause}") if (cause := _cause(part)) else problem
