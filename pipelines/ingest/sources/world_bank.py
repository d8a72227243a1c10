"""The World Bank's series for Hong Kong, from a DataBank export or an API reply. Other economies are not read."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from pipelines.errors import InputError
from pipelines.ingest.formats import dates
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.headings import key_of
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.sources import observations
from pipelines.ingest.sources.observations import Frequency, Observation, PublishedUnit, bad_file, bad_period, figure
from pipelines.ingest.sources.reader import Reader
from warehouse.catalogue import raw

NON_PERFORMING_LOANS = "GFDD.SI.02"

_HONG_KONG = "HKG"
_PERIOD = re.compile(r"((?:19|20)\d\d)(?:Q([1-4])|M(0[1-9]|1[0-2]))?(?: \[.*\])?", re.ASCII)


def _header_line(part: Part) -> int | None:
    line = part.find_header(lambda keys: {"countrycode", "seriescode"} <= set(keys))
    return line if line and any(map(_PERIOD.fullmatch, part.head[line - 1])) else None


def _is_reply(part: Part) -> bool:
    match part.document:
        case [{"page": _, "pages": _}, _] | [{"message": [{"key": _}, *_]}]:
            return True
    return False


def _period(text: str) -> tuple[Frequency, date] | None:
    found = _PERIOD.fullmatch(text)
    return observations.period_of(*found.groups()) if found else None


def _unit(code: str) -> PublishedUnit:
    return "share_in_per_cent" if code == NON_PERFORMING_LOANS else "as_published"


def _read(part: Part, reading: Reading) -> pl.DataFrame:
    found, revised = _from_export(part) if part.document is None else _from_reply(part)
    if not found:
        raise InputError.at(
            part.place, f"the file has no row for {_HONG_KONG}", "Export Hong Kong, or take the file out of the inbox."
        )
    return observations.frame(part, found, revised)


def _from_export(part: Part) -> tuple[list[Observation], date | None]:
    (_, headings), *rows = part.lines(_header_line(part) or 1)
    country, code = ([key_of(heading) for heading in headings].index(key) for key in ("countrycode", "seriescode"))
    periods = {position: period for position, heading in enumerate(headings) if (period := _period(heading))}
    found, revised = [], None
    for line, cells in rows:
        if cells[0].startswith("Last Updated:"):
            revised = dates.readings(cells[0].removeprefix("Last Updated:").strip()).month_first
        if cells[country : country + 1] != [_HONG_KONG]:
            continue
        observations.require_width(cells, len(headings), part.at(line))
        for position, period in periods.items():
            value = figure(cells[position], part.at(line, headings[position]), gaps=("..",))
            found.append(Observation(cells[code], *period, value, _unit(cells[code]), line))
    return found, revised


def _from_reply(part: Part) -> tuple[list[Observation], date | None]:
    paging = part.document[0]
    if "message" in paging:
        fault = f"the World Bank answered with an error ({paging['message'][0]['key']})"
        raise bad_file(part.place, fault)
    if str(paging["pages"]) not in ("0", "1"):
        fault = f"the reply is one page of {paging['pages']}"
        raise InputError.at(part.place, fault, "Download it again with per_page=1000.")
    return list(_records(part, part.document[1] or [])), dates.readings(str(paging.get("lastupdated"))).day_first


def _records(part: Part, records: list[Any]) -> Iterator[Observation]:
    for number, record in enumerate(records, start=1):
        match record:
            case {"indicator": {"id": str(code)}, "country": {"id": country}, "date": str(text), "value": value}:
                if _HONG_KONG not in (country, record.get("countryiso3code")):
                    continue
                if not (period := _period(text)):
                    raise bad_period(text, part.at(number, "date"))
                yield Observation(code, *period, figure(value, part.at(number, "value")), _unit(code), number)
            case _:
                raise bad_file(part.at(number), "the record is not an indicator's value")


READER = Reader(raw.WORLD_BANK, lambda part: _header_line(part) or _is_reply(part), _read)
