"""What a query can read, and how its cells are typed."""

import gzip
import io
import shutil
import zipfile
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter

from pipelines.errors import InputError
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.sources import READERS
from pipelines.settings import Inputs
from warehouse.archive import Archive

SERIES = "select 's' series, d date, v as value from "
TEXT = "d,v\n2020-01-31,1.5\n2020-02-29,2\n"


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.csv", content)
    return packed.getvalue()


def workbook(**sheets):
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return packed.getvalue()


def parquet(**columns):
    packed = io.BytesIO()
    pl.DataFrame(columns).write_parquet(packed)
    return packed.getvalue()


DAYS = [date(2020, 1, 31), date(2020, 2, 29)]
ROWS = [["A title"], ["d", "v"], [DAYS[0], 1.5], [DAYS[1], 2]]


@pytest.mark.parametrize(
    ("source", "files"),
    [
        ("'a.csv'", {"a.csv": TEXT}),
        ('"é [1].txt" as t', {"é [1].txt": ("Título\n" + TEXT.replace(",", ";").replace(".", ",")).encode("utf-16")}),
        ("'a.gz'", {"a.gz": gzip.compress(TEXT.encode())}),
        ("'a.zip'", {"a.zip": zipped(a=TEXT)}),
        ("'a.zip/b*'", {"a.zip": zipped(a="x,y\n1,2\n", b=TEXT)}),
        ("'a.xlsx'", {"a.xlsx": workbook(Only=ROWS)}),
        ("'*.xlsx/My rows'", {"a.xlsx": workbook(**{"Cover": [["Notes"]], "My rows": ROWS})}),
        ("'a.parquet' where a.v > 0", {"a.parquet": parquet(d=[*DAYS, None], v=[1.5, 2, float("nan")])}),
        ("read_parquet(['a', 'b'])", {"a": parquet(d=DAYS[:1], v=[Decimal("1.5")]), "b": parquet(v=[2], d=DAYS[1:])}),
        ("'set/'", {"set/d=2020-01-31/part-0.parquet": parquet(v=[1.5]), "set/d=2020-02-29/part-0.csv": "v\n2\n"}),
        ("'**/*.csv'", {"a.csv": "d,v\n2020-01-31,1.5\n", "x/y/b.csv": "v,d,more\n2,2020-02-29,x\n"}),
        ("read_csv(\n'a.txt.gz', -- (\ndelim = '|', header := false, names = ['d', 'v']) t",
         {"a.txt.gz": gzip.compress(b"2020-01-31|1.5\n2020-02-29|2\n")}),
        ("read_csv('a', sep = ';', decimal_separator = ',', dateformat = '%m/%d/%Y')",
         {"a": "d;v\n01/31/2020;1,500\n02/29/2020;2\n"}),
    ],
)  # fmt: skip
def test_every_container_can_stand_after_from(trial, ask, source, files):
    for name, content in files.items():
        trial.put(name, content)
    found = ask(f"-- 说明\nselect 's' series, d + 0 date, v * 2 as value from {source};")
    assert found["date", "value", "file_name"].rows() == [(DAYS[0], 3, "q.lgd.sql"), (DAYS[1], 4, "q.lgd.sql")]
    assert set(ask.statuses.values()) == {"read"}
    assert not ask.warnings


def test_paths_start_at_the_querys_folder_and_a_star_stays_in_its_own(trial, ask):
    trial.put("x/a.csv", "v\n1\n").put("x/deep/b.csv", "v\n2\n").put("c.csv", "v\n3\n").put("x/.hidden.csv", "v\n4\n")
    assert ask.values("'*'", name="x/q.lgd.sql") == [1]
    assert ask.statuses["c.csv"] == "not_recognised"
    assert ask.values("'../c.csv'", name="x/q.lgd.sql") == [3]


@pytest.mark.parametrize("source", ["'m/*.csv'", "read_csv('m/*.csv')", "read_csv('m/*.csv', filename = true)"])
def test_a_files_name_is_a_column(trial, ask, source):
    trial.put("x/m/2020-01-31.csv", "v\n1\n").put("x/m/2020-02-29.csv", "v\n1\n")
    found = ask(f"select filename series, filename[3:12] date, v as value from {source}", name="x/q.lgd.sql")
    assert found["series", "date"].rows() == [("m/2020-01-31.csv", DAYS[0]), ("m/2020-02-29.csv", DAYS[1])]


def test_the_same_bytes_and_the_same_query_count_once(trial, ask):
    trial.put("a.csv", TEXT).put("a (1).csv", TEXT).put("r.lgd.sql", SERIES + "'a*.csv'").put("z.csv", TEXT)
    assert ask(SERIES + "'a*.csv'").height == 2
    assert ask.warnings == [
        "q.lgd.sql reads a (1).csv, and not a.csv, which is a copy of it. Remove one of them.",
        "z.csv is not read by itself, since it is a copy of a (1).csv, which a query reads.",
    ]
    assert ask.statuses["r.lgd.sql"] == ask.statuses["z.csv"] == "duplicate"


def test_a_download_is_read_though_a_query_reads_a_copy_of_it(trial, ask):
    trial.put("a.csv", "series,date,value\ns,2020-01-31,1\n")
    ask.downloads = {"download:a.csv": Archive(trial.archive).take(trial.inbox / "a.csv")}
    assert sorted(ask("select 't' series, date, value from '*'")["series"]) == ["s", "t"]


@pytest.mark.parametrize("folder", ["plain", "it's [a] b=1*"])
def test_a_lost_or_damaged_result_is_made_again_from_the_archive(tmp_path, trial, folder):
    trial = type(trial)(tmp_path / folder)
    trial.put("a.csv", TEXT).put("q.lgd.sql", SERIES + "'a.csv' natural join read_csv('a.csv')")
    files, read = trial.survey(Reading(Inputs(), print))
    [result] = tmp_path.rglob("result.parquet")
    result.write_bytes(parquet(series=["s"], date=DAYS[:1], value=[9]))
    (trial.inbox / "a.csv").unlink()
    [reader] = [reader for reader in READERS if reader.name in files["readers"]]
    assert read(reader)["value"].to_list() == [1.5, 2]


def test_a_stated_form_of_time_is_followed_and_a_path_may_be_in_double_quotes(trial, ask):
    trial.put("a.txt", "d,v\n01/02/2020 10:00,1\n")
    found = ask(
        """select 's' series, d::date date, v as value from read_csv("a.txt", timestampformat='%d/%m/%Y %H:%M')"""
    )
    assert found["date"].to_list() == [date(2020, 2, 1)]


def test_a_file_that_a_query_reads_is_not_read_by_itself(trial, ask):
    trial.put("series.csv", "series,date,value\ns,2020-01-31,1\ns,2020-02-29,2\n").put("defaults.csv", "least\n2\n")
    found = ask("select s.* from 'series.csv' s, 'defaults.csv' where value >= least")
    assert found["value"].to_list() == [2]
    assert ask.files.filter(file_name="defaults.csv")["readers", "note"].row(0) == (None, "read by q.lgd.sql")


def test_a_workbooks_other_tables_are_not_left_out_in_silence(trial, ask):
    trial.put("a.xlsx", workbook(Rows=ROWS, Rates=[["series", "date", "value"], ["r", DAYS[0], 1]]))
    assert "Name one of: 'a.xlsx/Rows', 'a.xlsx/Rates'" in ask.refusal(SERIES + "'a.xlsx'")
    ask(SERIES + "'a.xlsx/Rows'")
    assert "these tables are not used: a.xlsx/Rates" in ask.warnings[0]
    assert ask("from 'a.xlsx/Rates'", name="rates.lgd.sql").height == 3
    assert not ask.warnings


@pytest.mark.parametrize("source", ["'a.csv'", "read_csv('a.csv')"])
def test_the_last_row_has_a_say_in_a_columns_type(trial, ask, source):
    """DuckDB by itself looks at 20,480 rows."""
    trial.put("a.csv", "id,day,v,long\n" + "7,08/01/2007,1,1\n" * 30_000 + "007,09/01/2007,1.5,12345678901234567891\n")
    sql = f"select id || ' ' || long series, strptime(day, '%m/%d/%Y') date, sum(v) as value from {source} group by all"
    assert sorted(ask(sql)["series", "date", "value"].rows()) == [
        ("007 12345678901234567891", date(2007, 9, 1), 1.5),
        ("7 1", date(2007, 8, 1), 30_000),
    ]


def test_read_csv_loses_no_row_in_silence(trial, ask):
    trial.put("a.csv", "x|1\n#y|2\nz|3\n")
    assert ask.values("read_csv('a.csv', header = false)", "column1") == [1, 2, 3]
    assert not ask.warnings
    ask.values("read_csv('a.csv', header = false, ignore_errors = true)", "column1")
    assert "is told to leave out the rows that it cannot read" in ask.warnings[0]


def test_a_column_that_the_query_does_not_name_still_counts_in_a_pivot(trial, ask):
    trial.put("a.csv", "k,v,名\na,1,甲\na,2,乙\n".encode("big5"))
    assert sorted(ask.values("'a.csv' pivot (sum(v) for k in ('a' as total))", "total", encoding="big5")) == [1, 2]


def test_only_the_latest_version_of_a_delta_table_is_read(trial, ask, reference):
    shutil.copytree(reference / "exports" / "delta-table" / "inbox" / "flows", trial.inbox / "flows")
    direct = ask(table="cash_flows")["amount"].sum()
    assert ask("select * replace (2 * amount as amount) from 'flows'", table="cash_flows")["amount"].sum() == 2 * direct
    assert "hidden" in ask.statuses.values()


def test_an_id_with_a_point_stays_as_written(trial, ask):
    trial.put("a.csv", "loan,v\n12.1,5\n12.10,6\n")
    sql = "select loan facility_id, 'p' product, '2020-01-31' default_date, v ead from 'a.csv'"
    assert sorted(ask(sql, table="defaults")["facility_id"]) == ["12.1", "12.10"]


@pytest.mark.parametrize(
    ("content", "inputs", "expected"),
    [
        ("x,v\na,1.234\nb,5\n", {}, [1.234, 5]),
        ("x;v\na;1.234\nb;5,5\n", {}, [1234, 5.5]),
        ("x;v\na;1.234\nb;5\n", {"decimal_mark": ","}, [1234, 5]),
        ('x,v\na,"1,234.5"\nb,-.5\n', {}, [1234.5, -0.5]),
        ("x,v\na,NA\nb,?\nc, 3 \n", {"empty_values": ["?"]}, [-1, -1, 3]),
        ("x,v\na,\n", {}, [-1]),
        (workbook(A=[["v"], [1.234]]), {"decimal_mark": ","}, [1.234]),
    ],
    ids=range(7),
)
def test_numbers_are_read_as_the_file_means_them(trial, ask, content, inputs, expected):
    trial.put("a", content)
    assert ask.values("'a'", "coalesce(v + 0, -1)", **inputs) == expected


@pytest.mark.parametrize(
    ("files", "sql", "said"),
    [
        ({}, "select 1,\nfrom from", "q.lgd.sql [SQL], line 2: syntax error"),
        ({"a.csv": TEXT}, "select d,\n\n  w from 'a.csv'", "line 3: Binder Error: Referenced column \"w\""),
        ({"a.csv": TEXT}, "select w from 'a.csv'", "'a.csv' has: d, v."),
        ({"a.csv": TEXT}, "from read_csv(\n'a.csv'\n)\nselect (v || 'x')::int", "line 4: Conversion Error"),
        ({"a.csv": TEXT}, "select 1\nfrom 'b.csv'", "line 2: no file in the inbox matches 'b.csv'"),
        ({}, "select * from loans", "there is no table loans. Put a file's name in single quotes. For a database"),
        ({"a.csv": TEXT}, "from 'a.csv'", "no table has the columns of its result: d, v."),
        ({"a.csv": TEXT}, "select d date, v as value from 'a.csv'", "q.lgd.sql, column series: this looks like"),
        ({"a.csv": TEXT}, "select 's' series, d date, v as value, 1 AS VALUE from 'a.csv'", "two columns of this"),
        ({"a.csv": TEXT + "soon,3\n"}, SERIES + "'a.csv'", "q.lgd.sql, row 3 of its result, column date"),
        ({"a.csv": TEXT}, "select 's' series, d date, 0 / (v - 2) as value from 'a.csv'", "row 2 of its result"),
        ({"a.csv": TEXT + "2020-03-31,1,5\n"}, SERIES + "'a.csv'", "a.csv, line 4, column v: the row has 3 cell(s)"),
        ({"a.csv": TEXT + "2020-03-31,1,5\n"}, SERIES + "read_csv('a.csv', columns={d:'date',v:'real'})", "line 1"),
        ({"a.csv": TEXT, "b.csv": "d,w\n2020-03-31,1\n"}, SERIES + "'*.csv'", "b.csv, column v: the column is missing"),
        ({"a.csv": "d,v,V\n2020-01-31,1,2\n"}, SERIES + "'a.csv'", "two columns have this heading"),
        ({"a.csv": "d;v\n2020-01-31;1.234\n"}, SERIES + "'a.csv'", "a.csv, column v: its numbers, such as 1.234"),
        ({"a.csv": "d;v\n2020-01-31;1.234 €\n"}, SERIES + "'a.csv'", "1.234 € is text, whose point may separate"),
        ({"a.csv": "d,v\n01/02/2020,1\n"}, "select year(d) from 'a.csv'", "cast it, or use strptime"),
        ({"a.csv": "d,v\n01/02/2020,1\n"}, SERIES + "read_csv('a.csv')", "date_order"),
        ({"a.pdf": "%PDF-1.4"}, SERIES + "'a.pdf'", "it is a PDF document, which a query cannot read"),
        ({"a.csv": TEXT}, SERIES + "read_csv('a.csv', names = ['d', 'v'])", "Give header = true or false"),
        ({"a.csv": "d,名\n1,2\n".encode("big5")}, "select 名 from 'a.csv'", "[inputs] encoding"),
        ({}, "select 1 a,\nif(range < 900000, '1', 'x')::int b from range(1000000)", "line 2: Conversion Error"),
        ({}, "from 'q.lgd.sql'", "a query cannot read another query"),
    ],
)  # fmt: skip
def test_an_error_names_the_query_and_its_line_or_row(trial, ask, files, sql, said):
    for name, content in files.items():
        trial.put(name, content)
    refusal = ask.refusal(sql)
    assert said in refusal
    assert "q.lgd.sql" in refusal
    assert str(trial.root) not in refusal


def test_a_fault_in_the_sql_does_not_get_its_file_refused_too(trial, ask):
    trial.put("defaults.csv", "facility_id,product\n1,a\n")
    with pytest.raises(InputError) as caught:
        ask("selec * from 'defaults.csv'")
    assert [problem.place.file_name for problem in caught.value.problems] == ["q.lgd.sql"]


def test_a_wide_file_is_unpivoted_and_a_heading_may_hold_a_quote(trial, ask):
    trial.put("a.csv", 'date,"6"" pipe",b\n2020-01-31,1,2.5\n')
    found = ask("with a as (from 'a.csv') unpivot a on columns(* exclude date) into name series value value")
    assert found["series", "value"].rows() == [('6" pipe', 1), ("b", 2.5)]


@pytest.mark.parametrize("source", ["'a.csv'", "read_csv('a.csv', skip = 1)"])
def test_the_mark_of_synthetic_data_carries_to_the_result(trial, ask, source):
    trial.put("a.csv", "synthetic_demo_data\n" + TEXT)
    assert ask(SERIES + source)["synthetic"].all()
    assert ask.files["synthetic"].to_list() == [True, True]
    trial.put("a.csv", "real data\n" + TEXT)
    assert not ask()["synthetic"].any()


def test_real_tapes(trial, ask, real_data):
    tapes = real_data / "other" / "tapes"
    if not tapes.is_dir():
        pytest.skip("LGD_TEST_DATA has no other/tapes")
    trial.put("prosper_loans.csv", tapes / "prosper_loans.csv")
    found = ask(
        """select LoanNumber facility_id, 'consumer' product, ClosedDate default_date, LP_GrossPrincipalLoss ead,
            LP_GrossPrincipalLoss - LP_NetPrincipalLoss + LP_NonPrincipalRecoverypayments recoveries
        from 'prosper_loans.csv' where LP_GrossPrincipalLoss > 0""",
        table="defaults",
    )
    assert found.height == 385
    trial.put("fannie.txt.gz", tape := tapes / "fannie_mae_2007Q3_performance.txt.gz")
    found = ask(
        """select column00 series, strptime(column01, '%m/%d/%Y') date, column04 as value
        from read_csv('fannie.txt.gz', delim = '|', header = false) where column04 > 0"""
    )
    rows = [line.split("|") for line in gzip.decompress(tape.read_bytes()).decode().splitlines()]
    expected = [(row[0], date(int(row[1][6:]), int(row[1][:2]), 1), float(row[4] or 0)) for row in rows]
    assert found["series", "date", "value"].rows() == [row for row in expected if row[2] > 0]
