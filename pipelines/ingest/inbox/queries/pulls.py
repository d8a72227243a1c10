"""What the databases gave. Each result is in the archive, and `archive/pulls/` records each query's latest.

That record is stored with the project, so a later release may only add fields to it.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from pipelines import clock
from pipelines.errors import InputError
from pipelines.ingest.formats.containers import is_hidden
from pipelines.ingest.formats.parts import SYNTHETIC_MARK
from pipelines.ingest.inbox import listing
from pipelines.ingest.inbox.queries import engine
from pipelines.ingest.inbox.queries.query import Query, is_query
from warehouse.archive import Archive
from warehouse.files import write_atomically


class Pull(BaseModel):
    sha256: str
    pulled_at: datetime


@dataclass(frozen=True, slots=True)
class Answer:
    sha256: str
    warning: str | None = None


def database_queries(inbox: Path) -> Iterator[Query]:
    files = listing.files_in(inbox) if inbox.is_dir() else ()
    queries = (Query.load(name, path) for name, path in files if is_query(name) and not is_hidden(name))
    return (query for query in queries if query.connection)


def last_pull(archive: Archive, query: Query) -> Pull | None:
    """Of just this text, under any name."""
    with suppress(FileNotFoundError, ValidationError):
        return Pull.model_validate_json(_record(archive, query).read_bytes())
    return None


def keep(archive: Archive, query: Query, result: Path, pulled_at: datetime) -> str:
    archive.store(result, sha256 := archive.hash_of(result))
    write_atomically(_record(archive, query), Pull(sha256=sha256, pulled_at=pulled_at).model_dump_json())
    return sha256


def _record(archive: Archive, query: Query) -> Path:
    return archive.root / "pulls" / f"{query.sha256}.json"


@dataclass(slots=True)
class Pulls:
    """One run's. It asks each database once for each query, however often the answer is needed."""

    archive: Archive
    home: Path
    """A result is put together in a folder below it."""
    megabytes: int
    may_send: Callable[[Query], bool]
    _answers: dict[tuple[str, str], Answer | InputError] = field(default_factory=dict)

    def __call__(self, query: Query) -> Answer:
        if (key := (query.name, query.sha256)) not in self._answers:
            try:
                self._answers[key] = self._sent(query) if self.may_send(query) else self._last(query)
            except InputError as error:
                self._answers[key] = error
        if isinstance(answer := self._answers[key], InputError):
            raise answer
        return answer

    def answered(self) -> list[tuple[str, str]]:
        """All that the answers so far say, in a fixed order."""
        return sorted((name, repr(answer)) for (name, _), answer in self._answers.items())

    def _sent(self, query: Query) -> Answer:
        # SQLAlchemy is slow to import, and most projects have no use for it here.
        from pipelines.ingest.inbox.queries import database

        now = clock.now()
        with engine.scratch(self.home / "pulling") as folder:
            result = database.pull(query, folder, self.megabytes, synthetic=SYNTHETIC_MARK in query.text)
            return Answer(keep(self.archive, query, result, now))

    def _last(self, query: Query) -> Answer:
        last = last_pull(self.archive, query)
        if last is None or not self.archive.has(last.sha256):
            fault = "this run is offline, and the archive has no result of the query as it now stands"
            raise InputError.at(query.at(None), fault, "Refresh once without --offline.")
        age = (clock.today() - last.pulled_at.date()).days
        return Answer(
            last.sha256,
            f"{query.name} was not sent to its database. Its result of {last.pulled_at:%Y-%m-%d %H:%M} UTC is used, "
            f"which is {age} day(s) old.",
        )
