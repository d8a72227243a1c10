"""The inbox: finding its files, recognising and archiving them, and reading them back from the archive."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import TypeAlias

import polars as pl

from pipelines.errors import InputError, Place, encodable, raise_together
from pipelines.reading import limits
from pipelines.reading.columns import Reading
from pipelines.reading.containers import is_hidden, parts_of
from pipelines.reading.parts import Part
from pipelines.sources import own_layouts, own_tables, reader_of
from pipelines.sources.reader import JointReader, Reader
from warehouse import frames
from warehouse.archive import Archive, sha256_of
from warehouse.catalogue import raw
from warehouse.errors import StillArrivingError, WarehouseError
from warehouse.pieces import Piece, Store

_DATA_SUFFIXES = {".csv", ".tsv", ".json", ".gz", ".zip", ".xls", ".xlsx", ".parquet"}
_LISTED_PER_FOLDER = 5
# What browsers and file transfer programs call a file until it is whole.
_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download")

_Parts: TypeAlias = list[tuple[Part, Reader | JointReader | None]]


def survey(inbox: Path, downloads: Mapping[str, str], archive: Archive, reading: Reading) -> pl.DataFrame:
    """The rows of raw.files. Each recognised file is archived. `downloads` gives each download's hash by its name."""
    records: list[dict[str, object]] = []
    errors = []
    first_with: dict[str, str] = {}
    for name, path in chain(
        files_in(inbox), ((name, _archived(archive, name, sha256)) for name, sha256 in downloads.items())
    ):
        try:
            if not is_hidden(name):
                limits.refuse_size(path.stat().st_size, reading.inputs.max_file_megabytes, Place(name))
            before = path.stat()
            sha256 = sha256_of(path)
            record = {"file_name": name, "sha256": sha256, "size_bytes": before.st_size, "synthetic": False}
            if is_hidden(name):
                record |= {"status": "hidden"}
            elif is_unfinished(name):
                raise InputError.at(
                    Place(name), "the name says that it is still arriving", "Let it finish, or remove it."
                )
            elif sha256 in first_with:
                record |= {"status": "duplicate", "note": f"the same bytes as {first_with[sha256]}"}
            else:
                with _unchanging(path, before):
                    parts = _parts(path, name, reading)
                    record |= _recognise(parts, name, reading)
                # An unpacked schedule's name and folder say whose it is, so its bytes may rightly occur twice.
                is_loose = any(isinstance(reader, JointReader) and not part.place.part for part, reader in parts)
                if record["status"] == "read" and not is_loose:
                    first_with[sha256] = name
        except InputError as error:
            errors.append(error)
            continue
        except OSError as error:
            if not is_hidden(name):
                errors.append(_unreadable(name, error))
            continue
        if record["status"] == "read":
            archive.store(path, sha256)
        records.append(record)
    raise_together(errors)
    files = frames.from_records(raw.FILES, records)
    if unknown := files.filter(status="not_recognised")["file_name"].to_list():
        reading.warn(
            f"{len(unknown)} file(s) were not recognised, and are not used: {_by_folder(unknown)}. "
            "For a table of yours, map your headings in [inputs] columns."
        )
    return files


def read(reader: Reader | JointReader, files: pl.DataFrame, archive: Archive, reading: Reading) -> pl.DataFrame:
    """Everything in `files` that is this reader's, from the archived bytes, each row with its origin."""
    own = files.filter(pl.col("readers").str.split(", ").list.contains(reader.name))
    parts = (
        part
        for name, sha256 in own.select("file_name", "sha256").iter_rows()
        for part in parts_of(archive.path(sha256), name, reading.inputs)
        if reader_of(part) is reader
    )
    return reader.rows(parts, reading)


def pieces(reader: Reader, files: pl.DataFrame, archive: Archive, reading: Reading, store: Store) -> list[Piece]:
    """As `read`, but never more than a batch is in memory. Each piece is from one part, and they come in order."""
    found, errors = [], []
    own = files.filter(pl.col("readers").str.split(", ").list.contains(reader.name))
    for name, sha256 in own.select("file_name", "sha256").iter_rows():
        for part in (
            part for part in parts_of(archive.path(sha256), name, reading.inputs) if reader_of(part) is reader
        ):
            origin: dict[str, pl.Expr | bool] = {
                "file_name": pl.lit(name),
                "part": pl.lit(part.place.part, pl.String),
                "synthetic": part.synthetic,
            }
            try:
                for rows in reader.batches(part, reading) if reader.batches else [reader.read(part, reading)]:
                    found.append(store.write(reader.table, rows.with_columns(**origin), f"parsed/{sha256}"))
            except InputError as error:
                errors.append(error)
    raise_together(errors)
    return found


@contextmanager
def _unchanging(path: Path, before: os.stat_result) -> Iterator[None]:
    """Half a file may look faulty, or like no table at all, so this comes before whatever else was found."""
    try:
        yield
    finally:
        after = path.stat()
        if (after.st_size, after.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
            raise StillArrivingError(path)


def _archived(archive: Archive, name: str, sha256: str) -> Path:
    try:
        return archive.path(sha256)
    except WarehouseError:
        remedy = "Restore it, or refresh while its publisher can be reached. `lgd sources --forget` goes on without it."
        raise InputError.at(Place(name), f"its file {sha256} in the archive is missing or damaged", remedy) from None


def is_unfinished(name: str) -> bool:
    return name.lower().endswith(_UNFINISHED)


def files_in(inbox: Path) -> Iterator[tuple[str, Path]]:
    """Each file's name within the inbox, and its path."""
    return _files(inbox, "", set())


def hashes(inbox: Path) -> dict[str, str]:
    """Of each file that is not hidden, by its name."""
    return {name: sha256_of(path) for name, path in files_in(inbox) if not is_hidden(name)}


def _files(folder: Path, prefix: str, above: set[Path]) -> Iterator[tuple[str, Path]]:
    """In order of name, at any depth. Links are followed, but not round a loop."""
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise _unreadable(prefix or str(folder), error) from error
    above = above | {folder.resolve()}
    for path in entries:
        name = prefix + encodable(path.name)
        if path.is_dir():
            if path.resolve() not in above:
                yield from _files(path, name + "/", above)
        elif path.is_file() or path.is_symlink():
            yield name, path


def _unreadable(name: str, error: OSError) -> InputError:
    return InputError.at(Place(name), f"it cannot be read ({error.strerror})", "Mend its permissions or its link.")


def _parts(path: Path, name: str, reading: Reading) -> _Parts:
    if not path.stat().st_size and path.suffix.lower() in _DATA_SUFFIXES:
        raise InputError.at(Place(name, line=1), "the file is empty", "Export it again, or take it out of the inbox.")
    return [(part, reader_of(part)) for part in parts_of(path, name, reading.inputs)]


def _recognise(parts: _Parts, name: str, reading: Reading) -> dict[str, object]:
    readers = {reader.name for _, reader in parts if reader}
    unread = [part for part, reader in parts if not reader]
    if problems := [
        problem for part in unread if (problem := own_layouts.near_miss(part, beside_tables=bool(readers)))
    ]:
        raise InputError(problems)
    if not readers:
        return {"status": "not_recognised"}
    note = f"not recognised: {', '.join(str(part.place.part) for part in unread)}" if unread else None
    # Publishers' files come with notes; beside the user's tables, an unread sheet may be a table too.
    if note and any(reader in own_tables.READERS for _, reader in parts):
        reading.warn(f"Only part of {name} is used; {note}.")
    for part in (part for part, reader in parts if reader and part.hidden):
        reading.warn(f"{part.place} is a hidden sheet, and is used like any other. Delete it if it is out of date.")
    synthetic = any(part.synthetic for part, reader in parts if reader)
    return {"status": "read", "readers": ", ".join(sorted(readers)), "synthetic": synthetic, "note": note}


def _by_folder(names: list[str]) -> str:
    folders: dict[str, list[str]] = defaultdict(list)
    for name in names:
        folders[str(PurePosixPath(name).parent)].append(name)
    return "; ".join(
        ", ".join(inside)
        if len(inside) <= _LISTED_PER_FOLDER or folder == "."
        else f"{len(inside)} in {folder}/ (see marts.inbox_files)"
        for folder, inside in folders.items()
    )
