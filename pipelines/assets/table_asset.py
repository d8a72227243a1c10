"""How a table's computation is declared: its input tables by name, and a function from them to its rows."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import polars as pl

from pipelines.compute.workers import Workers
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.tally import Tally
from pipelines.settings import Settings
from warehouse.archive import Archive
from warehouse.catalogue.fields import SEGMENT_KEY
from warehouse.tables import Table
from warehouse.working.database import Notice
from warehouse.working.pieces import Pieces, Store

CLOCK = "the clock"

_P = ParamSpec("_P")
_T = TypeVar("_T")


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
    published: Path
    """The warehouse as the last run left it, if there was one."""
    rejected_from: Callable[..., pl.DataFrame]
    """The rows that were set aside in building the given input tables."""
    shared: dict[Callable[..., Any], tuple[Any, set[str]]]
    """The results of `once`, which last as long as the run, each with what it had looked at."""
    looked_at: set[str] = field(default_factory=set)
    """The sections of the settings that were read, and `CLOCK` if time alone will change the result."""
    tally: Tally = field(default_factory=Tally)
    notices: list[Notice] = field(default_factory=list)

    def warn(self, message: str, portfolio: str | None = None, product: str | None = None) -> None:
        if (notice := Notice(message, portfolio, product)) not in self.notices:
            self.notices.append(notice)

    def once(self, compute: Callable[Concatenate[Settings, _P], _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
        """For work that several tables share. Each of them passes the same inputs, so any one can be built alone."""
        if compute not in self.shared:
            self.shared[compute] = compute(self.settings, *args, **kwargs), set(self.looked_at)
        self.looked_at.update(self.shared[compute][1])
        result: _T = self.shared[compute][0]
        return result

    @property
    def reading(self) -> Reading:
        return Reading(self.settings.inputs, self.warn, self.tally)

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


def set_aside_in(table: Table) -> Some:
    """An input of which only the rows that it set aside are needed, through `Step.rejected_from`."""
    return Some(table, lambda settings: "false")


@dataclass(frozen=True, slots=True)
class TableAsset:
    table: Table
    inputs: Mapping[str, Table]
    compute: Callable[..., pl.DataFrame | Pieces]
    watches: tuple[Watch, ...]
    parts: Mapping[str, Some]


def table_asset(
    table: Table, /, *watches: Watch, **inputs: Table | Some
) -> Callable[[Callable[..., pl.DataFrame | Pieces]], TableAsset]:
    tables = {name: given.table if isinstance(given, Some) else given for name, given in inputs.items()}
    parts = {name: given if isinstance(given, Some) else Some(given) for name, given in inputs.items()}
    return lambda compute: TableAsset(table, tables, compute, watches, parts)


def each_segment(rows: pl.DataFrame) -> Iterator[tuple[dict[str, str], pl.DataFrame]]:
    """Each segment's portfolio and product, by name, with its rows."""
    for key, own in rows.sort(SEGMENT_KEY, maintain_order=True).group_by(SEGMENT_KEY, maintain_order=True):
        yield dict(zip(SEGMENT_KEY, map(str, key), strict=True)), own


class BySegment:
    """A table's rows, split once. A segment without any has an empty frame."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self._rows, self._none = rows.partition_by(SEGMENT_KEY, as_dict=True), rows.clear()

    def __getitem__(self, segment: Mapping[str, Any]) -> pl.DataFrame:
        return self._rows.get((segment["portfolio"], segment["product"]), self._none)


def key_of(segment: Mapping[str, Any]) -> dict[str, str]:
    return {name: segment[name] for name in SEGMENT_KEY}


def with_text(rows: pl.DataFrame, /, **columns: str | None) -> pl.DataFrame:
    return rows.with_columns(pl.lit(text, pl.String).alias(name) for name, text in columns.items())


def year_list(years: pl.Series | tuple[int, ...]) -> str:
    """Such as 1994-1996, 2001."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and runs[-1][-1] == year - 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
