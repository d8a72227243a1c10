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
from pipelines.errors import InputError, Place, encodable, raise_together
from pipelines.ingest.formats import limits
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.containers import is_hidden, parts_of
from pipelines.ingest.inbox.parsed_files import Entry, Files, Parsed
from pipelines.ingest.inbox.recognition import Recognised, recognise
from pipelines.ingest.sources import READERS, reader_of
from pipelines.ingest.sources.reader import JointReader, Reader
from warehouse import frames
from warehouse.archive import Archive
from warehouse.catalogue import raw
from warehouse.errors import StillArrivingError
from warehouse.files import sha256_of, state_of
from warehouse.working.pieces import Piece, Store

_LISTED_PER_FOLDER = 5
_MOST_AT_ONCE = 4
_LARGE_BYTES = 1 << 24
# What browsers and file transfer programs call a file until it is whole.
_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download")


def survey(inbox: Path, downloads: Mapping[str, str], archive: Archive, reading: Reading, store: Store) -> pl.DataFrame:
    """The rows of raw.files. Each recognised file is archived. `downloads` gives each download's hash by its name.

    What `store` holds of other files, or of other settings or code, is removed.
    """
    surveyor = _Surveyor(archive, Parsed(store, reading))
    records, errors = [], []
    for name, path in chain(
        files_in(inbox), ((name, surveyor.download(name, sha256)) for name, sha256 in downloads.items())
    ):
        try:
            records += surveyor.records(name, path)
        except InputError as error:
            errors.append(error)
    raise_together(errors)
    files = frames.from_records(raw.FILES, records)
    alone = ([file] for file in files.select("file_name", "sha256").iter_rows())
    surveyor.parsed.keep_only(chain(alone, *(_read_together(reader, files) for reader in READERS)))
    if unknown := files.filter(status="not_recognised")["file_name"].to_list():
        reading.warn(
            f"{len(unknown)} file(s) were not recognised, and are not used: {_by_folder(unknown)}. "
            "For a table of yours, map your headings in [inputs] columns."
        )
    return files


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

    def __init__(self, archive: Archive, parsed: Parsed) -> None:
        self.archive, self.parsed = archive, parsed
        self._first_with: dict[str, str] = {}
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
            if is_hidden(name):
                return [record | {"sha256": self.archive.hash_of(path), "status": "hidden"}]
            self._refuse_unfit(name, size)
            # The hash of a large file of a new size would find nothing, and waits until the file is copied.
            is_new = size > _LARGE_BYTES and size not in self._sizes
            self._sizes.add(size)
            sha256 = None if is_new else self.archive.hash_of(path)
            if sha256 in self._first_with:
                note = f"the same bytes as {self._first_with[sha256]}"
                return [record | {"sha256": sha256, "status": "duplicate", "note": note}]
            kept = self.parsed.recognition(name, sha256) if sha256 else None
            with _unchanging(path, before):
                found = Recognised(**kept) if kept else recognise(path, name, self.parsed.reading.inputs)
                if not found.is_read:
                    sha256 = sha256 or self.archive.hash_of(path)
        except OSError as error:
            if is_hidden(name):
                return []
            raise _unreadable(name, error) from error
        if sha256 is None:
            with _unchanging(path, before):
                sha256 = self.archive.take(path)
        elif found.is_read:
            self.archive.store(path, sha256)
        if not kept:
            self.parsed.keep_recognition(name, sha256, asdict(found))
        if found.is_read and not found.is_loose:
            self._first_with[sha256] = name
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
