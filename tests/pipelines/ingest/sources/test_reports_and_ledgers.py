"""Printed reports, the totals that they state, and ledgers' ways to write an amount."""

import pytest

from pipelines.errors import InputError

HEADER = "facility_id|date|kind|amount\n"
FIRST, SECOND = "1|2022-03-15|recovery|600.50\n1|2022-03-15|cost|100\n", "2|2022-09-20|recovery|400\n"
FLOWS = HEADER + FIRST + SECOND
AMOUNTS = [600.5, 100, 400]
EXPOSURES = "facility_id,product,ead,pd\nE1,loan,1000,0.01\nE2,loan,3000,0.01\n"


def barred(text):
    return "".join(f"|{line}|\n" for line in text.splitlines())


REPORTS = {
    "psql": HEADER + "-----+-----+---+---\n" + FIRST + SECOND + "(3 rows)\n",
    "MySQL": f"+---+---+\n{barred(HEADER)}+---+---+\n{barred(FIRST + SECOND)}+---+---+\n3 rows in set (0.01 sec)\n",
    "pages": f"Flows of 5 May   Page 1\n{HEADER}{FIRST}Page 1 of 2\n\fFlows of 5 May   Page 2\n{HEADER}====\n{SECOND}",
    "two results": f"{HEADER}{FIRST}(2 rows affected)\n{HEADER}{SECOND}(1 row affected)\n",
    "trailer with a sum": f"HDR|20240105|X\n{FLOWS}TRL|000003|1100.50\n",
    "trailer in cents": f"{FLOWS}TRL|20240105|3|000110050\n",
    "padded trailer": f"{FLOWS}T|3||\n",
    "subtotals with stars": barred(f"{HEADER}{FIRST}*|||700.50\n{SECOND}*|||400\n**|||1100.50"),
    "net total": f"{FLOWS}Total|||900.50\n",
    "filled total": f"{FLOWS}TOTAL|2022-12-31|recovery|1100.50\n",
    "count with a label": f"{FLOWS}Record count|3||\n",
    "named fields": f"{FLOWS}TRAILER|COUNT=3|SUM=1100.50\n",
    "SQL*Plus": f"{FLOWS}\n3 rows selected.\n\nElapsed: 00:00:00.01\n",
    "a note with a figure": f"{FLOWS}Note: 7 records were left out\n",
}


@pytest.mark.parametrize("name", REPORTS)
def test_only_the_tables_own_rows_are_read(read, name):
    assert read(REPORTS[name])["amount"].to_list() == AMOUNTS
    assert all("row(s) are not used" in warning for warning in read.warnings)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{FLOWS}1,234 rows selected.\n", "line 5: the footer counts 1,234 rows, and 3 stand above it"),
        (f"{FLOWS}共 2 筆\n", "the footer counts 2 rows"),
        (f"{FLOWS}TRL|4|1100.50\n", "the trailer states '4'"),
        (f"{FLOWS}TRL|3|1000.00\n", "the trailer states '1000.00', .* adding up to 1,100.50"),
        (f"{FLOWS}Total|||1500\n", "the total is '1500', but the 3 rows add up to 1,100.50"),
        (f"{FLOWS}|||1500\n", "looks like a total of '1500'"),
        (f"{FLOWS}|||77\n", "line 5, column facility_id: the value is missing"),
        (f"{FLOWS}ORA-01555: snapshot too old\n", "broke off with the error 'ORA-01555"),
        (f"{FLOWS}Msg 1205, Level 13, State 51\nRerun the transaction now.\n", "broke off with the error"),
        (f"{EXPOSURES}Total,loan,9000,0.01\n", "looks like a total of '9000'"),
        (f"{EXPOSURES}E3,Total,9000,0.01\n", "looks like a total of '9000'"),
        (f"{FLOWS}Total (4 rows)|||1100.50\n", "the footer counts 4 rows"),
        ("series,date,value\na,2020-01-01,1\n(2 rows)\n", "the footer counts 2 rows"),
    ],
    ids=range(13),
)
def test_an_export_that_was_cut_off_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_total_counts_ignored_postings_and_a_lower_one_is_a_warning(read):
    assert read(f"{FLOWS}2|2022-09-21|WO|50\nTotal|||1150.50\n", kinds={"WO": "ignore"}).height == 3
    assert not any("the total is" in warning for warning in read.warnings)
    assert read(f"{FLOWS}Total|||800\n").height == 3
    assert "the total is '800', but the 3 rows add up to 1,100.50" in read.warnings[-1]


def test_only_its_figure_makes_a_filled_row_a_total(read):
    for last, rows in (
        ("合計,loan,4000,0.01", 2),
        (",,4000,0.01", 2),
        (",loan,4000,0.01", 2),
        ("Total,loan,7,0.01", 3),
    ):
        assert read(EXPOSURES + last).height == rows
    assert "are named Total, but are no sum" in read.warnings[-1]
    assert read(f"{EXPOSURES}Total loans,loan,4000,0.01\n(2 rows)").height == 2
    assert read("facility_id,product,ead,pd\n,loan,5,0.01\n,loan,5,0.01\n,loan,10,0.01").height == 3
    assert read("series,date,value\nTRL,2020-01-01,1").height == 1


def ledger(*rows):
    return HEADER + "".join(f"1|2022-03-15|{row}\n" for row in rows)


def test_credits_and_debits_are_those_of_the_loans_account(read):
    rows = ledger("recovery|1.600,50 CR", "recovery|50,00DR", "cost|DR 100", "cost|20 C", "drawing|R$ 7 D")
    assert read(rows)["amount"].to_list() == [1600.5, -50, 100, -20, 7]
    assert read(ledger("recovery|600 CR", "cost|100", "cost|20 CR"))["amount"].to_list() == [600, 100, -20]
    with pytest.raises(InputError, match=r"'50 CR' is marked and '600' .* is not"):
        read(ledger("recovery|600", "recovery|50 CR"))
    with pytest.raises(InputError, match="'-50 CR' is not a number"):
        read(ledger("recovery|-50 CR"))


def test_dashes_dots_and_wide_digits(read):
    rows = ledger("cost|-", "cost|$ -", "cost|\u2014", "cost|\uff11\uff12\uff0e\uff15", "cost|5-")
    assert read(rows)["amount"].to_list() == [0, 0, 0, 12.5, -5]
    assert "3 cell(s) like '-' hold a dash, and were read as zero" in read.warnings[0]
    for cell, fault in ((".", "the value is missing"), ("10²", "is not a number")):
        with pytest.raises(InputError, match=fault):
            read(ledger(f"cost|{cell}"))
    with pytest.raises(InputError, match="column lgd: '-' is not a number"):
        read("product,year,default_rate,lgd\nloan,2020,0.01,-")


@pytest.mark.parametrize("encoding", ["big5", "gb18030", "utf-16-le", "utf-16", "shift_jis"])
def test_mapped_headings_are_matched_after_decoding(read, encoding):
    headings = {"facility_id": "口座", "date": "日期", "kind": "功能", "amount": "金額"}
    content = "|".join(headings.values()) + "\n" + FIRST + SECOND
    rows = read(content.encode(encoding), encoding=encoding, columns={"cash_flows": headings})
    assert rows["amount"].to_list() == AMOUNTS
