"""How a publisher's downloads are declared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from importlib.metadata import version

from pipelines.calendar_periods import months_later
from pipelines.ingest.downloads.client import Client, Reply
from pipelines.ingest.sources.reader import JointReader, Reader
from pipelines.settings import Downloads, PublisherName


@dataclass(frozen=True, slots=True)
class Calendar:
    """A period of so many months is usually published so many days after its end."""

    months: int
    days: int

    def next_release(self, last_period: date) -> date:
        return months_later(last_period, self.months) + timedelta(days=self.days)


@dataclass(frozen=True, slots=True)
class File:
    name: str
    path: str
    """After the base URL. It also serves a person who downloads the file by hand."""
    reader: Reader | JointReader
    holds: str | date
    """A series, an entity or a quarter without which the reply is not the file that was asked for."""
    calendar: Calendar | None = None
    fetch: Callable[[Client], Reply] | None = None
    """For a file that takes more than one conditional request."""
    more_paths: tuple[str, ...] = ()
    """Where the rest is, if the file joins several replies."""
    extend: Callable[[Client, Reply, bool], Reply] | None = None
    """In place of `fetch`, to ask for less. It is given the archived release, and whether that was cut short."""

    def address(self, base_url: str) -> str:
        return " and ".join(base_url + path for path in (self.path, *self.more_paths))


@dataclass(frozen=True, slots=True)
class Publisher:
    name: PublisherName
    title: str
    files: Callable[[Downloads], Sequence[File]]
    """What the settings ask for. It makes no request."""
    offered: Callable[[Client, Downloads, Sequence[date]], Sequence[File]] | None = None
    """For a site that must be asked what it has: the files of some quarters, or else those of the settings."""
    by_quarter: bool = False
    """Each quarter is a file, and stays in use once it is downloaded."""
    sample: File | None = None
    """What to try if the settings ask for nothing."""
    by_hand: str | None = None
    """What a person does at a file's address, if that is more than saving it."""
    instead: str = ""
    """What to use in place of the files that it does not offer."""
    user_agent: str | None = f"downturn-lgd/{version('downturn-lgd')}"
    """Unless the settings give one. None stands for httpx's own."""
    rationed: bool = False
    """It may answer only a refresh's first call. So files are fetched only when due, the longest waiting first."""
    api: Callable[[Downloads], str | None] = lambda settings: None
    """A base URL to ask in place of the one at which a person finds the files."""

    def base_url(self, settings: Downloads) -> str:
        return str(getattr(settings.base_urls, self.name))
