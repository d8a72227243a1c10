"""How a table's computation is declared: its input tables by name, and a function from them to its rows."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from pipelines.reading.columns import Reading
from pipelines.settings import Settings
from warehouse.archive import Archive
from warehouse.catalogue.fields import SEGMENT_KEY
from warehouse.tables import Table
from warehouse.working import Notice


@dataclass(frozen=True, slots=True)
class Step:
    """What a computation may use beside its input tables."""

    settings: Settings
    as_of: date | None
    inbox: Path
    archive: Archive
    notices: list[Notice] = field(default_factory=list)

    def warn(self, message: str, portfolio: str | None = None, product: str | None = None) -> None:
        if (notice := Notice(message, portfolio, product)) not in self.notices:
            self.notices.append(notice)

    @property
    def reading(self) -> Reading:
        return Reading(self.settings.inputs, self.warn)

    def known(self, day: pl.Expr) -> pl.Expr:
        """True where `day` is not after the as-of date."""
        return day <= (self.as_of or date.max)


@dataclass(frozen=True, slots=True)
class TableAsset:
    table: Table
    inputs: Mapping[str, Table]
    compute: Callable[..., pl.DataFrame]


def table_asset(table: Table, /, **inputs: Table) -> Callable[[Callable[..., pl.DataFrame]], TableAsset]:
    return lambda compute: TableAsset(table, inputs, compute)


def each_segment(rows: pl.DataFrame) -> Iterator[tuple[dict[str, str], pl.DataFrame]]:
    """Each segment's portfolio and product, by name, with its rows."""
    for key, own in rows.sort(SEGMENT_KEY, maintain_order=True).group_by(SEGMENT_KEY, maintain_order=True):
        yield dict(zip(SEGMENT_KEY, map(str, key), strict=True)), own


def joined_notes(*notes: str | pl.Expr) -> pl.Expr:
    """The columns or expressions that are not null, as one note; null if all are."""
    return pl.concat_str(notes, separator="; ", ignore_nulls=True).replace("", None)


def year_list(years: pl.Series | tuple[int, ...]) -> str:
    """Such as 1994-1996, 2001."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and runs[-1][-1] == year - 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
