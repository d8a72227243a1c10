"""The National Information Center's list of transformations: who absorbed whom, when, and how it was accounted for."""

import polars as pl

from pipelines.errors import InputError
from pipelines.ingest.formats.columns import Kind, Reading, is_empty, typed
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.table import Table
from pipelines.ingest.sources import filings
from pipelines.ingest.sources.observations import DOWNLOAD_AGAIN
from pipelines.ingest.sources.reader import Reader
from warehouse.catalogue import banks

_PREDECESSOR, _SUCCESSOR = "ID_RSSD_PREDECESSOR", "ID_RSSD_SUCCESSOR"
_CODES = {"TRNSFM_CD": "transformation", "ACCT_METHOD": "accounting_method"}
# The same date, as YYYYMMDD and with the month first.
_DATES = ("DT_TRANS", "D_DT_TRANS")


def _header_line(part: Part) -> int | None:
    return part.find_header(lambda keys: {"idrssdpredecessor", "idrssdsuccessor"} <= set(keys))


def _read(part: Part, reading: Reading) -> pl.DataFrame:
    line = _header_line(part) or 1
    table = Table(part, line, [_PREDECESSOR, _SUCCESSOR, *_CODES, *_DATES])
    dated = next((name for name in _DATES if name in table.cells.columns), _DATES[0])
    table.require([dated], line, DOWNLOAD_AGAIN)
    if table.cells.is_empty():
        raise InputError.at(part.place, "the list holds no merger", DOWNLOAD_AGAIN)
    american = Reading(reading.inputs.model_copy(update={"date_order": "month_first"}), reading.warn)
    rows = typed(table, {dated: Kind.DATE, **dict.fromkeys(_CODES, Kind.WHOLE)}, american)
    table.flag(dated, is_empty(table, dated, Kind.DATE), "the date is missing", DOWNLOAD_AGAIN)
    table.raise_problems()
    return rows.rename({dated: "date", **_CODES}).with_columns(
        predecessor=filings.ids(part, table.cells, _PREDECESSOR), successor=filings.ids(part, table.cells, _SUCCESSOR)
    )


READER = Reader(banks.NIC_MERGERS, _header_line, _read)
