"""FRED, the Chicago Fed's holding company files, and the FDIC's BankFind."""

import json
import os
from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Any
from urllib.parse import quote, urlencode

from pipelines.calendar_periods import quarter_end, quarters_between
from pipelines.ingest.downloads.client import Client, DownloadError, Reply
from pipelines.ingest.downloads.publisher import Calendar, File, Publisher
from pipelines.ingest.sources import fdic, fred, y9c
from pipelines.settings import Addresses, Downloads

Y9C_QUARTERS = quarters_between(date(1986, 9, 30), date(2021, 3, 31))
"""Later ones are only at the NIC, which answers programs with a CAPTCHA."""

_QUARTERLY = Calendar(months=3, days=60)
_FDIC_PAGE = 10_000


def _fred_api(settings: Downloads) -> str | None:
    """With a key, the official API. A project that names a mirror of the files alone keeps to that."""
    given, usual = settings.base_urls, Addresses()
    is_mirrored = given.fred != usual.fred and given.fred_api == usual.fred_api
    return given.fred_api if os.environ.get("FRED_API_KEY") and not is_mirrored else None


def _from_fred_api(name: str, client: Client) -> Reply:
    """Laid out as FRED's CSV, since the reply does not name its series and carries the day's date in every row."""
    path = f"/fred/series/observations?series_id={name}&file_type=json"
    try:
        reply = client.get(f"{path}&{urlencode({'api_key': os.environ['FRED_API_KEY'].strip()})}")
    except DownloadError as error:
        if "answered 400" in str(error):
            raise DownloadError(f"{error}; check FRED_API_KEY and the series' id") from None
        raise
    match reply.json():
        case {"count": int(count), "observations": list(rows)} if all(isinstance(row, dict) for row in rows):
            if len(rows) != count:
                raise DownloadError(f"the reply has {len(rows):,} of {count:,} observations")
            lines = "".join(f"{row.get('date')},{row.get('value')}\n" for row in rows)
            return Reply(f"observation_date,{name}\n{lines}".encode(), origin=client.base_url + path)
    raise DownloadError("the reply is not a result of FRED's API")


def _fred_files(settings: Downloads) -> list[File]:
    losses = [name for series in fred.LOSS_SERIES for name in (series.charge_offs, series.delinquency)]
    return [
        File(
            f"{name}.csv",
            f"/graph/fredgraph.csv?id={name}",
            fred.READER,
            name,
            _QUARTERLY if name in losses else None,
            partial(_from_fred_api, name) if _fred_api(settings) else None,
        )
        for name in dict.fromkeys([*losses, *settings.fred_series])
    ]


def _y9c_file(quarter: date) -> File:
    name = f"bhcf{quarter:%y%m}.csv"
    path = f"/~/media/others/banking/financial-institution-reports/bhc-data/{name}"
    return File(name, path, y9c.READER, quarter)


def _y9c_files(settings: Downloads) -> list[File]:
    first = quarter_end(settings.y9c_from) if settings.y9c_from else date.max
    return [_y9c_file(quarter) for quarter in reversed(Y9C_QUARTERS) if quarter >= first]


def _y9c_offered(client: Client, settings: Downloads, quarters: Sequence[date]) -> list[File]:
    return [_y9c_file(quarter) for quarter in quarters] or _y9c_files(settings)


def _fdic_page(client: Client, path: str) -> tuple[Reply, dict[str, Any]]:
    # The key stays out of the address that is recorded, and out of the reply, which repeats its parameters.
    key = os.environ.get("FDIC_API_KEY")
    reply = client.get(path + (f"&{urlencode({'api_key': key})}" if key else ""))
    reply = Reply(reply.body.replace(key.encode(), b"")) if key else reply
    match reply.json():
        case {"meta": {"total": int()}, "data": list()} as document:
            return reply, document
    raise DownloadError("the reply is not a BankFind result")


def _fdic_sums() -> File:
    query = {
        "filters": fdic.INSURED,
        "agg_by": "REPDTE",
        "agg_sum_fields": ",".join(fdic.AMOUNTS),
        "agg_limit": 1000,
        "fields": "REPDTE",
        "limit": 1,
    }
    path = f"/banks/financials?{urlencode(query, safe=',:', quote_via=quote)}"
    return File(
        "all_banks.json", path, fdic.READER, "all_banks", _QUARTERLY, lambda client: _fdic_page(client, path)[0]
    )


def _fdic_bank(rssd_id: str) -> File:
    query = {"filters": f"RSSDID:{rssd_id}", "fields": ",".join([*fdic.IDENTITY, *fdic.AMOUNTS]), "sort_by": "REPDTE"}
    path = f"/banks/financials?{urlencode(query | {'sort_order': 'ASC', 'limit': _FDIC_PAGE}, safe=',:')}"

    def fetch(client: Client) -> Reply:
        client.pause()
        reply, document = _fdic_page(client, path)
        records, total = document["data"], document["meta"]["total"]
        if len(records) >= total:
            return reply
        while len(records) < total:
            client.pause()
            more = _fdic_page(client, f"{path}&offset={len(records)}")[1]["data"]
            if not more or more[0] in records:
                raise DownloadError(f"the pages end after {len(records)} of {total} records")
            records += more
        return Reply(json.dumps(document).encode())

    # A bank that has closed files no more, so no next quarter is expected.
    return File(f"bank_{rssd_id}.json", path, fdic.READER, rssd_id, None, fetch)


# FRED is reported to stay silent to a User-Agent that it does not know, and to answer httpx's.
FRED = Publisher("fred", "FRED", _fred_files, user_agent=None, api=_fred_api)
CHICAGO_FED = Publisher(
    "chicago_fed", "the Chicago Fed", _y9c_files, _y9c_offered, by_quarter=True, sample=_y9c_file(Y9C_QUARTERS[-1])
)
FDIC = Publisher(
    "fdic", "the FDIC", lambda settings: [_fdic_sums(), *map(_fdic_bank, dict.fromkeys(settings.fdic_banks))]
)
