"""The HKMA, the Rating and Valuation Department, the Census and Statistics Department and the World Bank."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pipelines.ingest.downloads.client import Client, DownloadError, Reply, UnavailableError, UnreachableError
from pipelines.ingest.downloads.publisher import Calendar, File, Publisher
from pipelines.ingest.sources import censtatd, hkma, rvd, world_bank

_BULLETIN = "/public/market-data-and-statistics/monthly-statistical-bulletin/banking/"
_MOST_PAGES = 100
_HKMA_PAGE = 1000
# A page of just this size may mean that the size asked for was ignored.
_HKMA_DEFAULT_PAGE = 100


def _hkma_records(client: Client, path: str) -> list[Any]:
    """A page that is not full is the last, so one call is enough for any of these series."""
    records: list[Any] = []
    for _ in range(_MOST_PAGES):
        client.pause()
        page = _hkma_page(client.get(f"{path}&offset={len(records)}"))
        if page and page[0] in records:
            break
        records += page
        if not records:
            raise DownloadError("the reply has no rows")
        if len(page) not in (_HKMA_PAGE, _HKMA_DEFAULT_PAGE):
            return records
    raise DownloadError("the pages repeat, or do not end")


def _hkma_page(reply: Reply) -> list[Any]:
    match reply.json():
        case {"header": {"success": True}, "result": {"records": list(page)}}:
            return page
        case {"header": {"success": False} as header}:
            raise DownloadError(f"the HKMA answered with an error ({header.get('err_code')}: {header.get('err_msg')})")
    raise DownloadError("the reply is not an HKMA result")


def _joined(later: list[Any], earlier: Sequence[Any] = ()) -> Reply:
    """As one reply. The later records win where the two overlap."""

    def period(record: Any) -> object:
        return (record.get("end_of_month"), record.get("end_of_quarter")) if isinstance(record, dict) else None

    taken = list(map(period, later))
    records = [*later, *(record for record in earlier if period(record) not in taken)]
    header = {"success": True, "err_code": "0000", "err_msg": "No error found"}
    return Reply(json.dumps({"header": header, "result": {"datasize": len(records), "records": records}}).encode())


def _hkma_file(endpoint: str, series: str, calendar: Calendar) -> File:
    path = f"{_BULLETIN}{endpoint}?pagesize={_HKMA_PAGE}"
    return File(
        f"{endpoint}.json", path, hkma.READER, series, calendar, lambda client: _joined(_hkma_records(client, path))
    )


def _mortgage_survey() -> File:
    """It comes in two segments. The old one has ended, so it is asked for only until it is had."""
    file = _hkma_file("residential-mortgage-survey", hkma.MORTGAGE_DELINQUENCY, Calendar(months=1, days=40))
    new, old = (f"{file.path}&segment={name}" for name in ("new", "old"))

    def lacking(error: DownloadError) -> DownloadError:
        return type(error)(f"its earlier years are missing, as {error}")

    def fetch(client: Client) -> Reply:
        recent = _hkma_records(client, new)
        try:
            return _joined(recent, _hkma_records(client, old))
        except DownloadError as error:
            return replace(_joined(recent), cut_short=lacking(error))

    def extend(client: Client, held: Reply, is_partial: bool) -> Reply:
        if not is_partial:
            return _joined(_hkma_records(client, new), _hkma_page(held))
        try:
            return _joined(_hkma_page(held), _hkma_records(client, old))
        except (UnreachableError, UnavailableError) as error:
            raise lacking(error) from None
        except DownloadError as error:
            return replace(_joined(_hkma_records(client, new)), cut_short=lacking(error))

    return replace(file, path=new, more_paths=(old,), fetch=fetch, extend=extend)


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
    _mortgage_survey(),
    _hkma_file("credit-card-lending-survey", hkma.CARD_CHARGE_OFFS, Calendar(months=3, days=70)),
)
_PRICES = File(
    "his_data_4.xls", "/doc/en/statistics/his_data_4.xls", rvd.READER, rvd.SERIES, Calendar(months=1, days=35)
)
_CENSTATD_FILES = (
    _censtatd_file("510-60001", censtatd.SERIES, Calendar(months=1, days=25)),
    _censtatd_file("310-31001", censtatd.REAL_GDP, Calendar(months=3, days=50)),
)

HKMA = Publisher("hkma", "the HKMA", lambda settings: _HKMA_FILES, rationed=True)
RVD = Publisher("rvd", "the Rating and Valuation Department", lambda settings: [_PRICES])
CENSTATD = Publisher("censtatd", "the Census and Statistics Department", lambda settings: _CENSTATD_FILES)
WORLD_BANK = Publisher(
    "world_bank", "the World Bank", lambda settings: [_world_bank_file(world_bank.NON_PERFORMING_LOANS, 32)]
)
