"""Times in UTC, whose day is another one in the bank's own zone."""

from dataclasses import replace

import polars as pl

from pipelines.ingest.formats.cells import Cells

_IN_UTC = r"^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,]\d+)?)? ?(?:Z|UTC|GMT|\+00(?::?00)?)$"
# Midnight east of Greenwich falls on the day before, from 10:00 on.
_FIRST_HOUR = 10


def in_zone(cells: Cells, zone: str) -> Cells:
    """With each instant as its day there. Midnight in UTC is how a plain date is stored, so it keeps its day."""
    if (instants := _instants(cells)) is None:
        return cells
    local = instants.dt.convert_time_zone(zone).dt.date()
    days = local.zip_with((instants.dt.time().to_physical() != 0).fill_null(True), instants.dt.date())
    if cells.stored is not None:
        return Cells.of_dates(days)
    written = days.cast(pl.String).zip_with(days.is_not_null(), cells.values)
    return replace(Cells.of_text(written), codes=cells.codes)


def eastern_midnights(cells: Cells) -> pl.Series | None:
    """The rows whose instants look like the next day's midnight, further east. None if no cell is an instant."""
    if (instants := _instants(cells)) is None:
        return None
    is_round = (instants.dt.time().to_physical() % (15 * 60 * 10**9) == 0) & (instants.dt.hour() >= _FIRST_HOUR)
    return (is_round if cells.stored is not None else cells.for_rows(is_round)).fill_null(False)


def _instants(cells: Cells) -> pl.Series | None:
    """One for each row if the cells are stored, and else for each of their `values`."""
    if (stored := cells.stored) is not None:
        return stored if isinstance(stored.dtype, pl.Datetime) and stored.dtype.time_zone else None
    if not cells.may_hold(":") or not (is_instant := cells.values.str.contains(_IN_UTC)).any():
        return None
    plain = cells.values.set(~is_instant.fill_null(False), None).str.replace(_IN_UTC, "${1} ${2}${3}:00")
    return plain.str.head(19).str.to_datetime("%Y-%m-%d %H:%M:%S", time_zone="UTC", strict=False)
