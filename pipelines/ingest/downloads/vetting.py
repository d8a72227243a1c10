"""A reply is read in full before it is archived: these sites answer 200 with a web page, an empty zip or no rows."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from pipelines import clock
from pipelines.errors import InputError
from pipelines.ingest.downloads.client import DownloadError, kind_of
from pipelines.ingest.downloads.ledger import Release
from pipelines.ingest.downloads.publisher import File
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.containers import parts_of
from pipelines.ingest.sources import reader_of, releases
from pipelines.ingest.sources.observations import SYNTHETIC_PREFIX
from pipelines.settings import Inputs
from warehouse.catalogue import item_codes

_ITEMS = [name for source in ("call_report", "y9c", "fdic") for name in item_codes.codes_of(source)]
_KEPT = 0.97


@dataclass(frozen=True, slots=True)
class Extent:
    last_period: date
    figures: int
    """Observations of the series, or filings."""


def extent(file: File, path: Path) -> Extent:
    """Of the reply saved at `path`. Raises `DownloadError` unless that is the file that was asked for."""
    body = path.read_bytes()
    try:
        parts = [part for part in parts_of(path, file.name, Inputs()) if reader_of(part) is file.reader]
        if not parts:
            what = "a zip without the expected files" if body.startswith(b"PK") else "not in the expected layout"
            raise DownloadError(f"the reply is {kind_of(body, what)}")
        # Where a site states no length, only this shows that 2.15 did not arrive as 2.1.
        if file.name.endswith(".csv") and not body.rstrip(b" \x1a").endswith((b"\n", b"\r")):
            raise DownloadError("the reply ends in the middle of a line")
        rows = file.reader.rows(parts, Reading(Inputs(), lambda warning: None))
    except InputError as error:
        raise DownloadError(
            f"the reply cannot be used ({error.problems[0].place}: {error.problems[0].fault})"
        ) from None
    if "series" in rows.columns:
        rows = rows.filter(_is("series", file.holds)).drop_nulls("value")
        days = list(releases.reach_of(rows).values())
        if file.calendar and "dated" in rows["frequency"]:
            raise DownloadError("the reply has dates that start no month or quarter")
    else:
        wanted = pl.col("quarter_end") == file.holds if isinstance(file.holds, date) else _is("entity", file.holds)
        rows = rows.filter(
            wanted, pl.any_horizontal(pl.col(name).is_not_null() for name in _ITEMS if name in rows.columns)
        )
        days = rows["quarter_end"].to_list()
    if not days:
        raise DownloadError(f"the reply has no figures for {file.holds}")
    if max(days).year > clock.today().year:
        raise DownloadError(f"the reply has a figure for {max(days)}")
    return Extent(max(days), rows.height)


def refuse_less(new: Extent, held: Release, publisher: str) -> None:
    """A reply that has lost its end or much of its history would change results while it looks whole."""
    remedy = f"if the publisher means that, run `lgd sources --forget {publisher}`"
    if new.last_period < held.last_period:
        raise DownloadError(f"the reply ends on {new.last_period}, before the archived release does; {remedy}")
    if new.figures < _KEPT * held.figures:
        raise DownloadError(
            f"the reply has {new.figures:,} figures, and the archived release {held.figures:,}; {remedy}"
        )


def _is(column: str, name: object) -> pl.Expr:
    return pl.col(column).str.strip_prefix(SYNTHETIC_PREFIX) == str(name)
