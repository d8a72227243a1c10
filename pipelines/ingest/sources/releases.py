"""Several releases of a public series resolve to the latest, by the dates in their data and never by file time."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import polars as pl

from lgd_models.notes import Note
from pipelines.errors import DOWNLOADED, InputError, Place

FINEST_FIRST = ("dated", "monthly", "quarterly", "annual")


@dataclass(frozen=True, slots=True)
class _Release:
    rows: pl.DataFrame
    recency: tuple[date, date, date]
    first: date

    @property
    def place(self) -> Place:
        return Place(self.rows["file_name"][0], self.rows["part"][0])

    @property
    def in_inbox(self) -> bool:
        return not self.place.file_name.startswith(DOWNLOADED)


def resolve(observations: pl.DataFrame, warn: Callable[[str], None]) -> pl.DataFrame:
    """One publisher's observations, with one row per series, frequency and date."""
    observations = observations.sort("series", "frequency", "file_name", "part", "date")
    reach = reach_of(observations)
    resolved = [observations.clear()]
    for (series, _), rows in observations.group_by("series", "frequency", maintain_order=True):
        releases = []
        for (file_name, _), own in rows.group_by("file_name", "part", maintain_order=True):
            if days := own.drop_nulls("value")["date"].to_list():
                recency = (reach[file_name, series], days[-1], own["revised"][0] or date.min)
                releases.append(_Release(own, recency, days[0]))
        releases.sort(key=lambda release: (release.recency, release.in_inbox, date.max - release.first), reverse=True)
        if releases:
            resolved.append(_merge(releases, warn))
    return pl.concat(resolved)


def reach_of(observations: pl.DataFrame) -> dict[tuple[str, str], date]:
    """Each file's last figure at its finest frequency: an annual row may stand for a year that is not over."""
    fineness = pl.col("frequency").cast(pl.Enum(FINEST_FIRST)).to_physical()
    latest = observations.drop_nulls("value").group_by("file_name", "series")
    days = latest.agg(pl.col("date").filter(fineness == fineness.min()).max())
    return {(file_name, series): day for file_name, series, day in days.iter_rows()}


def _merge(releases: list[_Release], warn: Callable[[str], None]) -> pl.DataFrame:
    latest, *earlier = releases
    rows, first = latest.rows, latest.first
    for release in earlier:
        if release.recency == latest.recency:
            _compare(latest, release, warn)
        if release.first >= first:
            continue
        series = rows["series"][0]
        # An index or an amount in chained prices may have been rebased between releases.
        if rows["unit"][0] in ("fraction", "HKD"):
            warn(Note(f"{release.place} is an earlier release, and supplies the dates that {latest.place} lacks."))
            rows = pl.concat([release.rows.filter(pl.col("date") < first), rows.filter(pl.col("date") >= first)])
            first = release.first
        else:
            warn(
                Note(f"{series} starts earlier in {release.place}, but only the later release {latest.place} is used.")
            )
    return rows


def _compare(one: _Release, other: _Release, warn: Callable[[str], None]) -> None:
    """Of two releases that no date tells apart. A refusal would stop a schedule, so the inbox outranks a download."""
    both = other.rows.join(one.rows.select("date", rival="value"), on="date", maintain_order="left")
    differing = both.filter((pl.col("value") - pl.col("rival")).abs() > 1e-8 * pl.col("rival").abs())
    for row in differing.head(1).iter_rows(named=True):
        if not other.in_inbox:
            warn(f"{one.place} ends with {other.place} but differs, and is used. Take it out if it is the older.")
            return
        raise InputError.at(
            Place.of(row, row["series"]),
            f"the figure for {row['date']} differs from that in {one.place}, and no date tells which is the later",
            "Take the older release out of the inbox.",
        )
