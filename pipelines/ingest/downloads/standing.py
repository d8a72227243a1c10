"""How each publisher's downloads stand: what is in use, how old it is, and whether more is due."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

from lgd_models.notes import Note
from pipelines import clock
from pipelines.errors import DOWNLOADED
from pipelines.ingest.downloads import PUBLISHERS
from pipelines.ingest.downloads.ledger import Entry, LedgerFile, Release
from pipelines.ingest.downloads.publisher import Publisher
from pipelines.settings import Downloads
from warehouse.archive import Archive
from warehouse.catalogue import raw

# Revisions follow no calendar.
_ASK_EVERY = timedelta(days=7)
# So long after a period's usual release, it counts as late.
_GRACE = timedelta(days=30)


@dataclass(frozen=True, slots=True)
class Standing:
    publisher: Publisher
    tried_at: datetime | None
    files: dict[str, Entry]
    """Those in use, and those that the settings ask for, unless they are `not_offered`."""
    not_offered: dict[str, Entry]

    @property
    def releases(self) -> list[Release]:
        return [entry.release for entry in self.files.values() if entry.release]

    @property
    def failed(self) -> dict[str, Entry]:
        return {name: entry for name, entry in self.files.items() if entry.failure}

    @property
    def next_expected(self) -> list[date]:
        days = sorted(release.next_expected for release in self.releases if release.next_expected)
        return days[-1:] if self.publisher.by_quarter else days

    def due(self) -> str | None:
        """Why the publisher should be asked today; None if it need not be."""
        if not self.files:
            return None
        if self.tried_at is None or any(not entry.release and not entry.failure for entry in self.files.values()):
            return "a file was never tried"
        if self.failed:
            return "the last try failed"
        if any(day <= clock.today() <= day + _GRACE for day in self.next_expected):
            return "a release is expected"
        return "a week has passed" if clock.today() - self.tried_at.date() >= _ASK_EVERY else None

    def staleness(self) -> str | None:
        """What keeps the downloads from being fresh; None if nothing does."""
        if self.failed:
            return self.failure()
        if self.files and (self.tried_at is None or clock.now() - self.tried_at > 2 * _ASK_EVERY):
            return f"{self._title} was {f'last asked {_age(self.tried_at)}' if self.tried_at else 'never asked'}."
        if untried := [name for name, entry in self.files.items() if not entry.release]:
            return f"{self._title} was not yet asked for {_some(untried)}."
        return self.lateness()

    def lateness(self) -> str | None:
        if not self.tried_at or not (
            late := [day for day in self.next_expected if day + _GRACE < self.tried_at.date()]
        ):
            return None
        name, period = next(
            (name, e.release.last_period)
            for name, e in self.files.items()
            if e.release and e.release.next_expected == late[0]
        )
        more = f" and {len(late) - 1} more file(s)" if late[1:] else ""
        return (
            f"{self._title} is late with {name}{more}: it ends on {period}, and more was expected by {late[0]}. "
            "Look at its site, and try again later."
        )

    def records(self) -> Iterator[dict[str, object]]:
        """Rows of raw.downloads, for the files that were tried."""
        for name, entry in (self.files | self.not_offered).items():
            if entry.release or entry.failure or entry.not_offered:
                yield {
                    "publisher": self.publisher.name,
                    "file_name": f"{DOWNLOADED}{self.publisher.name}/{name}",
                    "address": (entry.release and entry.release.origin) or entry.address,
                    "status": status_of(entry),
                    "note": entry.failure,
                    **(entry.release.model_dump(include=set(raw.DOWNLOADS.column_names)) if entry.release else {}),
                }

    def gaps(self) -> str | None:
        if not self.not_offered:
            return None
        return f"{self._title} does not offer {_some(list(self.not_offered))}. {self.publisher.instead}".strip()

    @property
    def _title(self) -> str:
        return self.publisher.title[0].upper() + self.publisher.title[1:]

    def failure(self) -> str:
        failed = self.failed
        reason = next(iter(failed.values())).failure
        message = f"Downloading {_some(list(failed))} from {self.publisher.title} failed: {reason}."
        if confirmed := [entry.release.confirmed_at for entry in failed.values() if entry.release]:
            message += f" The archived release is used, as confirmed {_age(min(confirmed))}."
        if missing := [name for name, entry in failed.items() if not entry.release]:
            which = "" if len(missing) == len(failed) else f" of {_some(missing)}"
            message += f" There is no archived release{which}, so only a copy in the inbox can stand in."
        return message

    def advice(self, inbox: Path) -> str:
        name, entry = min(self.failed.items(), key=lambda item: item[1].release is not None)
        if self.publisher.by_hand:
            return f"{self.failure()} By hand: at {entry.address}, {self.publisher.by_hand} into {inbox}."
        others = " `lgd sources --files` lists the others." if len(self.failed) > 1 else ""
        address = entry.address if len(entry.address) < 200 else f"the address of {name} in `lgd sources --files`"
        return f"{self.failure()} By hand: save {address} into {inbox}.{others}"


def status_of(entry: Entry) -> str:
    if entry.not_offered:
        return "not_offered"
    return "missing" if entry.release is None else "archived" if entry.failure else "confirmed"


def of(publisher: Publisher, archive: Archive, settings: Downloads) -> Standing:
    ledger = LedgerFile(archive, publisher.name).load()
    asked = {file.name: Entry(address=file.address(publisher.base_url(settings))) for file in publisher.files(settings)}
    if publisher.by_quarter and ledger.listed:
        # The site's own list said which quarters there are, but not of those that were asked for only since.
        since = {name: entry for name, entry in asked.items() if name not in ledger.asked}
        asked = {name: ledger.files[name] for name in ledger.listed if name in ledger.files} | since
    files = {name: ledger.files.get(name, entry) for name, entry in asked.items()}
    not_offered = {name: files.pop(name) for name, entry in list(files.items()) if entry.not_offered}
    if ledger.failure:
        files = {name: entry.model_copy(update={"failure": ledger.failure}) for name, entry in files.items()}
    if publisher.by_quarter:
        earlier = {name: entry for name, entry in ledger.files.items() if entry.release and name not in files}
        files |= {name: entry.model_copy(update={"failure": None}) for name, entry in earlier.items()}
    return Standing(publisher, ledger.tried_at, files, not_offered)


def of_all(archive: Archive, settings: Downloads) -> list[Standing]:
    return [of(publisher, archive, settings) for publisher in PUBLISHERS if publisher.name in settings.sources]


def warnings(standings: Sequence[Standing], inbox: Path, *, offline: bool) -> Iterator[str]:
    yield from filter(None, (one.gaps() for one in standings))
    if offline:
        yield from _when_offline(standings)
        return
    active = [one for one in standings if one.files]
    if len(active) > 1 and all(any("no connection" in str(e.failure) for e in one.failed.values()) for one in active):
        yield "No publisher can be reached. Check the network and HTTPS_PROXY, or download by hand and use --offline."
    for one in active:
        if one.failed:
            yield one.advice(inbox)
        elif late := one.lateness():
            yield late


def _when_offline(standings: Sequence[Standing]) -> Iterator[str]:
    """What was wrong at the last try still is."""
    for one in standings:
        if one.releases and (stale := one.failure() if one.failed else one.lateness()):
            yield f"{stale} Refresh without --offline."
    if sound := [
        max(release.confirmed_at for release in one.releases) if one.tried_at is None else one.tried_at
        for one in standings
        if one.releases and not one.failed
    ]:
        yield Note(
            f"Offline: archived downloads are used. The publishers last confirmed them {_age(min(sound))}, or later."
        )
    if never := [one.publisher.name for one in standings if one.failed and not one.releases]:
        yield (
            f"No download has succeeded from {', '.join(never)}, so only copies in the inbox can stand in. "
            "`lgd sources --files` gives their addresses."
        )


def _age(time: datetime) -> str:
    return f"on {time:%Y-%m-%d}, {(clock.today() - time.date()).days} day(s) ago"


def _some(names: list[str]) -> str:
    return names[0] + (f" and {len(names) - 1} more file(s)" if names[1:] else "")
