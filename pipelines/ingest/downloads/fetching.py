"""Bringing the archive up to date with the publishers. One that fails stops no other, and loses nothing."""

import hashlib
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Literal

from pipelines import clock
from pipelines.ingest.downloads import vetting
from pipelines.ingest.downloads.client import (
    Client,
    DownloadError,
    NotOfferedError,
    Reply,
    SilentError,
    UnavailableError,
    UnreachableError,
)
from pipelines.ingest.downloads.ledger import Entry, LedgerFile, Release
from pipelines.ingest.downloads.publisher import File, Publisher
from pipelines.settings import Downloads
from warehouse.archive import Archive

# After so many files in a row for which the site kept failing, the rest are left for the next refresh.
_FAILURES_IN_A_ROW = 2
# Banks amend recent quarters most, and older ones are fetched again only by a backfill.
_RECHECKED = 8


@dataclass(frozen=True, slots=True)
class Outcome:
    publisher: str
    file_name: str
    result: Literal["new", "unchanged", "failed", "not offered"]
    detail: str

    @property
    def has_file(self) -> bool:
        return self.result in ("new", "unchanged")


@dataclass(frozen=True, slots=True)
class Fetcher:
    archive: Archive
    settings: Downloads
    on_outcome: Callable[[Outcome], None] = lambda outcome: None
    _stop: threading.Event = field(default_factory=threading.Event)

    def update(
        self, publishers: Sequence[Publisher], quarters: Sequence[date] = (), *, sample: bool = False
    ) -> list[Outcome]:
        """What the settings ask for, or else the given quarters, even if they were downloaded before.

        A `sample` has one file where there are many of a kind.
        """

        def outcomes(publisher: Publisher) -> list[Outcome]:
            found = list(self._update(publisher, quarters, just_one=sample and publisher.by_quarter))
            if publisher.by_quarter and not quarters and (lost := self._lost_quarters(publisher)):
                found += self._update(publisher, lost)
            return found

        with ThreadPoolExecutor(max(len(publishers), 1)) as pool:
            try:
                return [outcome for found in pool.map(outcomes, publishers) for outcome in found]
            except BaseException:
                self._stop.set()
                raise

    def _lost_quarters(self, publisher: Publisher) -> list[date]:
        """Earlier quarters that are still in use, but whose file is gone from the archive."""
        ledger = LedgerFile(self.archive, publisher.name).load()
        earlier = (entry.release for name, entry in ledger.files.items() if name not in ledger.listed)
        return [release.last_period for release in earlier if release and not self.archive.has(release.sha256)]

    def _update(self, publisher: Publisher, quarters: Sequence[date], *, just_one: bool = False) -> Iterator[Outcome]:
        stored = LedgerFile(self.archive, publisher.name)
        ledger = stored.load()
        base_url = publisher.api(self.settings) or publisher.base_url(self.settings)
        user_agent = self.settings.user_agent or publisher.user_agent
        with closing(Client(base_url, user_agent, self.settings, self._stop)) as client:
            try:
                files = (
                    publisher.offered(client, self.settings, quarters)
                    if publisher.offered
                    else publisher.files(self.settings)
                )
                failure = None
            except DownloadError as error:
                files, failure = [], str(error)
                self.on_outcome(outcome := Outcome(publisher.name, "the list of files", "failed", failure))
                yield outcome
            if just_one:
                files = (files or ([publisher.sample] if publisher.sample else []))[:1]
            if not quarters and (files or failure or ledger.listed):
                ledger.tried_at, ledger.failure = clock.now(), failure
                if not failure:
                    ledger.asked = [file.name for file in publisher.files(self.settings)]
                    ledger.listed = [file.name for file in files]
                stored.save(ledger)
            # A quarter is too large to fetch every time, and is offered with no way to ask whether it changed.
            only_due = publisher.rationed or (publisher.by_quarter and not quarters)
            for outcome in self._each(publisher, client, files, ledger.files, only_due=only_due):
                if self._stop.is_set():
                    return
                stored.save(ledger)
                self.on_outcome(outcome)
                yield outcome

    def _each(
        self, publisher: Publisher, client: Client, files: Sequence[File], entries: dict[str, Entry], *, only_due: bool
    ) -> Iterator[Outcome]:
        """Brings each file's entry up to date before it gives the outcome."""
        given_up, failures = None, 0
        for number, file in enumerate(_longest_waiting_first(files, entries) if publisher.rationed else files):
            address = file.address(publisher.base_url(self.settings))
            entry = entries.get(file.name) or Entry(address=address)
            held = entry.release if entry.release and self.archive.has(entry.release.sha256) else None
            if only_due and not self._is_due(publisher, entry, held, number):
                continue
            release, error = None, given_up
            if not given_up:
                try:
                    release, error = self._fetch(publisher, client, file, held, ask_if_changed=entry.address == address)
                except DownloadError as raised:
                    error = raised
            failures = failures + 1 if isinstance(error, UnavailableError) else 0
            if isinstance(error, UnreachableError | SilentError) or failures >= _FAILURES_IN_A_ROW:
                given_up = error
            # A release from another address keeps that address, so that its validators are not sent here.
            kept = entry.address if entry.release and not release else address
            if release and not error:
                entries[file.name] = Entry(address=address, release=release)
                is_new = not (held and held.sha256 == release.sha256)
                yield Outcome(publisher.name, file.name, "new" if is_new else "unchanged", f"to {release.last_period}")
            elif isinstance(error, NotOfferedError) and held == entry.release:
                entries[file.name] = Entry(address=kept, release=held, not_offered=not held)
                yield Outcome(publisher.name, file.name, "not offered", str(error))
            else:
                entries[file.name] = Entry(address=kept, release=release or entry.release, failure=str(error))
                yield Outcome(publisher.name, file.name, "failed", str(error))

    def _is_due(self, publisher: Publisher, entry: Entry, held: Release | None, number: int) -> bool:
        if entry.failure:
            return True
        if held is None:
            return not entry.not_offered
        if publisher.rationed and held.next_expected and held.next_expected <= clock.today():
            return True
        return number < _RECHECKED and clock.now() - held.confirmed_at >= timedelta(days=self.settings.recheck_days)

    def _fetch(
        self, publisher: Publisher, client: Client, file: File, held: Release | None, *, ask_if_changed: bool
    ) -> tuple[Release, DownloadError | None]:
        """The release, and why it is only a part of the file if it is."""
        reply: Reply | None
        if held and file.extend and ask_if_changed:
            reply = file.extend(client, Reply(self.archive.path(held.sha256).read_bytes()), held.partial)
        elif file.fetch:
            reply = file.fetch(client)
        else:
            validators = (held.etag, held.last_modified) if held and ask_if_changed else (None, None)
            reply = client.get_if_changed(file.path, *validators)
        now = clock.now()
        if reply is None:
            assert held is not None  # only then were validators sent
            return held.model_copy(update={"confirmed_at": now}), None
        sha256 = hashlib.sha256(reply.body).hexdigest()
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, file.name)
            path.write_bytes(reply.body)
            extent = vetting.extent(file, path)
            if held:
                vetting.refuse_less(extent, held, publisher.name)
            self.archive.store(path, sha256)
        return Release(
            sha256=sha256,
            retrieved_at=held.retrieved_at if held and held.sha256 == sha256 else now,
            confirmed_at=now,
            last_period=extent.last_period,
            figures=extent.figures,
            next_expected=file.calendar.next_release(extent.last_period) if file.calendar else None,
            etag=reply.etag,
            last_modified=reply.last_modified,
            origin=reply.origin,
            partial=reply.cut_short is not None,
        ), reply.cut_short


def _longest_waiting_first(files: Sequence[File], entries: dict[str, Entry]) -> list[File]:
    confirmed = {name: entry.release.confirmed_at for name, entry in entries.items() if entry.release}
    return sorted(files, key=lambda file: (file.name in confirmed, confirmed.get(file.name)))
