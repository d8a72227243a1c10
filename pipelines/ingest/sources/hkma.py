"""Replies of the Hong Kong Monetary Authority's API: asset quality, the mortgage survey and the card survey."""

import math
import re
from datetime import date
from typing import Any

import polars as pl

from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.sources import observations
from pipelines.ingest.sources.observations import Frequency, Observation, PublishedUnit, bad_file, bad_period, figure
from pipelines.ingest.sources.reader import Reader
from warehouse.catalogue import raw

OVERDUE_LOANS = "loans_od3m"
MORTGAGE_DELINQUENCY = "delinquency_ratio"
CARD_DELINQUENT = "endperiod_delinquent_amt"
CARD_CHARGE_OFFS = "during_chargeoff_amt"
CARD_RECEIVABLES = "during_avg_total_receivables"

_FIELDS: dict[str, PublishedUnit] = {
    OVERDUE_LOANS: "share_in_per_cent",
    "cl_gross_total": "share_in_per_cent",
    MORTGAGE_DELINQUENCY: "share_in_per_cent",
    "delinquency_ratio_6mth": "share_in_per_cent",
    "outstanding_loans_amt": "HKD_million",
    CARD_DELINQUENT: "HKD_million",
    CARD_CHARGE_OFFS: "HKD_million",
    CARD_RECEIVABLES: "HKD_million",
}


def _records(part: Part) -> list[Any]:
    match part.document:
        case {"result": {"records": list(records)}} | list(records):
            return records
    return []


def _failure(part: Part) -> str | None:
    match part.document:
        case {"header": {"success": False, "err_code": code} as header}:
            return f"{code}: {header.get('err_msg')}"
    return None


def _recognises(part: Part) -> bool:
    return bool(_failure(part)) or any(isinstance(row, dict) and _FIELDS.keys() & row for row in _records(part))


def _read(part: Part, reading: Reading) -> pl.DataFrame:
    if failure := _failure(part):
        raise bad_file(part.place, f"the HKMA answered with an error ({failure})")
    found = []
    for number, record in enumerate(_records(part), start=1):
        if not isinstance(record, dict):
            raise bad_file(part.at(number), "the record has no fields")
        period = _period(record, part, number)
        found += [
            Observation(name, *period, figure(record[name], part.at(number, name), ("n.a.", "-")), unit, number)
            for name, unit in _FIELDS.items()
            if name in record
        ]
    _refuse_impossible_cards(part, found)
    return observations.frame(part, found)


def _refuse_impossible_cards(part: Part, found: list[Observation]) -> None:
    receivables = {one.line: one.value for one in found if one.series == CARD_RECEIVABLES}
    for one in found:
        if one.series == CARD_DELINQUENT and one.value and not 0 < one.value <= (receivables.get(one.line) or math.inf):
            raise bad_file(part.at(one.line, one.series), f"{one.value} is no part of the receivables")


def _period(record: dict[str, Any], part: Part, number: int) -> tuple[Frequency, date]:
    field = "end_of_quarter" if "end_of_quarter" in record else "end_of_month"
    text = str(record.get(field))
    if not (found := re.fullmatch(r"((?:19|20)\d\d)-(?:Q([1-4])|(0\d|1[0-2]))", text, re.ASCII)):
        raise bad_period(text, part.at(number, field))
    year, quarter, month = found.groups()
    return observations.period_of(year, quarter, None if month == "00" else month)


READER = Reader(raw.HKMA, _recognises, _read)
