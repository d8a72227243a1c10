"""Simulated rows as the bytes of a file. No clock enters, so a second demo writes the same bytes."""

import csv
import io
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import TypeAlias

import polars as pl
import xlsxwriter

from pipelines.demo.economy import QUARTERS
from pipelines.ingest.formats.parts import SYNTHETIC_MARK

Rows: TypeAlias = Iterable[Sequence[object]]

NOTICE = f"{SYNTHETIC_MARK}: simulated figures in a publisher's layout"


def marked_csv(table: pl.DataFrame, separator: str = ",") -> bytes:
    return table.with_columns(pl.lit(True).alias(SYNTHETIC_MARK)).write_csv(separator=separator).encode()


def rows_as_csv(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def fred_rows(series: Mapping[str, Sequence[float]]) -> Rows:
    starts = [date(year, 3 * quarter - 2, 1) for year, quarter in QUARTERS]
    return [(NOTICE,), (), ("observation_date", *series), *zip(starts, *series.values(), strict=True)]


def world_bank_csv(code: str, periods: Iterable[str], values: Iterable[float]) -> bytes:
    header = ["Country Name", "Country Code", "Series Name", "Series Code", *periods]
    return rows_as_csv([header, ["Hong Kong SAR, China", "HKG", NOTICE, code, *values]])


def workbook(sheets: Mapping[str, Rows]) -> bytes:
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        book.set_properties({"created": datetime(2025, 1, 1, tzinfo=UTC)})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return data.getvalue()


def zipped(members: Mapping[str, bytes]) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()
