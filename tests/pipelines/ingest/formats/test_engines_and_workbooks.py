"""Parquet as other engines write it, and workbooks whose cells do not show what they hold."""

import io
import struct
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
import xlwt

from pipelines.demo.file_forms import workbook, zipped
from pipelines.errors import InputError
from pipelines.ingest.formats import foreign, parquet

HEADER = ["facility_id", "product", "default_date", "ead", "discount_rate"]
DAY, DAY_SINCE_1904 = date(2021, 3, 15), 42808


def stored(int96=False, **columns):
    row = {"facility_id": ["1"], "product": ["loan"], "default_date": [DAY], "ead": [5]} | columns
    pq.write_table(pa.table(row), data := io.BytesIO(), use_deprecated_int96_timestamps=int96, store_schema=False)
    return data.getvalue()


@pytest.mark.parametrize("vast", [0, 1 << 27])
def test_int96_is_an_instant_of_any_year(read, monkeypatch, vast):
    monkeypatch.setattr(parquet, "VAST_GROUP_BYTES", vast)
    start, end = datetime(2021, 3, 14, 16, tzinfo=UTC), datetime(9999, 12, 30, 16, tzinfo=UTC)
    rows = read(stored(int96=True, default_date=[start], end_date=[end]), time_zone="Asia/Hong_Kong")
    assert rows.select("default_date", "status").row(0) == (DAY, "open")


def test_unmarked_text_and_stored_ids(read):
    assert read(stored(product=["按揭".encode("big5")]), encoding="big5")["product"].item() == "按揭"
    assert read(stored(facility_id=[b"\x00\xff"]))["facility_id"].item() == "00ff"
    assert read(stored(facility_id=[Decimal("1400.000")]))["facility_id"].item() == "1400"
    assert read(stored(end_date=pa.array([2**31 - 1], pa.date32())))["status"].item() == "open"
    for ids in ([9007199254740993.0], pa.array([16777217.0], pa.float32())):
        with pytest.raises(InputError, match="a float has rounded"):
            read(stored(facility_id=ids))


def test_ids_are_repaired_where_that_is_certain(read):
    written = ['="007"', "'008", "9.0", "1.2345678E7", "\uff11\uff10", "12E34", "1.000", "4.10"]
    content = "facility_id;product;default_date;ead\n" + "".join(f"{one};loan;{DAY};5\n" for one in written)
    assert read(content)["facility_id"].to_list() == ["007", "008", "9", "12345678", "10", "12E34", "1.000", "4.10"]
    with pytest.raises(InputError, match="'4,12346E\\+15' is an id that a spreadsheet"):
        read(content.replace("4.10", "4,12346E+15"))


def test_a_long_id_in_a_workbook_must_be_text(read):
    assert read(workbook({"D": [HEADER, ["4123456789012340", "loan", DAY, 5]]}))["facility_id"][0] == "4123456789012340"
    with pytest.raises(InputError, match="a spreadsheet or a float has rounded"):
        read(workbook({"D": [HEADER, [4123456789012340, "loan", DAY, 5]]}))


def xlsx(value, column=4):
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        book.add_worksheet("Empty")
        sheet = book.add_worksheet("D")
        sheet.write_row(2, 1, HEADER)
        sheet.write_row(3, 1, ["1", "loan", str(DAY), 5])
        sheet.write_formula(3, 1 + column, "=0.02+0.03", value=value)
    return data.getvalue()


def xls(rate):
    book = xlwt.Workbook()
    book.dates_1904, sheet = True, book.add_sheet("D")
    for line, row in enumerate([HEADER, ["1", "loan", DAY_SINCE_1904, 5, rate]]):
        for column, value in enumerate(row):
            sheet.write(line, column, value)
    book.save(data := io.BytesIO())
    return data.getvalue()


def ods(rate):
    def row(cells, last=""):
        text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(text.format, cells))}{last}</table:table-row>"

    spaces = (f'xmlns:{one}="urn:oasis:names:tc:opendocument:xmlns:{one}:1.0"' for one in ("office", "table", "text"))
    rows = '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>' + row(HEADER)
    rows += row(["1", "loan", DAY, 5], f'<table:table-cell table:formula="of:=0.05" {rate}/>')
    content = (
        f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
        f'<table:table table:name="D">{rows}</table:table></office:spreadsheet></office:body></office:document-content>'
    )
    kind = b"application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": b"<manifest/>", "content.xml": content.encode()})


def xlsb():
    """The fewest records that make a workbook, after Microsoft's [MS-XLSB]."""

    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        at = struct.pack("<II", column, 0)
        return record(6, at + text(value)) if isinstance(value, str) else record(5, at + struct.pack("<d", value))

    sheet = record(129) + record(148, struct.pack("<4I", 0, 1, 0, 4)) + record(145)
    for line, row in enumerate([HEADER, ["1", "loan", DAY_SINCE_1904, 5, 0.05]]):
        sheet += record(0, struct.pack("<I", line) + bytes(13)) + b"".join(map(cell, range(5), row))
    book = record(131) + record(153, b"\x01" + bytes(11)) + record(143)
    book += record(156, struct.pack("<II", 0, 1) + text("rId1") + text("D")) + record(144) + record(132)
    link = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    return zipped(
        {
            "_rels/.rels": link.format(kinds + "officeDocument", "xl/workbook.bin").encode(),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": link.format(kinds + "worksheet", "worksheets/sheet1.bin").encode(),
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )


@pytest.mark.parametrize(
    "content", [xlsx(0.05), xls(0.05), ods('office:value-type="float" office:value="0.05"'), xlsb()], ids=range(4)
)
def test_each_kind_of_workbook_with_its_own_origin_of_days(read, content):
    assert read(content).select("default_date", "discount_rate").row(0) == (DAY, 0.05)


@pytest.mark.parametrize(
    ("content", "place"),
    [
        (xlsx(0), "line 4, column discount_rate"),
        (xlsx("", column=1), "line 4, column product"),
        (xls(xlwt.Formula("0.02+0.03")), "line 2, column discount_rate"),
        (ods(""), "line 4, column discount_rate"),
    ],
    ids=range(4),
)
def test_a_formula_without_a_value_is_refused(read, content, place):
    with pytest.raises(InputError, match=f"{place}: the formula has no computed value"):
        read(content)


def test_dates_that_are_part_text_are_refused_only_if_they_split_at_the_twelfth(read):
    rows = [HEADER, ["1", "loan", "15/03/2021", 5], ["2", "loan", date(2021, 3, 9), 5]]
    with pytest.raises(InputError, match="swapped day and month"):
        read(workbook({"D": rows}))
    assert read(workbook({"D": [*rows, ["3", "loan", date(2021, 3, 19), 5]]})).height == 3


def test_other_formats_are_named():
    starts = {b"\n<html><body>": "HTML", b"Obj\x01\x04": "Avro", b"SQLite format 3\0": "SQLite", b"ORC\n": "ORC"}
    starts[b'<?xml version="1.0"?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'] = "Excel 2003"
    assert all(name in foreign.format_of(start) for start, name in starts.items())
    assert foreign.format_of(b"ORCHARD,product\n1,2") is None
