"""All eight publishers on one loopback server, with the habits that their clients must cope with."""

import hashlib
import json
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from pipelines import clock
from pipelines.calendar_periods import quarter_end, quarter_name, quarters_between
from pipelines.demo.file_forms import workbook
from pipelines.settings import Addresses
from tests.stand_ins.call_reports import card_bank, members, zipped

FIELD = "ctl00$MainContentHolder$"
PATHS = {
    "fred": "/graph/fredgraph.csv",
    "ffiec": "/public/PWS/DownloadBulkData.aspx",
    "chicago_fed": "/~/media/others/banking/financial-institution-reports/bhc-data/",
    "fdic": "/banks/financials",
    "hkma": "/public/market-data-and-statistics/monthly-statistical-bulletin/banking/",
    "rvd": "/doc/en/statistics/his_data_4.xls",
    "censtatd": "/api/get.php",
    "world_bank": "/v2/country/HKG/indicator/",
}
FRED_API, FRED_KEY = "/fred/series/observations", "0123456789abcdef0123456789abcdef"
# Every series runs to the last quarter that has ended, so none is late on whatever day the tests run.
QUARTERS = quarters_between(quarter_end("2005Q1"), clock.today())
YEARS = range(2005, clock.today().year)


@dataclass
class Request:
    source: str
    method: str
    path: str
    query: dict
    form: dict
    headers: dict
    status: int = 0


@dataclass
class Fault:
    """A status, or one of: silence, cut_off, cut_off_unannounced, html, empty, empty_zip. Or else `body`."""

    kind: int | str = 200
    times: float = float("inf")
    headers: dict = field(default_factory=dict)
    body: bytes | None = None
    when: object = lambda request: True


def wave(at, level):
    return round(level * (1.5 + (at * 7 % 11) / 11), 3)


class Publishers:
    def __init__(self, tls=None):
        """`tls` is a server's SSL context."""
        self.requests, self.faults = [], {}
        self.fred_level, self.last_quarters, self.amendment = 1.0, None, 0
        self.page_sizes = {"hkma": 1000, "fdic": 30, "world_bank": 8}
        # The calls that the HKMA's firewall will still let through.
        self.hkma_calls = float("inf")
        self._closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), self._handler())
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def settings(self, *sources, **more):
        options = {"sources": list(sources or PATHS), "pause_seconds": 0.001, "timeout_seconds": 30} | more
        lines = ["[downloads]", *(f"{key} = {json.dumps(value)}" for key, value in options.items())]
        addresses = (f'{name} = "{self.url}"' for name in Addresses.model_fields)
        return "\n".join([*lines, "[downloads.base_urls]", *addresses, ""])

    def asked(self, source):
        return [request for request in self.requests if request.source == source]

    def fred(self, request):
        rows = [f"{end.year}-{end.month - 2:02}-01,{wave(at, self.fred_level)}\n" for at, end in enumerate(QUARTERS)]
        if request.path == FRED_API:
            today = {"realtime_start": str(clock.today()), "realtime_end": str(clock.today())}
            found = [today | dict(zip(("date", "value"), row.strip().split(","), strict=True)) for row in rows]
            found[1]["value"] = "."
            return json.dumps(today | {"count": len(found), "offset": 0, "observations": found}).encode()
        return f"observation_date,{request.query['id']}\n{''.join(rows[: self.last_quarters])}".encode()

    def ffiec(self, request):
        def page(state, options=""):
            hidden = {"__VIEWSTATE": state, "__EVENTVALIDATION": "a&amp;b", "__EVENTTARGET": ""}
            inputs = "".join(f'<input type="hidden" name="{name}" value="{text}" />' for name, text in hidden.items())
            product = (
                f'<select name="{FIELD}ListBox1"><option value="ReportingSeriesSinglePeriod">Call</option></select>'
            )
            return f'<html>{inputs}{product}<select name="{FIELD}DatesDropDownList">{options}</select></html>'.encode()

        form, offered = request.form, {str(100 + at): end for at, end in enumerate(QUARTERS)}
        if request.method == "GET":
            return page("first")
        is_session = "session=1" in request.headers.get("Cookie", "") and form.get("__EVENTVALIDATION") == "a&b"
        if not is_session or form.get(f"{FIELD}ListBox1") != "ReportingSeriesSinglePeriod":
            return page("first")
        if (form["__VIEWSTATE"], form["__EVENTTARGET"]) == ("first", f"{FIELD}ListBox1"):
            return page(
                "second", "".join(f'<option value="{key}">{end:%m/%d/%Y}</option>' for key, end in offered.items())
            )
        wanted = {
            "__VIEWSTATE": "second",
            f"{FIELD}FormatType": "TSVRadioButton",
            f"{FIELD}TabStrip1$Download_0": "Download",
        }
        if not wanted.items() <= form.items():
            return page("first")
        end = offered[form[f"{FIELD}DatesDropDownList"]]
        if end.year < 2007 or quarter_name(end) in ("2007Q2", "2007Q3", "2007Q4", "2008Q2", "2008Q3", "2009Q2"):
            return zipped({})
        losses = (10 + self.amendment) * end.month // 3
        return zipped(members(quarter_name(end), {1: card_bank(1000, losses, late=20), 2: card_bank(3000, late=10)}))

    def chicago_fed(self, request):
        end = quarter_end(f"20{request.path[-8:-6]}Q{int(request.path[-6:-4]) // 3}")
        header = "RSSD9001,RSSD9999,RSSD9017,BHCK2170,BHCKB538,BHCKB514,BHCKB515"
        return f'{header}\n7,{end:%Y%m%d},"HOLDINGS, INC.",900,400,{end.month},0\n8,{end:%Y%m%d},SMALL,,,,\n'.encode()

    def fdic(self, request):
        query, known = request.query, {"LNCI": 5000, "NTCI": 99, "NTCIQ": 10, "P3CI": 5, "P9CI": 20, "NACI": 30}
        if query.get("agg_by") == "REPDTE":
            sums = {f"sum_{name}": 1000 * known.get(name, 0) for name in query["agg_sum_fields"].split(",")}
            records = [{"REPDTE": f"{end:%Y%m%d}", "count": 1000, **sums} for end in QUARTERS[-8:]]
            meta = {"total": 8000, "parameters": {"filters": query.get("filters", "")}}
            return json.dumps({"meta": meta, "data": [{"data": row} for row in records]}).encode()
        bank = known | {"RSSDID": 1, "CERT": 9001, "NAME": "BANK 1"}
        records = [
            {
                name: value
                for name, value in (bank | {"REPDTE": f"{end:%Y%m%d}"}).items()
                if name in query["fields"].split(",")
            }
            for end in QUARTERS
            if query["filters"] == "RSSDID:1"
        ]
        page = records[int(query.get("offset", 0)) :][: min(int(query.get("limit", 10)), self.page_sizes["fdic"])]
        return json.dumps(
            {"meta": {"total": len(records), "parameters": query}, "data": [{"data": row} for row in page]}
        ).encode()

    def hkma(self, request):
        quarterly = [{"end_of_quarter": quarter_name(end).replace("Q", "-Q")} for end in QUARTERS]
        if request.path.endswith("assetquality-retailbanks"):
            records = [row | {"loans_od3m": wave(at // 4, 1)} for at, row in enumerate(quarterly)]
        elif request.path.endswith("credit-card-lending-survey"):
            amounts = {"endperiod_delinquent_amt": 3, "during_chargeoff_amt": 5, "during_avg_total_receivables": 1000}
            records = [row | amounts for row in quarterly]
        else:
            # The two segments share a month.
            is_new = request.query["segment"] == "new"
            ends = QUARTERS[40:] if is_new else QUARTERS[:41]
            records = [{"end_of_month": f"{end:%Y-%m}", "delinquency_ratio": 0.2 if is_new else 0.1} for end in ends]
        page = records[::-1][int(request.query.get("offset", 0)) :][
            : min(int(request.query.get("pagesize", 100)), self.page_sizes["hkma"])
        ]
        header = {"success": True, "err_code": "0000", "err_msg": "No error found"}
        return json.dumps({"header": header, "result": {"datasize": len(page), "records": page}}).encode()

    def rvd(self, request):
        title = ("PRIVATE  DOMESTIC  -  PRICE  INDICES  BY  CLASS  ( TERRITORY-WIDE )",)
        annual = [(None, year, None, None, 1, None, wave(year, 100)) for year in YEARS]
        monthly = [(None, end.year, end.month, None, 1, None, 100) for end in QUARTERS[-1:]]
        return workbook(
            {
                "Monthly": [title, (None, "Year", "Month", "A", None, "All Classes"), *monthly],
                "Annual": [title, (None, "Year", None, "A", None, "All Classes"), *annual],
            }
        )

    def censtatd(self, request):
        code, unit, finest = {"510-60001": ("CC_CM_1920", "Index", "M"), "310-31001": ("CON", "HK$ million", "Q")}[
            request.query["id"]
        ]
        periods = [*(("Y", str(year)) for year in YEARS), (finest, f"{QUARTERS[-1]:%Y%m}")]
        rows = [
            {"freq": length, "period": period, "sv": code, "svDesc": kind, "figure": figure}
            for length, period in periods
            for kind, figure in ((unit, 100), ("Year-on-year % change", -1.5))
        ]
        return json.dumps({"header": {"status": {"name": "Success"}}, "dataSet": rows}).encode()

    def world_bank(self, request):
        rows = [
            {
                "indicator": {"id": "GFDD.SI.02"},
                "country": {"id": "HK"},
                "countryiso3code": "HKG",
                "date": str(year),
                "value": 2,
            }
            for year in YEARS
        ]
        size, page = self.page_sizes["world_bank"], int(request.query.get("page", 1))
        paging = {"page": page, "pages": -(-len(rows) // size), "per_page": size, "total": len(rows)}
        return json.dumps([paging, rows[(page - 1) * size :][:size]]).encode()

    def _answer(self, request):
        """The status, headers and body, and how many of its bytes to send."""
        if request.path == PATHS["fred"] and not request.headers["User-Agent"].startswith(("python-httpx/", "curl/")):
            self._closing.wait(30)
        if request.path == FRED_API and request.query.get("api_key") != FRED_KEY:
            return 400, {}, b'{"error_code": 400, "error_message": "Bad Request."}'
        if request.source == "hkma":
            self.hkma_calls -= 1
            if self.hkma_calls < 0:
                return 405, {}, b"<html>Not Allowed</html>"
        body = getattr(self, request.source)(request)
        fault = self.faults.get(request.source)
        if fault and fault.times > 0 and fault.when(request):
            fault.times -= 1
            if fault.kind == "silence":
                self._closing.wait(30)
            if str(fault.kind).startswith("cut_off"):
                length = {} if fault.kind == "cut_off_unannounced" else {"Content-Length": len(body)}
                return 200, length, body[:-3]
            bodies = {"html": b"<!DOCTYPE html><p>Sorry</p>", "empty": b"", "empty_zip": zipped({})}
            body = fault.body or bodies.get(fault.kind, b"No")
            return (
                fault.kind if isinstance(fault.kind, int) else 200,
                {"Content-Length": len(body), **fault.headers},
                body,
            )
        headers = {"Content-Length": len(body), "Set-Cookie": "session=1"}
        digest = hashlib.sha256(body).hexdigest()
        if request.source in ("fred", "chicago_fed"):
            headers["ETag"] = f'"{digest}"'
        if request.source == "rvd":
            headers["Last-Modified"] = "Wed, 01 Jan 2025 00:00:00 GMT"
        conditions = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
        if any(name in headers and headers[name] == request.headers.get(asked) for name, asked in conditions.items()):
            return 304, {}, b""
        return 200, headers, body

    def _handler(self):
        publishers = self

        class Handler(BaseHTTPRequestHandler):
            def respond(self):
                url = urlsplit(self.path)
                form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
                source = next(name for name, path in (*PATHS.items(), ("fred", FRED_API)) if url.path.startswith(path))
                query, fields = (dict(parse_qsl(text, keep_blank_values=True)) for text in (url.query, form))
                request = Request(source, self.command, url.path, query, fields, dict(self.headers))
                publishers.requests.append(request)
                request.status, headers, body = publishers._answer(request)
                try:
                    self.send_response(request.status)
                    for name, value in headers.items():
                        self.send_header(name, str(value))
                    self.end_headers()
                    self.wfile.write(body)
                except ConnectionError:
                    pass  # the client has given up

            do_GET = do_POST = respond  # noqa: N815

            def log_message(self, *arguments):
                pass

        return Handler
