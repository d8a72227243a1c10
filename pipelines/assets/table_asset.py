"""How a table's computation is declared: its input tables by name, and a function from them to its rows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from lgd_models.notes import Note
from pipelines.compute.workers import Workers
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.tally import Tally
from pipelines.ingest.inbox.parsed_files import Parsed
from pipelines.ingest.inbox.queries.pulls import Pulls
from pipelines.settings import Settings
from warehouse.archive import Archive
from warehouse.published.last_published import LastPublished
from warehouse.tables import Table
from warehouse.working.database import Notice
from warehouse.working.pieces import Derived, Pieces, Store

CLOCK = "the clock"


@dataclass(frozen=True, slots=True)
class Step:
    """What a computation may use beside its input tables."""

    settings: Settings
    as_of: date | None
    inbox: Path
    archive: Archive
    store: Store
    workers: Workers
    offline: bool
    pulls: Pulls
    published: LastPublished
    rejected_from: Callable[..., pl.DataFrame]
    """The bad rows of the given input tables, and those that went with them. Not totals or ignored postings."""
    looked_at: set[str] = field(default_factory=set)
    """The sections of the settings that were read, and `CLOCK` if time alone will change the result."""
    tally: Tally = field(default_factory=Tally)
    notices: list[Notice] = field(default_factory=list)

    def warn(self, message: str, portfolio: str | None = None, product: str | None = None) -> None:
        if (notice := Notice(str(message), portfolio, product, not isinstance(message, Note))) not in self.notices:
            self.notices.append(notice)

    def warn_of(self, messages: Iterable[str], portfolio: str | None = None, product: str | None = None) -> None:
        for message in messages:
            self.warn(message, portfolio, product)

    @property
    def parsed(self) -> Parsed:
        reading = Reading(self.settings.inputs, self.warn, self.tally)
        return Parsed(self.archive, self.store, reading, self.pulls.megabytes)

    def known(self, day: pl.Expr) -> pl.Expr:
        """True where `day` is not after the as-of date."""
        return day <= (self.as_of or date.max)


@dataclass(frozen=True, slots=True)
class Watch:
    """A check that warns and does not block: what it finds may be true of the data, and only a person can tell."""

    name: str
    description: str
    find: Callable[[Step, Table, Any], str | None]
    """What is amiss with the table's new rows; None if nothing is."""


@dataclass(frozen=True, slots=True)
class Some:
    """An input of which only some rows or columns are needed."""

    table: Table
    where: Callable[[Settings], str] = lambda settings: "true"
    """A condition in SQL."""
    columns: tuple[str, ...] = ()
    distinct: bool = False
    alone: bool = False
    """A change in the other rows leaves the result as it is. Finding that out reads these rows in every run."""
    as_pieces: bool = False
    for_workers: bool = True
    """Its pieces are sent to the cluster, if there is one."""


def pieces_of(table: Table, *, for_workers: bool = True) -> Some:
    """An input that is too large to read at once: the computation is given its `Pieces`, for the workers to read."""
    return Some(table, as_pieces=True, for_workers=for_workers)


@dataclass(frozen=True, slots=True, eq=False)
class Shared:
    """A result that is no table, and that several tables take as an input. A run computes it once, if any needs it."""

    compute: Callable[..., Any]
    arguments: Mapping[str, "Some | Shared"]


@dataclass(frozen=True, slots=True)
class TableAsset:
    table: Table
    compute: Callable[..., pl.DataFrame | Pieces | Derived]
    arguments: Mapping[str, Some | Shared]
    watches: tuple[Watch, ...]
    after: tuple[Table, ...]
    """Tables that it follows without being given their rows, as where its checks or `Step.rejected_from` read them."""
    stage: str
    """The folder that it is declared in."""

    @property
    def parts(self) -> list[Some]:
        """All that it reads, itself or through shared results."""
        return [*_parts(self.arguments), *map(Some, self.after)]

    @property
    def inputs(self) -> list[Table]:
        return list(dict.fromkeys(part.table for part in self.parts))


def table_asset(
    table: Table, /, *watches: Watch, after: Sequence[Table] = (), **inputs: Table | Some | Shared
) -> Callable[[Callable[..., pl.DataFrame | Pieces | Derived]], TableAsset]:
    return lambda compute: TableAsset(
        table, compute, _arguments(inputs), watches, tuple(after), compute.__module__.split(".")[2]
    )


def shared(**inputs: Table | Some | Shared) -> Callable[[Callable[..., Any]], Shared]:
    return lambda compute: Shared(compute, _arguments(inputs))


def _arguments(inputs: Mapping[str, Table | Some | Shared]) -> dict[str, Some | Shared]:
    return {name: Some(given) if isinstance(given, Table) else given for name, given in inputs.items()}


def _parts(arguments: Mapping[str, Some | Shared]) -> list[Some]:
    return [
        part for one in arguments.values() for part in (_parts(one.arguments) if isinstance(one, Shared) else [one])
    ]
