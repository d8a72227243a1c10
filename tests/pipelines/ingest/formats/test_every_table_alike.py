"""Each ordinary form, on defaults, cash flows and an annual history alike; and the limits."""

import csv
import gzip
import io
from datetime import date

import polars as pl
import pytest
import xlsxwriter
import xlwt

from pipelines.demo.file_forms import workbook, zipped
from pipelines.errors import InputError

TABLES = {
    "defaults": [
        ["facility_id", "product", "default_date", "ead", "status", "discount_rate"],
        ["007", "prêt", date(2020, 1, 31), 1234.5, "closed", 0.05],
        ["008", "prêt", date(2020, 2, 3), 99.0, "open", 0.125],
    ],
    "cash flows": [
        ["facility_id", "date", "kind", "amount", "source"],
        ["007", date(2020, 1, 31), "recovery", 1234.5, "prêt"],
        ["007", date(2020, 2, 3), "recovery", -99.0, "prêt"],
    ],
    "annual history": [
        ["product", "year", "default_rate", "lgd", "exposure"],
        ["prêt", 2019, 0.05, 0.125, 1234.5],
        ["prêt", 2020, 0.125, 0.05, 99.0],
    ],
}


def text(rows, delimiter=",", amount=str, rate=str, day=str, word=str, heading=str):
    def cell(value):
        if isinstance(value, float):
            return amount(value) if abs(value) > 1 else rate(value)
        return (
            day(value) if isinstance(value, date) else word(value) if value in ("closed", "open", "recovery") else value
        )

    written = io.StringIO()
    csv.writer(written, delimiter=delimiter).writerows([map(heading, rows[0]), *(map(cell, row) for row in rows[1:])])
    return written.getvalue()


def european(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def with_total(rows, label):
    return [*rows, [label, *(1135.5 if isinstance(value, float) else "" for value in rows[1][1:])]]


def old_workbook(rows):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(
                number, column, value, xlwt.easyxf(num_format_str="YYYY-MM-DD" if isinstance(value, date) else None)
            )
    book.save(data)
    return data.getvalue()


def parquet(rows):
    pl.DataFrame(rows[1:], schema=rows[0], orient="row").write_parquet(data := io.BytesIO())
    return data.getvalue()


FORMS = {
    "UTF-8": text,
    **{name: lambda rows, name=name: text(rows).encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")},
    **{f"delimiter {mark!r}": lambda rows, mark=mark: text(rows, mark) for mark in ";\t|"},
    "decimal commas": lambda rows: text(rows, ";", amount=european, rate=european),
    "thousands": lambda rows: text(rows, amount="{:,.2f}".format),
    "currency and brackets": lambda rows: text(
        rows, amount=lambda value: f"${value:,.2f}" if value > 0 else f"(${-value})"
    ),
    "per cent": lambda rows: text(rows, rate=lambda value: f"{100 * value}%"),
    "case and spacing": lambda rows: text(
        rows, word=lambda word: f" {word.upper()} ", heading=lambda name: name.title().replace("_", " ")
    ),
    "titles and blanks": lambda rows: "Export of 1 June\n\n" + text(rows).replace("\r\n", "\r\n\r\n"),
    **{
        label: lambda rows, label=label: text(with_total(rows, label)) for label in ("Total", "GRAND TOTAL:", "Average")
    },
    "short total": lambda rows: text(rows) + "Total,1333.5\n",
    **{
        style: lambda rows, style=style: text(rows, day=lambda day: day.strftime(style))
        for style in ("%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%Y%m%d")
    },
    "Excel dates": lambda rows: text(rows, day=lambda day: (day - date(1899, 12, 30)).days),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "zip": lambda rows: zipped({"export.csv": text(rows).encode()}),
    "xlsx": lambda rows: workbook({"Cover": [["Read me"]], "Data": [["Title"], *with_total(rows, "Total")]}),
    "xls": old_workbook,
    "Parquet": parquet,
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("form", FORMS)
def test_the_form_changes_nothing(read, table, form):
    headings, *rows = TABLES[table]
    assert read(FORMS[form](TABLES[table])).select(headings).rows() == list(map(tuple, rows))


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("encoding", ["big5", "gb18030"])
def test_chinese_encodings_by_setting(read, table, encoding):
    content = text(TABLES[table]).replace("prêt", "按揭")
    assert read(content.encode(encoding), encoding=encoding).equals(read(content))


def test_a_facility_named_total_is_no_total_and_all_products_are(read):
    assert read("facility_id,product,default_date,ead\nTotal SA,loan,2020-01-01,5").height == 1
    assert read("product,year,obligors\nloan,2020,5\nTotal,2020,5")["product"].to_list() == ["loan"]
    assert "1 row(s) are not used, first line 3: it is a total" in read.warnings[0]


def test_per_cent_by_setting_leaves_a_stated_sign_alone(read):
    content = "product,year,default_rate,lgd\nloan,2019,0.01,45\nloan,2020,0.02,0.5%"
    assert read(content, per_cent_columns=["lgd"]).select("default_rate", "lgd").rows() == [(0.01, 0.45), (0.02, 0.005)]


def stray_cell():
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "x")
        sheet.write(1_000_000, 16_000, "x")
    return data.getvalue()


HEADER = "facility_id,date,kind,amount"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: gzip.compress(bytes(3_000_000)), "unpacks to over 2 MB.*max_unpacked_megabytes"),
        (lambda: zipped({"a": bytes(1_500_000), "b": bytes(1_500_000)}), "unpacks to over 2 MB"),
        (lambda: f"{HEADER}\n1,2020-01-01,cost,{'1' * 1_000_001}\n", "line 2: the line is over 1,000,000 bytes"),
        (lambda: HEADER + "," * 10_000 + "\n", "over 10,000 columns"),
        (stray_cell, "a sheet reaches to the cell WQK1000001"),
    ],
    ids=["gzip", "zip", "line", "columns", "sheet"],
)
def test_the_limits(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content(), max_unpacked_megabytes=2)


def test_the_limit_on_a_files_size(trial, moodys_file):
    assert (
        "max_file_megabytes"
        in trial.configure("[inputs]\nmax_file_megabytes = 0.0001").put("m.csv", moodys_file).refusal()
    )
