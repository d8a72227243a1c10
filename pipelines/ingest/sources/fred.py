"""FRED's CSV and Excel downloads: the Federal Reserve's charge-off and delinquency rates, and macro series."""

import re
from dataclasses import dataclass
from datetime import date
from itertools import product

import polars as pl

from lgd_models.notes import Note
from pipelines.calendar_periods import period_end
from pipelines.ingest.formats.batches import checked_batches
from pipelines.ingest.formats.body import Body
from pipelines.ingest.formats.columns import Kind, Reading, is_empty
from pipelines.ingest.formats.headings import key_of
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.sources import observations
from pipelines.ingest.sources.observations import DOWNLOAD_AGAIN, Frequency, Observation
from pipelines.ingest.sources.reader import Reader
from warehouse.catalogue import raw

_PRODUCTS = {
    "commercial_industrial": ("CORBL", "DRBL"),
    "credit_card": ("CORCC", "DRCCL"),
    "residential": ("CORSFRM", "DRSFRM"),
    "commercial_real_estate": ("CORCREXF", "DRCRELEXF"),
}
_ENTITIES = {"all_banks": "ACB", "top_100": "T100"}
_MONTHS: dict[Frequency, int] = {"annual": 12, "quarterly": 3, "monthly": 1}


@dataclass(frozen=True, slots=True)
class LossSeries:
    entity: str
    product: str
    seasonally_adjusted: bool
    charge_offs: str
    delinquency: str


LOSS_SERIES = tuple(
    LossSeries(entity, name, adjustment == "S", *(stem + banks + adjustment for stem in stems))
    for (name, stems), (entity, banks), adjustment in product(_PRODUCTS.items(), _ENTITIES.items(), "SN")
)
_LOSS_IDS = {name for series in LOSS_SERIES for name in (series.charge_offs, series.delinquency)}
_DELINQUENCY_IDS = {series.delinquency for series in LOSS_SERIES}
_OTHER_PER_CENT = re.compile(r"UNRATE|DGS\d+(MO)?")
_DATE_KEYS = {"observationdate", "date"}
_GAPS = (".", "#n/a")
_NOT_IDS = {"VALUE", "SERIES", "AMOUNT", "KIND", "FACILITY_ID"}


def _ids(headings: list[str]) -> list[str]:
    """FRED writes its ids in capitals. Any other heading is a column that the user added."""
    names = [heading for heading in headings if key_of(heading) not in _DATE_KEYS]
    if not any(map(str.isupper, names)):
        names = [name.upper() for name in names]
    return [name for name in names if re.fullmatch(r"[A-Z][A-Z0-9_]+", name)]


def _header_line(part: Part) -> int | None:
    for line, keys in part.heading_keys.items():
        if _DATE_KEYS.isdisjoint(keys):
            continue
        headings = [cell for cell in part.head[line - 1] if cell]
        ids = _ids(headings)
        # FRED wrote DATE until December 2024. So do many others, but without capitals throughout or a known id.
        old = headings == ["DATE", *ids] and _NOT_IDS.isdisjoint(ids)
        if ids and ("observationdate" in keys or old or _LOSS_IDS.intersection(ids)):
            return line
    return None


def _read(part: Part, reading: Reading) -> pl.DataFrame:
    line = _header_line(part) or 1
    headings = [cell for cell in part.head[line - 1] if cell]
    dated, ids = next(heading for heading in headings if key_of(heading) in _DATE_KEYS), _ids(headings)
    if others := [heading for heading in headings if heading != dated and heading.upper() not in ids]:
        reading.warn(Note(f"{part.place}: only FRED's series are read, not {', '.join(others)}."))
    kinds = {dated: Kind.DATE, **dict.fromkeys(ids, Kind.NUMBER)}

    def check(table: Batch, rows: pl.DataFrame) -> None:
        table.flag(dated, is_empty(table, dated, Kind.DATE, _GAPS), "the date is missing", DOWNLOAD_AGAIN)
        for name in _DELINQUENCY_IDS.intersection(ids):
            table.flag(name, ~rows[name].is_between(0, 100), "{} is not a share of loans in per cent", DOWNLOAD_AGAIN)

    body = Body(part, line, kinds)
    rows = pl.concat(checked_batches(body, kinds, reading, check, gaps=_GAPS, dated_by_first_day=True))
    found = []
    for name in ids:
        frequency = _frequency(rows.drop_nulls(name)[dated].to_list(), name)
        per_cent = name in _LOSS_IDS or _OTHER_PER_CENT.fullmatch(name)
        found += [
            Observation(
                name, frequency, _last_day(day, frequency), value, "per_cent" if per_cent else "as_published", at
            )
            for at, day, value in rows.select("line", dated, name).iter_rows()
            # Beside a more frequent series, the days between this one's periods are blank.
            if value is not None or _starts_period(day, frequency)
        ]
    return observations.frame(part, found)


def _starts_period(day: date, frequency: Frequency) -> bool:
    return frequency == "dated" or (day.day == 1 and (day.month - 1) % _MONTHS[frequency] == 0)


def _frequency(days: list[date], name: str) -> Frequency:
    """FRED dates a period by its first day, and a CSV file does not say how long the period is."""
    if len(days) < 2:
        return "quarterly" if name in _LOSS_IDS and all(_starts_period(day, "quarterly") for day in days) else "dated"
    return next((length for length in _MONTHS if all(_starts_period(day, length) for day in days)), "dated")


def _last_day(day: date, frequency: Frequency) -> date:
    return day if frequency == "dated" else period_end(day.year, day.month + _MONTHS[frequency] - 1)


READER = Reader(raw.FRED, _header_line, _read)
