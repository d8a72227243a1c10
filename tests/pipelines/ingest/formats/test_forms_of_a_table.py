"""An ordinary file gives the same rows as a clean one, or a refusal that names the cause."""

import gzip
import io
from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from pipelines.demo.file_forms import workbook, zipped
from pipelines.errors import InputError
from pipelines.ingest.formats import dates, numbers

HEADER = "facility_id,product,default_date,ead"
CLEAN = f"{HEADER}\n007,prêt,2020-01-31,1234.5\n008,prêt,2020-02-03,99\n"
EXPECTED = [("007", "prêt", date(2020, 1, 31), 1234.5), ("008", "prêt", date(2020, 2, 3), 99)]


def parquet():
    data = io.BytesIO()
    pl.DataFrame(EXPECTED, schema=HEADER.split(","), orient="row").write_parquet(data)
    return data.getvalue()


def dated(first, second):
    return CLEAN.replace("2020-01-31", first).replace("2020-02-03", second)


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "separate accents": CLEAN.replace("ê", "e\u0302"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace("1234.5", "1.234,5"),
    "spaces between thousands": CLEAN.replace(",", ";").replace("1234.5", "1\xa0234,500 €"),
    "currency and thousands": CLEAN.replace("1234.5", '"$1,234.50" '),
    "currency codes": CLEAN.replace("1234.5", "CHF 1'234.50").replace("99", "99 CHF"),
    "a footer": CLEAN + "\n2 rows selected.\nEnd of report\n",
    "Oracle's timestamps": dated("31-JAN-20 12.00.00.000000 AM", "03-FEB-20 04.30.00 PM"),
    "padding": CLEAN.replace(",", " , "),
    "titles and blank rows": f'Defaults, as of June\n"Draft\n\n{CLEAN}\n,,,\n  \n',
    "headings as words": CLEAN.replace(HEADER, "Facility ID,PRODUCT,DefaultDate,EAD"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "stated delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "day first": dated("31/01/2020", "03/02/2020"),
    "month first": dated("1/31/2020", "2/3/2020 4:00 PM"),
    "named months": dated("31JAN2020", '"February 3, 2020"'),
    "compact dates": dated("20200131", "2020-02-03T23:30:00-05:00"),
    "spreadsheet dates": dated("43861", "43864"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"folder/export.txt": CLEAN.encode()}),
    "second sheet": workbook({"Notes": [["Read me"]], "Data": [["Title"], [], HEADER.split(","), *EXPECTED]}),
    "Parquet": parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_rows_come_out(read, form):
    assert read(FORMS[form]).select(HEADER.split(",")).rows() == EXPECTED


@pytest.mark.parametrize(("form", "said"), [("Windows-1252", "'prêt'"), ("spreadsheet dates", "counted from 1900")])
def test_what_had_to_be_assumed_is_said(read, form, said):
    read(FORMS[form])
    assert said in read.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (dated("01/02/2020", "03/02/2020"), r"line 2, column default_date: '01/02/2020' may have .* date_order"),
        (dated("31/01/2020", "02/13/2020"), r"line 3, column default_date: .* differ in their order"),
        (dated("2020-02-30", "2020-02-03"), r"line 2, column default_date: '2020-02-30' is not a date"),
        (dated("2020-01-31", "9999-12-31"), r"line 3, column default_date: '9999-12-31' is not a date"),
        (CLEAN.replace("1234.5", '"1,234"'), r"line 2, column ead: '1,234' may have .* decimal_mark"),
        (CLEAN.replace(",", ";").replace("1234.5", "1.234"), r"line 2, column ead: '1.234' may have"),
        (CLEAN.replace("99", '"9,9"'), r"line 3, column ead: .* differ in their decimal mark"),
        (CLEAN.replace("99", "NaN"), r"line 3, column ead: 'NaN' is not a number"),
        (CLEAN.replace("99", "1e999"), r"line 3, column ead: '1e999' is not a number"),
        (CLEAN.replace("99", "99%"), r"line 3, column ead: '99%' is not a number"),
        (CLEAN.replace("99", "NULL"), r"line 3, column ead: the value is missing"),
        (CLEAN.replace("1234.5", "1,234.5"), r"line 2, column ead: the row has 5 cell"),
        (CLEAN[:-10], r"line 3, column ead: the row has 3 cell"),
        (CLEAN.replace("007,", '"007,'), r"line 2: a quoted value is not closed"),
        (CLEAN.replace("007", '"0\n07"').replace("99", "x"), r"line 4, column ead: 'x'"),
        (f"{HEADER},remark\n1,a,2020-01-01,1,\n2,a,,1,Total loss\n", r"line 3, column default_date: the value is"),
        (f"{HEADER},currency\n1,a,2020-01-01,€5,USD\n", r"line 2, column ead: '€5' is in another currency"),
        (f"{HEADER},cure_balance\n1,a,2020-01-01,$5,£1\n", r"column cure_balance: '£1' is in another currency"),
        (CLEAN.replace("1234.5", "1,2").replace("99", "x"), r"(?s)line 2.* the row has 5 cell.*line 3.*'x' is not"),
        (CLEAN + "009,,,1333.5\n", r"line 4, column product: the value is missing"),
        (CLEAN.replace("ead", "ead,EAD").replace("5\n", "5,1\n").replace("99", "99,1"), r"two columns are headed ead"),
        (CLEAN.encode() + b"009,pr\xeat,2020-01-01,1\n", r"line 4: the text is not valid UTF-8"),
        (CLEAN.replace("prêt", "Ипотека").encode("cp1251"), r"line 2: the text is neither .* encoding"),
        (CLEAN.replace("007,prêt", "007,pr\têt"), r"line 2, column product: .* control character"),
        (gzip.compress(CLEAN.encode())[:-12], r"damaged"),
        (FORMS["second sheet"][:-100], r"damaged"),
        (parquet()[:-20], r"damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_unclear_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_settings_settle_what_is_open_but_not_what_is_evident(read):
    unclear = dated("01/02/2020", "03/02/2020").replace("1234.5", '"1,234"')
    assert read(unclear, date_order="month_first", decimal_mark=",").select("default_date", "ead").row(0) == (
        date(2020, 1, 2),
        1.234,
    )
    evident = read(FORMS["day first"], date_order="month_first", decimal_mark=",")
    assert evident.select(HEADER.split(",")).rows() == EXPECTED
    assert read(CLEAN.replace("prêt", "按揭").encode("big5"), encoding="big5")["product"][0] == "按揭"


def test_a_slip_does_not_overrule_a_setting(read):
    read(FORMS["day first"], date_order="month_first")
    assert "'31/01/2020' contradicts [inputs] date_order" in read.warnings[0]
    rows = "".join(f'{number},a,2020-01-01,"1,234"\n' for number in range(20))
    with pytest.raises(InputError, match=r"line 22, column ead: '12,50' contradicts .* would change 20 other cells"):
        read(f'{HEADER}\n{rows}x,a,2020-01-01,"12,50"', decimal_mark=".")


def test_settings_that_do_not_fit_a_file_are_pointed_out(read):
    content = f"{HEADER},discount_rate\n1,a,2020-01-01,1,0.05\n"
    read(content, per_cent_columns=["discount_rate"], columns={"defaults": {"status": "State"}})
    assert "no value is above 1" in read.warnings[0]
    assert "has no column 'State'" in read.warnings[1]


def test_lakhs_and_long_quoted_cells(read):
    assert read(f'{HEADER},remark\n1,a,2020-01-01,"₹1,00,000","{"x" * 200_000}"\n')["ead"].item() == 100_000


def test_a_stored_number_is_never_reread_with_a_decimal_comma(read):
    content = workbook({"Data": [HEADER.split(","), ["1", "loan", date(2020, 1, 1), 1.234]]})
    assert read(content, decimal_mark=",")["ead"].item() == 1.234


def test_text_in_a_workbook_is_no_stored_number(read):
    content = workbook({"Data": [HEADER.split(","), ["1", "loan", date(2020, 1, 1), "250.000"]]})
    assert read(content, decimal_mark=",")["ead"].item() == 250_000
    with pytest.raises(InputError, match="decimal_mark"):
        read(content)


def test_parquet_as_a_data_frame_library_writes_it(read):
    row = {"facility_id": 1001.0, "product": "loan", "default_date": date(2020, 1, 1), "ead": 5.0}
    others = {"discount_rate": float("nan"), "age": timedelta(3), "hash": b"\xff", "tags": ["a"]}
    pl.DataFrame([row | others]).write_parquet(data := io.BytesIO())
    assert read(data.getvalue()).select("facility_id", "ead", "discount_rate", "line").row(0) == ("1001", 5, None, 1)


def test_the_setting_of_the_decimal_mark_bears_on_text_alone_in_parquet(read):
    row = {"facility_id": "1", "product": "loan", "default_date": date(2020, 1, 1)}
    for ead, expected in ((1.234, 1.234), (Decimal("1.234"), 1.234), ("1,234", 1.234), ("1.234,5", 1234.5)):
        pl.DataFrame([row | {"ead": ead}]).write_parquet(data := io.BytesIO())
        assert read(data.getvalue(), decimal_mark=",")["ead"].item() == expected
    assert read.warnings == []


def test_a_formulas_error_is_no_empty_cell(read):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet("Data")
        sheet.write_row(2, 1, [*HEADER.split(","), "discount_rate"])
        sheet.write_row(3, 1, ["1", "loan", "2020-01-01", 5])
        sheet.write_formula(3, 5, "=1/0", value="#DIV/0!")
    with pytest.raises(InputError, match=r"file \[Data\], line 4, column discount_rate: '#ERROR'"):
        read(data.getvalue())


@given(st.integers(-(10**13), 10**13), st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ",")]))
def test_any_amount_survives_any_style(cents, style):
    grouping, mark = style
    text = f"{abs(cents) // 100:,}".replace(",", grouping) + f"{mark}{abs(cents) % 100:02}"
    apart = numbers.take_apart(pl.Series([f"({text})" if cents < 0 else text]))
    assert apart.select(numbers.proves(mark).alias("proof"), numbers.value(mark).alias("value")).row(0) == (
        True,
        cents / 100,
    )


@given(st.dates(date(1940, 1, 1), date(2039, 12, 31)))
def test_any_date_survives_any_style(day):
    for style in ("%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%y", "%d-%b-%y", "%B %d, %Y"):
        assert dates.readings(day.strftime(style)).day_first == day
    assert dates.readings(f"{day.month}/{day.day}/{day.year}").month_first == day
