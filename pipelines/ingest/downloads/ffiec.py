"""The FFIEC's bulk Call Reports, which an ASP.NET form gives out one quarter at a time."""

import io
import re
import zipfile
from collections.abc import Sequence
from datetime import date, timedelta
from html.parser import HTMLParser

from pipelines import clock
from pipelines.calendar_periods import quarter_end, quarter_name, quarters_between
from pipelines.ingest.downloads.client import Client, DownloadError, NotOfferedError, Reply
from pipelines.ingest.downloads.publisher import Calendar, File, Publisher
from pipelines.ingest.sources import call_report
from pipelines.settings import Downloads

FIRST_QUARTER = date(2001, 3, 31)

_PAGE = "/public/PWS/DownloadBulkData.aspx"
_FIELD = "ctl00$MainContentHolder$"
_PRODUCT = {f"{_FIELD}ListBox1": "ReportingSeriesSinglePeriod"}
_PERIODS = f"{_FIELD}DatesDropDownList"
_RECENT = 8
# The site lists earlier quarters too, but is reported to answer with an empty zip for 30 of them.
_ALL_OFFERED_FROM = date(2009, 9, 30)
# Banks have 30 to 35 days to file. Until then a quarter would lack some, which would pass for mergers.
_CALENDAR = Calendar(months=3, days=45)
# The site builds the zip before it answers.
_PATIENCE = 10


class _Form(HTMLParser):
    def __init__(self, page: Reply) -> None:
        super().__init__()
        self.hidden: dict[str, str] = {}
        self.periods: dict[date, str] = {}
        self._in_periods = False
        self._option: str | None = None
        self.feed(page.body.decode("utf-8", "replace"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name: value or "" for name, value in attrs}
        if tag == "input" and attributes.get("type", "").lower() == "hidden" and "name" in attributes:
            self.hidden[attributes["name"]] = attributes.get("value", "")
        if tag == "select":
            self._in_periods = attributes.get("name") == _PERIODS
        self._option = attributes.get("value") if tag == "option" and self._in_periods else None

    def handle_data(self, data: str) -> None:
        if self._option is not None and (label := re.fullmatch(r"(03|06|09|12)/3[01]/(20\d\d)", data.strip())):
            self.periods[quarter_end(f"{label[2]}Q{int(label[1]) // 3}")] = self._option


def complete_quarters() -> list[date]:
    return quarters_between(FIRST_QUARTER, clock.today() - timedelta(days=_CALENDAR.days))


def _wanted(settings: Downloads, quarters: list[date]) -> list[date]:
    """The newest first, as they matter most."""
    first = quarter_end(settings.call_reports_from) if settings.call_reports_from else None
    return [quarter for quarter in quarters if quarter >= first][::-1] if first else quarters[::-1][:_RECENT]


def _is_empty_zip(body: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(body)) as archive:
            return not any(one.file_size and one.filename.lower() != "readme.txt" for one in archive.infolist())
    except zipfile.BadZipFile:
        return False


def _file(quarter: date, form: _Form | None) -> File:
    def fetch(client: Client) -> Reply:
        absent = NotOfferedError if quarter < _ALL_OFFERED_FROM else DownloadError
        if form is None or quarter not in form.periods:
            raise absent(f"the site does not offer {quarter_name(quarter)}")
        client.pause()
        choice = {_PERIODS: form.periods[quarter], f"{_FIELD}FormatType": "TSVRadioButton"}
        button = {"__EVENTTARGET": "", "__EVENTARGUMENT": "", f"{_FIELD}TabStrip1$Download_0": "Download"}
        reply = client.post(_PAGE, form.hidden | _PRODUCT | choice | button, _PATIENCE)
        if _is_empty_zip(reply.body):
            raise absent("the reply is an empty zip")
        return reply

    name = f"call_reports_{quarter_name(quarter)}.zip"
    return File(name, _PAGE, call_report.READER, quarter, _CALENDAR, fetch)


def _files(settings: Downloads) -> list[File]:
    return [_file(quarter, None) for quarter in _wanted(settings, complete_quarters())]


def _offered(client: Client, settings: Downloads, quarters: Sequence[date]) -> list[File]:
    first_page = _Form(client.get(_PAGE))
    if not first_page.hidden:
        raise DownloadError("the reply is not the FFIEC's download form")
    form = _Form(client.post(_PAGE, first_page.hidden | _PRODUCT | {"__EVENTTARGET": f"{_FIELD}ListBox1"}))
    complete = [quarter for quarter in complete_quarters() if quarter in form.periods]
    if not complete:
        raise DownloadError("the FFIEC's download form lists no quarter")
    return [_file(quarter, form) for quarter in quarters or _wanted(settings, complete)]


FFIEC = Publisher(
    "ffiec",
    "the FFIEC",
    _files,
    _offered,
    by_quarter=True,
    by_hand="download each quarter as Call Reports, Single Period, tab-delimited,",
    instead="For the years before 2009Q3, set [downloads] fdic_banks or y9c_from.",
)
