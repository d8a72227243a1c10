"""What `lgd check` suggests for tables that nothing recognises. The tables are invented."""

import re
import tomllib
from datetime import date

import duckdb
import pytest

from pipelines.cli import strange_tables
from pipelines.demo.file_forms import workbook
from pipelines.errors import Place, Problem

LOANS = """LoanNumber,LoanOriginalAmount,ChargeOffDate,GrossLoss,LoanStatus,BorrowerRate
101,5000,,0.00,Current,0.11
102,7000,2021-03-15,4000.50,Charged off,0.19
103,9000,,0.00,Current,0.12
104,2000,2021-04-15,900.00,Defaulted,0.21
"""


@pytest.fixture
def advice(trial, capsys):
    def advice(content, name="export.csv"):
        strange_tables.advise(trial.put(name, content), [trial.inbox], [Problem(Place(name), "", "")])
        return capsys.readouterr().out

    return advice


def settings_in(said):
    return "".join(re.findall(r"(?ms)^\[inputs.*?\n\n", said))


def query_in(said):
    return re.search(r"(?ms)^select.*?\n\n", said)[0]


def test_a_file_is_not_taken_for_its_namesake_in_a_folder(trial, advice):
    trial.put("2020/export.csv", "colour,size\nred,1\n")
    said = advice(LOANS)
    assert ("ChargeOffDate" in said, "colour" in said) == (True, False)


def test_the_printed_settings_make_the_manuals_files_readable(trial, root):
    page = (root / "docs" / "inputs.md").read_text(encoding="utf-8")
    accounts, postings = re.findall(r"```csv\n(.*?)```", page, re.DOTALL)[:2]
    trial.put("accounts.csv", accounts).put("postings.csv", postings)
    checked = trial.lgd("check", str(trial.inbox))
    assert (checked.returncode, trial.settings_file.exists()) == (1, False)
    assert "nothing recognises this file" in checked.stderr
    assert re.search(r"```text\n(postings.csv has.*?)```", page, re.DOTALL)[1] in checked.stdout
    trial.configure("[workout]\ndiscount_rate = 0.05\n" + settings_in(checked.stdout)).refresh()
    assert dict(trial.rows("SELECT facility_id, lgd FROM marts.realized_lgd")) == pytest.approx(
        {"00417": (10_000 + (1050 - 6300) / 1.05) / 10_000, "00982": (5000 - 4200 / 1.05) / 5000}
    )


@pytest.mark.parametrize(
    "header",
    [
        "facilityRef;productType;dateOfDefault;origBalance;exposureAtDefault",
        "ACCTNO;PRODCD;DFLT_DT;ORIG_BAL;BAL_AT_DEF",
        "FACILITY;PRODUCT;DEFAULT_;LIMIT;EAD",
        "Nº Contrato;Modalidade;Data da Inadimplência;Valor Original;Saldo Devedor",
        "賬號;產品;違約日期;其他;違約餘額",
        'Loan #;"Product ""code""";NPL date;Credit limit;O/S',
    ],
)
def test_headings_in_several_styles(advice, read, header):
    content = f"{header}\n0417;card;2021-03-15;900.5;700.5\n0418;loan;2021-04-20;800.5;600.5\n"
    rows = read(content, **tomllib.loads(settings_in(advice(content)))["inputs"])
    assert rows.select("facility_id", "product", "default_date", "ead").row(0) == (
        ("0417", "card", date(2021, 3, 15), 700.5)
    )


@pytest.mark.parametrize(
    ("content", "table", "columns"),
    [
        (
            "CUSTNO|ACCTNO|PRODCD|ASOFDT|CURR_BAL|DPD\n" + "".join(f"9|100{n}|CC|20210131|8.5|{n}\n" for n in range(5)),
            "snapshots",
            {"facility_id": "ACCTNO", "product": "PRODCD", "date": "ASOFDT", "balance": "CURR_BAL"}
            | {"days_past_due": "DPD"},
        ),
        (
            "Segment,FY,No. of Borrowers,No. of Defaults,Avg LGD\nSME,2019,1000,20,0.4\nSME,2020,1100,40,0.5\n",
            "annual_history",
            {"product": "Segment", "year": "FY", "obligors": "No. of Borrowers", "defaults": "No. of Defaults"}
            | {"lgd": "Avg LGD"},
        ),
        (
            workbook({"S": [["Book at year end"], ["Prod", "Exposure", "ProbabilityOfDefault"], ["card", 50, 0.01]]}),
            "exposures",
            {"product": "Prod", "ead": "Exposure", "pd": "ProbabilityOfDefault"},
        ),
    ],
    ids=["one month", "years", "a sheet with a title"],
)
def test_the_nearest_table(advice, content, table, columns):
    assert tomllib.loads(settings_in(advice(content)))["inputs"]["columns"] == {table: columns}


def test_a_gap_cannot_be_pasted_unseen(advice):
    said = advice("facility_id,product,default_date,first,second\n1,card,2021-03-15,5.5,6.5\n")
    assert 'ead = ???  # gap: perhaps "first", "second"' in said
    with pytest.raises(tomllib.TOMLDecodeError):
        tomllib.loads(settings_in(said))


def test_a_near_miss_is_mapped_to_the_table_that_its_refusal_names(advice):
    rows = "".join(
        f"card,retail,2020,2020-0{month}-17,{one},5{month}.5\n" for month, one in ((1, 925), (5, 925), (6, 608))
    )
    assert "nearest to the book table" in advice("product,prodtype,year,month,actual,predicted\n" + rows)


def test_a_list_of_all_loans_needs_a_query(advice, trial, monkeypatch):
    said = advice(LOANS)
    monkeypatch.chdir(trial.inbox)
    assert "Save this query as export.lgd.sql" in said
    assert '-- "BorrowerRate" as discount_rate,  -- weak guess' in said
    assert re.findall(r'(?m)^(".*") = (\S+)', said) == [('"Charged off"', '"closed"'), ('"Defaulted"', "???")]
    with pytest.raises(duckdb.ParserException):
        duckdb.sql(query_in(said))
    result = duckdb.sql(query_in(said).replace("???", "'consumer'"))
    assert result.select("facility_id, product, default_date, ead").fetchall() == [
        (102, "consumer", date(2021, 3, 15), 4000.5),
        (104, "consumer", date(2021, 4, 15), 900),
    ]


def test_without_a_header_an_id_that_recurs_monthly_shows_snapshots(advice, trial, monkeypatch):
    rows = (
        f"2019-06-30|{one}|2021-0{month}-28|{one - month}.5{'|' * 8}\n" for one in (701, 702) for month in (1, 2, 3)
    )
    said = advice("".join(rows), "tape.txt")
    monkeypatch.chdir(trial.inbox)
    assert "nearest to the snapshots table" in said
    assert "??? as days_past_due" in said
    assert duckdb.sql(query_in(said).replace("???", "0")).fetchall()[0] == (701, 0, date(2021, 1, 28), 700.5, 0)


def test_nothing_is_suggested_without_grounds(advice):
    said = advice("name,city,age\nAda,Lyon,31\nBo,Oslo,45\n")
    assert re.search(r"city +text +2 +'Lyon', 'Oslo'", said)
    assert "near none of your tables" in said
    assert "[inputs" not in said
    for content in (b"%PDF-1.4\na,b\n1,2\n", "A note.\n", '{"a": 1}', "series,date,value\ngdp,never,1\n"):
        assert advice(content) == ""
