"""Hong Kong's private domestic price index, from the Rating and Valuation Department's workbook or CSV files."""

import re
from collections.abc import Iterator
from datetime import date

import polars as pl

from pipelines.calendar_periods import period_end
from pipelines.errors import Place
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.headings import key_of
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.sources import observations
from pipelines.ingest.sources.observations import Frequency, Observation, bad_file, bad_period, cell_at, figure
from pipelines.ingest.sources.reader import Reader
from warehouse.catalogue import raw

SERIES = "private_domestic_price_index"

# The rental indices have the same layout, so the title decides.
_TITLE = "privatedomesticpriceindicesbyclassterritorywide"
_HEADING = "All Classes"


def _header_line(part: Part) -> int | None:
    titled = part.find_header(lambda keys: any(key.startswith(_TITLE) for key in keys))
    return part.find_header(lambda keys: key_of(_HEADING) in keys) if titled else None


def _read(part: Part, reading: Reading) -> pl.DataFrame:
    (_, headings), *rows = part.lines(_header_line(part) or 1)
    keys = [key_of(heading) for heading in headings]
    column = keys.index(key_of(_HEADING))
    is_csv_layout = "allclassesremarks" in keys
    periods = _listed_periods(part, rows, len(keys)) if is_csv_layout else _printed_periods(part, rows, keys)
    found = []
    for line, cells, frequency, end in periods:
        # The workbook's headings stand one column left of their values.
        value = figure(cell_at(cells, column + (not is_csv_layout)), part.at(line, _HEADING), gaps=("-",))
        found.append(Observation(SERIES, frequency, end, value, "index", line))
    return observations.frame(part, found)


_Rows = list[tuple[int, list[str]]]
_Periods = Iterator[tuple[int, list[str], Frequency, date]]


def _listed_periods(part: Part, rows: _Rows, width: int) -> _Periods:
    """The CSV files write 1993, 01-1993 or 01-03/1993."""
    for line, cells in rows:
        if not (found := re.fullmatch(r"(?:(\d\d?)[-/])?(?:(\d\d?)[-/])?((?:19|20)\d\d)", cells[0], re.ASCII)):
            raise bad_period(cells[0], part.at(line, "1"))
        observations.require_width(cells, width, part.at(line))
        months = [int(month) for month in found.groups()[:2] if month]
        yield line, cells, *_period(int(found[3]), months, part.at(line, "1"))


def _printed_periods(part: Part, rows: _Rows, keys: list[str]) -> _Periods:
    """The workbook gives the year on its first row only, then one month or a range, and has footnotes below."""
    if "year" not in keys or "a" not in keys:
        raise bad_file(part.place, "the headings Year and A are missing")
    year_column, first_class, year = keys.index("year"), keys.index("a"), None
    for line, cells in rows:
        stated = cell_at(cells, year_column)
        months = [int(cell) for cell in cells[year_column + 1 : first_class] if cell.isdecimal()]
        if re.fullmatch(r"(19|20)[0-9]{2}", stated):
            year = int(stated)
        elif not months and not cell_at(cells, keys.index(key_of(_HEADING)) + 1):
            continue
        elif stated or year is None or not months:
            raise bad_period(stated, part.at(line, "Year"))
        if bool(months) != ("month" in keys):
            raise bad_period(stated, part.at(line, "Month"))
        yield line, cells, *_period(year, months, part.at(line, "Month"))


def _period(year: int, months: list[int], place: Place) -> tuple[Frequency, date]:
    match months:
        case []:
            return "annual", period_end(year)
        case [month] if 1 <= month <= 12:
            return "monthly", period_end(year, month)
        case [first, last] if last in (3, 6, 9, 12) and first == last - 2:
            return "quarterly", period_end(year, last)
    raise bad_period("-".join(map(str, months)), place)


READER = Reader(raw.RVD, _header_line, _read)
