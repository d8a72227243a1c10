"""What becomes of each file: its row of raw.files, and its place in the archive."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path

from lgd_models.notes import Note
from lgd_models.threads import side_by_side
from pipelines.errors import DOWNLOADED, PULLED, InputError, Place
from pipelines.ingest.formats import data_sets, limits
from pipelines.ingest.formats.containers import is_hidden, parts_of
from pipelines.ingest.inbox import checked_json, listing
from pipelines.ingest.inbox.parsed_files import Parsed
from pipelines.ingest.inbox.queries.pulls import Answer
from pipelines.ingest.inbox.queries.query import Query
from pipelines.ingest.inbox.queries.results import identity, result_of
from pipelines.ingest.inbox.queries.running import Findings
from pipelines.ingest.inbox.recognition import Recognised, recognise
from pipelines.ingest.sources import own_tables
from warehouse.errors import StillArrivingError
from warehouse.files import state_of

OWN_TABLES = [reader.name for reader in own_tables.READERS]
_LARGE_BYTES = 1 << 24


class Surveyor:
    """Takes the files in order, since the first with some bytes is read and the others are its duplicates."""

    def __init__(self, parsed: Parsed, passed_over: Mapping[str, str | None]) -> None:
        self.archive, self.parsed, self._passed_over = parsed.archive, parsed, passed_over
        self._read_with: dict[str, list[tuple[str, bool]]] = defaultdict(list)
        """By hash, each file that is read, and whether it is one of the user's tables."""
        self._archived = self.archive.by_size()
        self._sizes = set(self._archived)
        self.of_queries: dict[str, dict[str, object]] = {}
        """By name, the row of each file that a query reads."""
        self._findings: list[Findings] = []

    def hash_ahead(self, paths: Iterable[Path]) -> None:
        """On all cores. A file of an archived size is mostly that file, and then both have to be hashed."""
        # Whatever cannot be read is reported in its turn.
        with suppress(OSError):
            pairs = ((path, self._archived.get(path.stat().st_size)) for path in paths)
            side_by_side(self.archive.hash_of, [one for path, copy in pairs if copy for one in (path, copy)])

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
            if first := self._original(name, sha256 or ""):
                if first in self.of_queries:
                    self.parsed.reading.warn(
                        Note(f"{name} is not read by itself, since it is a copy of {first}, which a query reads.")
                    )
                return [record | {"sha256": sha256, "status": "duplicate", "note": f"the same bytes as {first}"}]
            kept = checked_json.load(self.parsed.recognition(name, sha256)) if sha256 else None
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
            checked_json.save(self.parsed.recognition(name, sha256), asdict(found))
        if found.is_read and not found.is_loose:
            self._read_with[sha256].append((name, found.record["readers"] in OWN_TABLES))
        for message in found.warnings:
            self.parsed.reading.warn(message)
        return [record | {"sha256": sha256} | found.record]

    def query(
        self, query: Query, path: Path, files: Mapping[str, Path], pull: Callable[[Query], Answer]
    ) -> dict[str, object]:
        """The query's row of raw.files. `files` are those that it reads."""
        name, hashes = query.name, {file: self._for_query(file, own, query) for file, own in files.items()}
        if query.connection:
            answer = pull(query)
            hashes = {PULLED + name: answer.sha256}
            origin = f"the database in {query.connection}"
            self._note_read(PULLED + name, answer.sha256, self.archive.path(answer.sha256), origin)
            if answer.warning:
                self.parsed.reading.warn(answer.warning)
        self.archive.store(path, query.sha256)
        record: dict[str, object] = {"file_name": name, "sha256": query.sha256, "size_bytes": path.stat().st_size}
        # A copy of a query gives other rows if it reads other files.
        content = identity(query.sha256, "" if query.connection else json.dumps(hashes))
        if first := self._original(name, content):
            self.of_queries.pop(PULLED + name, None)
            return record | {"status": "duplicate", "synthetic": False, "note": f"the same query as {first}"}
        reads = json.dumps(hashes, ensure_ascii=False)
        found, findings = self._result(name, query.sha256, reads)
        self._read_with[content].append((name, True))
        self._findings.append(findings)
        for file in hashes if query.connection and found.record["synthetic"] else findings.synthetic:
            self.of_queries[file]["synthetic"] = True
        for message in (*findings.warnings, *found.warnings):
            self.parsed.reading.warn(message)
        return record | found.record | {"reads": reads}

    def tables_left(self) -> list[str]:
        """The sheets and zip members that would be read, if no query read another part of their file."""
        left = {part for one in self._findings for part in one.tables_left}
        return sorted(left.difference(*(one.parts_read for one in self._findings)))

    def _for_query(self, name: str, path: Path, query: Query) -> str:
        """Archives the file, and returns its hash."""
        if known := self.of_queries.get(name):
            known["note"] = f"{known['note']}, {query.name}"
            return str(known["sha256"])
        try:
            with _unchanging(path, state_of(path)):
                self._refuse_unfit(name, path.stat().st_size)
                sha256 = self.archive.hash_of(path)
        except OSError as error:
            raise listing.unreadable(name, error) from error
        self.archive.store(path, sha256)
        self._sizes.add(path.stat().st_size)
        self._note_read(name, sha256, path, f"read by {query.name}")
        self._read_with[sha256].append((name, True))
        return sha256

    def _note_read(self, name: str, sha256: str, path: Path, note: str) -> None:
        record = {"file_name": name, "sha256": sha256, "size_bytes": path.stat().st_size}
        self.of_queries[name] = record | {"status": "read", "synthetic": False, "note": note}

    def _result(self, name: str, sha256: str, reads: str) -> tuple[Recognised, Findings]:
        if kept := checked_json.load(record := self.parsed.recognition(name, identity(sha256, reads))):
            return Recognised(**kept["table"]), Findings(**kept["findings"])
        (path, findings), inputs = result_of(self.parsed, name, sha256, reads), self.parsed.reading.inputs
        try:
            found = recognise(path, name, inputs)
        except InputError as error:
            # What is said of a header concerns no row of the result.
            raise InputError(replace(one, place=replace(one.place, line=None)) for one in error.problems) from None
        if not found.is_read:
            fault = f"no table has the columns of its result: {', '.join(parts_of(path, name, inputs)[0].cells_of(1))}"
            raise InputError.at(Place(name), fault, "Name them as one of the input tables does, with AS.")
        checked_json.save(record, {"table": asdict(found), "findings": asdict(findings)})
        return found, findings

    def _original(self, name: str, sha256: str) -> str | None:
        """The earlier file of which this one is a copy."""
        earlier = self._read_with.get(sha256, [])
        if name.startswith(DOWNLOADED):
            # A query that looks something up in a publisher's file does not stand in for that publisher.
            earlier = [one for one in earlier if one[0] not in self.of_queries]
        return next((one for one, is_own in earlier if not (is_own and data_sets.are_distinct(one, name))), None)

    def _refuse_unfit(self, name: str, size: int) -> None:
        limits.refuse_size(size, self.parsed.reading.inputs.max_file_megabytes, Place(name))
        if listing.is_unfinished(name):
            raise InputError.at(Place(name), "the name says that it is still arriving", "Let it finish, or remove it.")


@contextmanager
def _unchanging(path: Path, before: tuple[int, ...]) -> Iterator[None]:
    """Half a file may look faulty, or like no table at all, so this comes before whatever else was found."""
    try:
        yield
    finally:
        if state_of(path) != before:
            raise StillArrivingError(path)
