"""The Census and Statistics Department: the composite CPI from its Excel export or API, and real GDP from its API."""

import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from pipelines.calendar_periods import month_number, period_end
from pipelines.errors import InputError
from pipelines.ingest.formats import dates
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.headings import key_of
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.sources import observations
from pipelines.ingest.sources.observations import Observation, PublishedUnit, bad_period, cell_at, figure
from pipelines.ingest.sources.reader import Reader
from warehouse.catalogue import raw

SERIES = "composite_cpi"
REAL_GDP = "real_gdp"

_HEADING = "Composite Consumer Price Index"
_GAPS = ("n.a.", "-")


def _header_line(part: Part) -> int | None:
    line = part.find_header(lambda keys: keys[:3] == ["year", "month", key_of(_HEADING)])
    # Other tables have the same headings over per-cent changes.
    return line if line and any(cells[2:3] == ["Index"] for cells in part.head[line : line + 1]) else None


def _series_of(record: dict[str, Any]) -> str | None:
    """The CPI's code ends in its base period. Per-cent changes share their level's code."""
    code, unit = str(record.get("sv")), str(record.get("svDesc"))
    if re.fullmatch(r"CC_CM_\d{4}", code) and unit == "Index":
        return SERIES
    return REAL_GDP if code == "CON" and "$" in unit and "%" not in unit else None


def _level_records(part: Part) -> list[tuple[int, str, dict[str, Any]]]:
    records = part.document.get("dataSet") if isinstance(part.document, dict) else None
    return [
        (number, series, record)
        for number, record in enumerate(records if isinstance(records, list) else [], start=1)
        if isinstance(record, dict) and (series := _series_of(record))
    ]


def _read(part: Part, reading: Reading) -> pl.DataFrame:
    if part.document is not None:
        return observations.frame(part, _from_reply(part))
    rows = list(part.lines((_header_line(part) or 1) + 2))
    stated = (cells[0].partition("Last revision date:")[2].strip() for _, cells in rows)
    revised = next((dates.readings(text).day_first for text in stated if text), None)
    return observations.frame(part, _from_export(part, rows), revised)


def _from_reply(part: Part) -> Iterator[Observation]:
    records = _level_records(part)
    for number, series, record in records:
        # Amounts in chained dollars are rebased every year, like an index.
        unit: PublishedUnit = "index" if series == SERIES else "as_published"
        if record["sv"] != records[0][2]["sv"]:
            raise InputError.at(part.at(number, "sv"), "the reply mixes base periods", "Download one of them only.")
        period, value = str(record.get("period")), figure(record.get("figure"), part.at(number, "figure"), _GAPS)
        match record.get("freq"):
            case "Y" if re.fullmatch(r"(19|20)[0-9]{2}", period):
                yield Observation(series, "annual", period_end(int(period)), value, unit, number)
            case "M" | "Q" as length if re.fullmatch(r"(19|20)[0-9]{2}(0[1-9]|1[0-2])", period):
                end = period_end(int(period[:4]), int(period[4:]))
                yield Observation(series, "monthly" if length == "M" else "quarterly", end, value, unit, number)
            case _:
                raise bad_period(period, part.at(number, "period"))


def _from_export(part: Part, rows: list[tuple[int, list[str]]]) -> Iterator[Observation]:
    """Annual rows, then monthly ones with the year on January's only, then notes."""
    year = None
    for line, cells in rows:
        if cells[0].startswith(("Note", "Source", "Last revision")):
            return
        stated, month = cells[0], month_number(cell_at(cells, 1))
        if re.fullmatch(r"(19|20)[0-9]{2}", stated):
            year = int(stated)
        elif stated or year is None:
            raise bad_period(stated, part.at(line, "Year"))
        if month is None and (cell_at(cells, 1) or not stated):
            raise bad_period(cell_at(cells, 1), part.at(line, "Month"))
        value = figure(cell_at(cells, 2), part.at(line, _HEADING), _GAPS)
        yield Observation(SERIES, "monthly" if month else "annual", period_end(year, month or 12), value, "index", line)


READER = Reader(raw.CENSTATD, lambda part: _header_line(part) or _level_records(part), _read)
