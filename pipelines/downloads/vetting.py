"""A reply is read in full before it is archived: these sites answer 200 with a web page, an empty zip or no rows."""

from datetime import date
from pathlib import Path

import polars as pl

from pipelines.downloads.client import DownloadError, kind_of
from pipelines.downloads.publisher import File
from pipelines.errors import InputError
from pipelines.reading.columns import Reading
from pipelines.reading.containers import parts_of
from pipelines.settings import Inputs
from pipelines.sources import reader_of, releases
from pipelines.sources.observations import SYNTHETIC_PREFIX
from warehouse.catalogue import item_codes


def last_period(file: File, path: Path) -> date:
    """Of the reply saved at `path`. Raises `DownloadError` unless that is the file that was asked for."""
    body = path.read_bytes()
    try:
        parts = [part for part in parts_of(path, file.name) if reader_of(part) is file.reader]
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
        days = list(releases.reach_of(rows.filter(_is("series", file.holds))).values())
    else:
        items = [
            name
            for source in ("call_report", "y9c", "fdic")
            for name in item_codes.codes_of(source)
            if name in rows.columns
        ]
        wanted = pl.col("quarter_end") == file.holds if isinstance(file.holds, date) else _is("entity", file.holds)
        days = rows.filter(wanted, pl.any_horizontal(pl.col(items).is_not_null()))["quarter_end"].to_list()
    if not days:
        raise DownloadError(f"the reply has no figures for {file.holds}")
    return max(days)


def _is(column: str, name: object) -> pl.Expr:
    return pl.col(column).str.strip_prefix(SYNTHETIC_PREFIX) == str(name)
