"""The National Information Center's list of transformations: who absorbed whom, when, and how it was accounted for."""

import polars as pl

from pipelines.ingest.formats.batches import checked_batches
from pipelines.ingest.formats.body import Body
from pipelines.ingest.formats.columns import Kind, Reading, is_empty
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.sources import filings
from pipelines.ingest.sources.observations import DOWNLOAD_AGAIN, bad_file
from pipelines.ingest.sources.reader import Reader
from warehouse.catalogue import banks

_PREDECESSOR, _SUCCESSOR = "ID_RSSD_PREDECESSOR", "ID_RSSD_SUCCESSOR"
_CODES = {"TRNSFM_CD": "transformation", "ACCT_METHOD": "accounting_method"}
# The same date, as YYYYMMDD and with the month first.
_DATES = ("DT_TRANS", "D_DT_TRANS")


def _header_line(part: Part) -> int | None:
    return part.find_header(lambda keys: {"idrssdpredecessor", "idrssdsuccessor"} <= set(keys))


def _read(part: Part, reading: Reading) -> pl.DataFrame:
    body = Body(part, _header_line(part) or 1, [_PREDECESSOR, _SUCCESSOR, *_CODES, *_DATES])
    dated = next((name for name in _DATES if name in body.headings), _DATES[0])
    body.require([dated], DOWNLOAD_AGAIN)

    def check(table: Batch, rows: pl.DataFrame) -> None:
        table.flag(dated, is_empty(table, dated, Kind.DATE), "the date is missing", DOWNLOAD_AGAIN)

    kinds = {dated: Kind.DATE, **dict.fromkeys(_CODES, Kind.WHOLE), _PREDECESSOR: Kind.TEXT, _SUCCESSOR: Kind.TEXT}
    american = Reading(reading.inputs.model_copy(update={"date_order": "month_first"}), reading.warn)
    rows = pl.concat(checked_batches(body, kinds, american, check))
    if rows.is_empty():
        raise bad_file(part.place, "the list holds no merger")
    ids = {"predecessor": filings.ids(part, rows, _PREDECESSOR), "successor": filings.ids(part, rows, _SUCCESSOR)}
    return rows.drop(_PREDECESSOR, _SUCCESSOR).rename({dated: "date", **_CODES}).with_columns(**ids)


READER = Reader(banks.NIC_MERGERS, _header_line, _read)
