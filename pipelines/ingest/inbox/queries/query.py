"""A query's text, and the files of the inbox that it reads."""

import hashlib
import posixpath
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path

from pipelines.errors import QUERY_SUFFIX, InputError, Place, noted_in, raise_together
from pipelines.ingest.inbox import listing
from pipelines.ingest.inbox.queries.statement import Reference, Statement, parse

_CONNECTION = re.compile(r"(?i)\s*--\s*connection\s*:(.*)")
_OUTSIDE = re.compile(r"[/\\]|~/|[A-Za-z]:[/\\]|\w+://")
_MOST_BYTES = 1 << 20


def is_query(name: str) -> bool:
    return name.lower().endswith(QUERY_SUFFIX)


@dataclass(frozen=True, slots=True)
class Match:
    file_name: str
    inside: str | None = None
    """A pattern for the sheets or zip members that are meant; None for all."""


@dataclass(frozen=True)
class Query:
    name: str
    text: str
    sha256: str

    @classmethod
    def load(cls, name: str, path: Path) -> "Query":
        try:
            with path.open("rb") as file:
                data = file.read(_MOST_BYTES + 1)
        except OSError as error:
            raise listing.unreadable(name, error) from error
        if len(data) > _MOST_BYTES:
            raise InputError.at(Place(name), "the query is over 1 MB", "Put its data in a file, and read that.")
        try:
            text = data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
        except UnicodeError:
            raise InputError.at(Place(name), "the query is not Unicode text", "Save it as UTF-8.") from None
        return cls(name, re.sub(r"\r\n?", "\n", text), hashlib.sha256(data).hexdigest())

    def at(self, line: int | None) -> Place:
        return Place(self.name, "SQL", line) if line else Place(self.name)

    @cached_property
    def connection(self) -> str | None:
        """The environment variable with the URL of the database that it is for, if any."""
        if not (stated := _CONNECTION.match(self.text)):
            return None
        if not re.fullmatch(r"\w+", stated[1].strip(), re.ASCII):
            # It is not quoted, since it may be a URL with its password.
            remedy = "Write `-- connection: NAME`, and put the URL in the environment variable LGD_CONNECTION_NAME."
            raise InputError.at(self.at(1), "a connection's name has only letters, digits and underscores", remedy)
        return f"LGD_CONNECTION_{stated[1].strip().upper()}"

    @cached_property
    def statement(self) -> Statement:
        """Of a query that is not for a database."""
        return parse(self.text, self.at)

    def reads(self, names: Collection[str]) -> list[str]:
        """Those among the inbox's `names`."""
        references = () if self.connection else self.statement.references
        return sorted({match.file_name for one in references for match in self.matches(one, names)})

    def matches(self, reference: Reference, names: Collection[str]) -> list[Match]:
        """At least one for each of its paths. Only these files are ever opened for the query."""
        place, files, found = self.at(reference.line), sorted(name for name in names if not is_query(name)), []
        for written in reference.paths:
            path = posixpath.normpath(posixpath.join(posixpath.dirname(self.name), written))
            if _OUTSIDE.match(written) or path.split("/")[0] == "..":
                remedy = "Put the file in the inbox, and give its path from the query's folder."
                raise InputError.at(place, "a query reads only the inbox, and this path or address is outside", remedy)
            if is_query(path):
                raise InputError.at(place, "a query cannot read another query", "Repeat it here, after WITH.")
            steps = [] if path == "." else path.split("/")
            own = [Match(path)] if path in files else [one for name in files for one in _matched(name, steps)]
            if not own:
                remedy = "Paths start at the query's folder. For a database, begin with `-- connection: NAME`."
                raise InputError.at(place, f"no file in the inbox matches '{written}'", remedy)
            found += own
        return list(dict.fromkeys(found))

    def relative(self, name: str) -> str:
        """A file's name as the query would write it."""
        return posixpath.relpath(f"/{name}", f"/{posixpath.dirname(self.name)}")


def queries_among(files: Mapping[str, Path]) -> dict[Query, list[str]]:
    """Each with the names of those `files` that it reads.

    Faults in the SQL are raised here, before the files that it would have read can be refused as near misses.
    """
    found, errors = {}, list[InputError]()
    for name in sorted(filter(is_query, files)):
        with noted_in(errors):
            query = Query.load(name, files[name])
            found[query] = query.reads(files)
    raise_together(errors)
    return found


def fits(name: str, pattern: str) -> bool:
    """Whether a path, or a folder above it, is the one that the pattern means."""
    return name == pattern or any(not rest for rest in _rests(name.split("/"), pattern.split("/")))


def _matched(name: str, steps: list[str]) -> Iterator[Match]:
    rests = list(_rests(name.split("/"), steps))
    if [] in rests:
        yield Match(name)
    # What follows a file's name is within it. A wildcard alone might as well stand for a folder.
    elif (rest := next(iter(rests), None)) and "**" not in steps and steps[-len(rest) - 1].strip("*"):
        yield Match(name, "/".join(rest))


def _rests(names: list[str], steps: list[str], *, is_folder: bool = True) -> Iterator[list[str]]:
    """What is left of a pattern's steps, for each way in which they lead to a file or to a folder above it."""
    if not names or not steps:
        if not names or is_folder:
            yield steps
    elif steps[0] == "**":
        yield from _rests(names, steps[1:], is_folder=False)
        yield from _rests(names[1:], steps if names[1:] else steps[1:], is_folder=False)
    elif names[0] == steps[0] or fnmatchcase(names[0], steps[0]):
        # As in a shell, `*.csv` does not go into folders. A folder that is named outright gives all that is in it.
        yield from _rests(names[1:], steps[1:], is_folder=names[0] == steps[0])
