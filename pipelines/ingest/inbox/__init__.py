"""The inbox: finding its files, recognising and archiving them, and reading them back from the archive."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from itertools import chain
from pathlib import Path, PurePosixPath

import polars as pl

from lgd_models.threads import side_by_side
from pipelines.errors import InputError, Place, Problem, raise_together
from pipelines.ingest.formats import data_sets, limits
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.containers import is_hidden, parts_of
from pipelines.ingest.inbox import listing
from pipelines.ingest.inbox.listing import files_in, hashes, in_use, is_unfinished
from pipelines.ingest.inbox.parsed_files import Entry, Files, Parsed
from pipelines.ingest.inbox.recognition import Recognised, recognise
from pipelines.ingest.sources import READERS, own_tables, reader_of
from pipelines.ingest.sources.reader import JointReader, Reader
from warehouse import frames
from warehouse.archive import Archive
from warehouse.catalogue import raw
from warehouse.errors import StillArrivingError
from warehouse.files import state_of
from warehouse.working.pieces import Piece, Store

__all__ = ["files_in", "hashes", "in_use", "is_unfinished", "pieces", "read", "survey", "unrecognised"]

_OWN_TABLES = [reader.name for reader in own_tables.READERS]
_LISTED_PER_FOLDER = 5
_MOST_AT_ONCE = 4
_LARGE_BYTES = 1 << 24


def survey(inbox: Path, downloads: Mapping[str, str], archive: Archive, reading: Reading, store: Store) -> pl.DataFrame:
    """The rows of raw.files. Each recognised file is archived. `downloads` gives each download's hash by its name.

    What `store` holds of other files, or of other settings or code, is removed.
    """
    own = dict(files_in(inbox))
    surveyor = _Surveyor(archive, Parsed(store, reading), listing.passed_over(own))
    records, errors = [], []
    for name, path in chain(own.items(), ((name, surveyor.download(name, sha)) for name, sha in downloads.items())):
        try:
            records += surveyor.records(name, path)
        except InputError as error:
            errors.append(error)
    files = frames.from_records(raw.FILES, records)
    raise_together([*errors, *_unread_parts(files)])
    alone = ([file] for file in files.select("file_name", "sha256").iter_rows())
    surveyor.parsed.keep_only(chain(alone, *(_read_together(reader, files) for reader in READERS)))
    if (unknown := files.filter(status="not_recognised")).height:
        reading.warn(
            f"{unknown.height} file(s) were not recognised, and are not used: {_by_folder(unknown)}. "
            "For a table of yours, map your headings in [inputs] columns."
        )
    return files


def unrecognised(files: pl.DataFrame) -> list[Problem]:
    """For a refusal that such files may be the cause of."""
    remedy = "If it is a table of yours, export it as CSV, xlsx or Parquet, and map its headings in [inputs] columns."
    return [
        Problem(Place(name), "nothing recognises this file" + (f": {note}" if note else ""), remedy)
        for name, note in files.filter(status="not_recognised").select("file_name", "note").iter_rows()
    ]


def _unread_parts(files: pl.DataFrame) -> Iterator[InputError]:
    """The other parts of their data set would pass for the whole table."""
    in_use = set(map(data_sets.data_set, files.filter(pl.col("readers").is_in(_OWN_TABLES))["file_name"]))
    for name in files.filter(status="not_recognised")["file_name"]:
        if data_sets.part_number(name) is not None and data_sets.data_set(name) in in_use:
            fault = "the other parts of this data set are read, and nothing recognises this one"
            yield InputError.at(Place(name), fault, "Export the data set again, with a header in every part.")


def read(
    reader: Reader | JointReader, files: pl.DataFrame, archive: Archive, reading: Reading, store: Store
) -> pl.DataFrame:
    """Everything in `files` that is this reader's, from the archived bytes, each row with its origin."""
    at_hand: dict[str, pl.DataFrame] = {}
    found = _pieces(reader, files, archive, Parsed(store, reading, at_hand.__setitem__))
    rows = frames.stack(
        reader.table, (at_hand[one.name] if one.name in at_hand else store.read(reader.table, [one]) for one in found)
    )
    reader.refuse_repeats(rows)
    return rows


def pieces(
    reader: Reader | JointReader, files: pl.DataFrame, archive: Archive, reading: Reading, store: Store
) -> list[Piece]:
    """As `read`, but never more than a batch is in memory. They come in order, and a `Reader`'s are each from one part.

    They last until a survey finds their file gone, or the code or `[inputs]` changed.
    """
    return _pieces(reader, files, archive, Parsed(store, reading))


def _pieces(reader: Reader | JointReader, files: pl.DataFrame, archive: Archive, parsed: Parsed) -> list[Piece]:
    def batches(together: Files, own: Reading) -> Iterator[pl.DataFrame]:
        parts = (part for name, sha256 in together for part in parts_of(archive.path(sha256), name, own.inputs))
        return reader.batches_of((part for part in parts if reader_of(part) is reader), own)

    def entry_of(together: Files) -> Entry | InputError:
        try:
            kept = parsed.entry(reader.table, together)
            return kept or parsed.parse(reader.table, together, partial(batches, together))
        except InputError as error:
            return error

    groups = _read_together(reader, files)
    if isinstance(reader, JointReader):
        # Its releases are many and each is small, and most of the time goes to unpacking, which leaves Python free.
        outcomes = side_by_side(entry_of, groups, _MOST_AT_ONCE)
    else:
        outcomes = list(map(entry_of, groups))
    entries = [outcome for outcome in outcomes if isinstance(outcome, Entry)]
    raise_together(outcome for outcome in outcomes if isinstance(outcome, InputError))
    for entry in entries:
        parsed.report(entry)
    return [piece for entry in entries for piece in entry.pieces]


def _read_together(reader: Reader | JointReader, files: pl.DataFrame) -> list[Files]:
    own = files.filter(pl.col("readers").str.split(", ").list.contains(reader.name))
    groups: dict[object, list[tuple[str, str]]] = defaultdict(list)
    for name, sha256 in own.select("file_name", "sha256").sort("file_name").iter_rows():
        groups[reader.together(name) if isinstance(reader, JointReader) else name].append((name, sha256))
    return list(groups.values())


class _Surveyor:
    """Takes the files in order, since the first with some bytes is read and the others are its duplicates."""

    def __init__(self, archive: Archive, parsed: Parsed, passed_over: Mapping[str, str | None]) -> None:
        self.archive, self.parsed, self._passed_over = archive, parsed, passed_over
        self._read_with: dict[str, list[tuple[str, bool]]] = defaultdict(list)
        """By hash, each file that is read, and whether it is one of the user's tables."""
        self._sizes = archive.sizes()

    def download(self, name: str, sha256: str) -> Path:
        if self.archive.has(sha256):
            return self.archive.place(sha256)
        remedy = "Restore it, or refresh while its publisher can be reached. `lgd sources --forget` goes on without it."
        raise InputError.at(Place(name), f"its file {sha256} in the archive is missing or damaged", remedy)

    def records(self, name: str, path: Path) -> list[dict[str, object]]:
        """The file's row of raw.files; none for a hidden file that cannot be read."""
        try:
            before, size = state_of(path), path.stat().st_size
            record: dict[str, object] = {"file_name": name, "size_bytes": size, "synthetic": False}
            if name in self._passed_over:
                note = self._passed_over[name]
                return [record | {"sha256": self.archive.hash_of(path), "status": "hidden", "note": note}]
            self._refuse_unfit(name, size)
            # The hash of a large file of a new size would find nothing, and waits until the file is copied.
            is_new = size > _LARGE_BYTES and size not in self._sizes
            self._sizes.add(size)
            sha256 = None if is_new else self.archive.hash_of(path)
            for first, is_own in self._read_with.get(sha256 or "", ()):
                if not (is_own and data_sets.are_distinct(first, name)):
                    return [record | {"sha256": sha256, "status": "duplicate", "note": f"the same bytes as {first}"}]
            kept = self.parsed.recognition(name, sha256) if sha256 else None
            with _unchanging(path, before):
                found = Recognised(**kept) if kept else recognise(path, name, self.parsed.reading.inputs)
                if not found.is_read:
                    sha256 = sha256 or self.archive.hash_of(path)
        except OSError as error:
            if is_hidden(name):
                return []
            raise listing.unreadable(name, error) from error
        if sha256 is None:
            with _unchanging(path, before):
                sha256 = self.archive.take(path)
        elif found.is_read:
            self.archive.store(path, sha256)
        if not kept:
            self.parsed.keep_recognition(name, sha256, asdict(found))
        if found.is_read and not found.is_loose:
            self._read_with[sha256].append((name, found.record["readers"] in _OWN_TABLES))
        for message in found.warnings:
            self.parsed.reading.warn(message)
        return [record | {"sha256": sha256} | found.record]

    def _refuse_unfit(self, name: str, size: int) -> None:
        limits.refuse_size(size, self.parsed.reading.inputs.max_file_megabytes, Place(name))
        if is_unfinished(name):
            raise InputError.at(Place(name), "the name says that it is still arriving", "Let it finish, or remove it.")


@contextmanager
def _unchanging(path: Path, before: tuple[int, ...]) -> Iterator[None]:
    """Half a file may look faulty, or like no table at all, so this comes before whatever else was found."""
    try:
        yield
    finally:
        if state_of(path) != before:
            raise StillArrivingError(path)


def _by_folder(files: pl.DataFrame) -> str:
    folders: dict[str, list[str]] = defaultdict(list)
    for name, note in files.select("file_name", "note").iter_rows():
        folders[str(PurePosixPath(name).parent)].append(f"{name} ({note})" if note else name)
    return "; ".join(
        ", ".join(inside)
        if len(inside) <= _LISTED_PER_FOLDER or folder == "."
        else f"{len(inside)} in {folder}/ (see marts.inbox_files)"
        for folder, inside in folders.items()
    )
