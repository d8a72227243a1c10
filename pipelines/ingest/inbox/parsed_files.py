"""What was found in each file, kept so that it is parsed once. All of it is disposable.

A folder is named by all that its entries depend on. An entry is saved after its pieces, and both are checked by their
content before use, so whatever a kill or a fault of the disk leaves behind counts as absent.
"""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TypeAlias

import polars as pl

from lgd_models.notes import Note
from pipelines import versions
from pipelines.compute import shards
from pipelines.errors import Place
from pipelines.ingest.formats.columns import MisjudgedError, Reading
from pipelines.ingest.formats.tally import Tally
from pipelines.ingest.inbox import checked_json
from warehouse.archive import Archive
from warehouse.tables import Table
from warehouse.working.pieces import Piece, Store

FOLDER = "parsed"
_WRITERS = 2

Files: TypeAlias = Sequence[tuple[str, str]]
"""The name and the hash of each of some files that are parsed together; mostly just one."""
_Batches: TypeAlias = Callable[[Reading], Iterable[pl.DataFrame]]
_Write: TypeAlias = Callable[[pl.DataFrame, str], Piece]


@dataclass(frozen=True, slots=True)
class Entry:
    """One table's rows from some files, and all else that reading them gave."""

    pieces: list[Piece]
    set_aside: list[Piece]
    warnings: list[str]
    counts: list[tuple[str, str | None, int]]
    notes: list[str]
    """Those of the warnings that need no action."""


@dataclass(frozen=True, slots=True)
class Parsed:
    """Where files come from, how they are read, and where what they gave is kept."""

    archive: Archive
    store: Store
    reading: Reading
    megabytes: int
    """What DuckDB may use for a query."""

    def folder_of(self, name: str, sha256: str) -> Path:
        return self.store.root / self._folder([(name, sha256)])

    def recognition(self, name: str, sha256: str) -> Path:
        return self.folder_of(name, sha256) / "recognised.json"

    def entry(self, table: Table, files: Files) -> Entry | None:
        saved = checked_json.load(self.store.root / f"{self._stem(table, files)}.json")
        if saved is None:
            return None
        entry = Entry(**saved | {name: [Piece(**one) for one in saved[name]] for name in ("pieces", "set_aside")})
        return entry if self.store.are_sound([*entry.pieces, *entry.set_aside]) else None

    def parse(self, table: Table, files: Files, batches: _Batches, write: _Write) -> Entry:
        """Makes the entry anew. Its warnings and its tally reach the run through `report` alone."""
        with suppress(MisjudgedError):
            return self._parsed(table, files, batches, write, hasty=True)
        return self._parsed(table, files, batches, write, hasty=False)

    def _parsed(self, table: Table, files: Files, batches: _Batches, write: _Write, *, hasty: bool) -> Entry:
        stem, warnings, tally = self._stem(table, files), list[str](), Tally()
        self.store.remove(stem)
        own = replace(self.reading, warn=warnings.append, tally=tally if self.reading.tally else None, hasty=hasty)
        # Batches are written while the next is parsed.
        with ThreadPoolExecutor(_WRITERS) as writers:
            writing: list[Future[Piece]] = []
            for rows in batches(own):
                if len(writing) >= _WRITERS:
                    writing[-_WRITERS].result()
                writing.append(writers.submit(write, rows, stem))
            pieces = [one.result() for one in writing]
        set_aside = list(tally.in_pieces(self.store, table, stem))
        counts = tally.rows_read.select("file_name", "part", "row_count").rows()
        entry = Entry(pieces, set_aside, warnings, counts, [one for one in warnings if isinstance(one, Note)])
        checked_json.save(self.store.root / f"{stem}.json", asdict(entry))
        return entry

    def report(self, entry: Entry) -> None:
        for message in entry.warnings:
            self.reading.warn(Note(message) if message in entry.notes else message)
        if tally := self.reading.tally:
            for file_name, part, rows in entry.counts:
                tally.count(Place(file_name, part), rows)
            tally.stored.extend(entry.set_aside)

    def keep_only(self, in_use: Iterable[Files]) -> None:
        wanted, top = set(map(self._folder, in_use)), self.store.root / FOLDER
        for folder in top.iterdir() if top.is_dir() else ():
            if folder.is_dir() and f"{FOLDER}/{folder.name}" not in wanted:
                self.store.remove(f"{FOLDER}/{folder.name}")

    def _folder(self, files: Files) -> str:
        return f"{FOLDER}/{versions.stamp(shards.hashing(), self.reading.inputs.model_dump_json(), files)}"

    def _stem(self, table: Table, files: Files) -> str:
        # Without a tally, a bad row is refused and not set aside.
        return f"{self._folder(files)}/{table.name}{'' if self.reading.tally else '.strict'}"
