"""The HKMA, the Rating and Valuation Department, the Census and Statistics Department and the World Bank."""

import json
from typing import Any

from pipelines.ingest.downloads.client import Client, DownloadError, Reply
from pipelines.ingest.downloads.publisher import Calendar, File, Publisher
from pipelines.ingest.sources import censtatd, hkma, rvd, world_bank

_BULLETIN = "/public/market-data-and-statistics/monthly-statistical-bulletin/banking/"
_MOST_PAGES = 100


def _hkma_records(client: Client, path: str) -> list[Any]:
    records: list[Any] = []
    for _ in range(_MOST_PAGES):
        client.pause()
        match client.get(f"{path}&offset={len(records)}").json():
            case {"header": {"success": True}, "result": {"records": list(page)}}:
                if not page:
                    return records
                if page[0] in records:
                    break
                records += page
            case {"header": {"success": False} as header}:
                raise DownloadError(
                    f"the HKMA answered with an error ({header.get('err_code')}: {header.get('err_msg')})"
                )
            case _:
                raise DownloadError("the reply is not an HKMA result")
    raise DownloadError("the pages repeat, or do not end")


def _hkma_file(endpoint: str, series: str, calendar: Calendar, segments: tuple[str, ...] = ()) -> File:
    """The pages are joined into one reply. So are a survey's segments, of which the first wins where they overlap."""
    paths = [f"{_BULLETIN}{endpoint}?pagesize=1000{f'&segment={name}' if name else ''}" for name in segments or ("",)]

    def period(record: Any) -> object:
        return (record.get("end_of_month"), record.get("end_of_quarter")) if isinstance(record, dict) else None

    def fetch(client: Client) -> Reply:
        records: list[Any] = []
        for path in paths:
            if not (segment := _hkma_records(client, path)):
                raise DownloadError("the reply has no rows")
            taken = list(map(period, records))
            records += [record for record in segment if period(record) not in taken]
        header = {"success": True, "err_code": "0000", "err_msg": "No error found"}
        return Reply(json.dumps({"header": header, "result": {"datasize": len(records), "records": records}}).encode())

    return File(f"{endpoint}.json", paths[0], hkma.READER, series, calendar, fetch, more_paths=tuple(paths[1:]))


def _world_bank_file(indicator: str, source: int) -> File:
    path = f"/v2/country/HKG/indicator/{indicator}?format=json&source={source}&per_page=1000"

    def fetch(client: Client) -> Reply:
        reply = client.get(path)
        match reply.json():
            case [{"pages": int(pages)} as paging, list(rows)] if 1 < pages <= _MOST_PAGES:
                for number in range(2, pages + 1):
                    match client.get(f"{path}&page={number}").json():
                        case [{"page": _}, [_, *_] as more]:
                            rows += more
                        case _:
                            raise DownloadError(f"page {number} of {pages} has no rows")
                return Reply(json.dumps([paging | {"pages": 1, "per_page": len(rows)}, rows]).encode())
        return reply

    # The database is updated years late, and by no calendar.
    return File(f"{indicator}.json", path, world_bank.READER, indicator, None, fetch)


def _censtatd_file(table: str, series: str, calendar: Calendar) -> File:
    return File(f"{table}.json", f"/api/get.php?id={table}&lang=en&full_series=1", censtatd.READER, series, calendar)


_HKMA_FILES = (
    _hkma_file("assetquality-retailbanks", hkma.OVERDUE_LOANS, Calendar(months=3, days=90)),
    _hkma_file("residential-mortgage-survey", hkma.MORTGAGE_DELINQUENCY, Calendar(months=1, days=40), ("new", "old")),
    _hkma_file("credit-card-lending-survey", hkma.CARD_CHARGE_OFFS, Calendar(months=3, days=70)),
)
_PRICES = File(
    "his_data_4.xls", "/doc/en/statistics/his_data_4.xls", rvd.READER, rvd.SERIES, Calendar(months=1, days=35)
)
_CENSTATD_FILES = (
    _censtatd_file("510-60001", censtatd.SERIES, Calendar(months=1, days=25)),
    _censtatd_file("310-31001", censtatd.REAL_GDP, Calendar(months=3, days=50)),
)

HKMA = Publisher("hkma", "the HKMA", lambda settings: _HKMA_FILES)
RVD = Publisher("rvd", "the Rating and Valuation Department", lambda settings: [_PRICES])
CENSTATD = Publisher("censtatd", "the Census and Statistics Department", lambda settings: _CENSTATD_FILES)
WORLD_BANK = Publisher(
    "world_bank", "the World Bank", lambda settings: [_world_bank_file(world_bank.NON_PERFORMING_LOANS, 32)]
)
