"""Which series an anchored segment rests on, its breaks, and the level that charge-offs give cards."""

import json

import pytest

from pipelines.calendar_periods import quarter_end, quarters_between
from tests.stand_ins.call_reports import card_bank, put_quarters

CARDS = "portfolio = 'us_all_banks' AND product = 'credit_card'"
BREAK = "breaks in 1988Q1: the default stock goes from 0.30% to 3.00%"


def quarters(first, last):
    return quarters_between(quarter_end(f"{first}Q1"), quarter_end(f"{last}Q4"))


def sums(first, last):
    """Each quarter 20 of cards are charged off and 5 recovered, but 2 in 2009; before 2001, 10. In C&I nothing is.

    Overdue cards are a thirtieth as many before 1991, and overdue C&I loans a tenth as many before 1988.
    """
    records = []
    for end in quarters(first, last):
        recovered, late = 10 if end.year < 2001 else 2 if end.year == 2009 else 5, 30 + end.year % 7
        cards = {"LNCRCD": 1000, "P9CRCD": late if end.year > 1990 else 1, "NACRCD": 0}
        cards |= {"DRCRCDQ": 20, "CRCRCDQ": recovered, "NTCRCDQ": 20 - recovered}
        business = {"LNCI": 1000, "NTCIQ": 2, "P9CI": late if end.year > 1987 else 3, "NACI": 0}
        records.append({"REPDTE": f"{end:%Y%m%d}"} | {f"sum_{name}": one for name, one in (cards | business).items()})
    meta = {"total": 9, "parameters": {"filters": "NOT BKCLASS:(NC OR OI)"}}
    return json.dumps({"meta": meta, "data": [{"data": record} for record in records]})


def fed(names, first, last, stock=lambda year: 4 + year % 3):
    rows = (f"{end.year}-{end.month - 2:02}-01,3,{stock(end.year)}\n" for end in quarters(first, last))
    return f"observation_date,{names}\n{''.join(rows)}"


@pytest.fixture(scope="module")
def project(new_trial):
    trial = new_trial().put("fdic.json", sums(1984, 2010)).put("fed.csv", fed("CORCCACBS,DRCCLACBS", 2003, 2010))
    trial.put("sound.csv", fed("CORSFRMACBN,DRSFRMACBN", 2003, 2010))
    trial.put("broken.csv", fed("CORSFRMACBS,DRSFRMACBS", 1995, 2010, lambda year: 20 if year < 2000 else 2))
    return trial.put("short.csv", fed("CORBLACBS,DRBLACBS", 2009, 2010)).refresh()


def test_card_stocks_that_were_not_collected_are_left_out(project):
    assert project.rows(
        "SELECT DISTINCT default_stock_rate, relative_lgd, note LIKE '%only a few filers then gave them%' "
        "FROM marts.loss_rates WHERE product = 'credit_card' AND quarter_end < '1991-01-01'"
    ) == [(None, None, True)]


def test_length_alone_does_not_choose_a_series(project):
    sources = dict(project.rows("SELECT product, source FROM marts.segments"))
    assert "CORCCACBS" in sources["credit_card"]
    assert "CORSFRMACBN" in sources["residential"]
    assert "FDIC" in sources["commercial_industrial"]


def test_a_break_is_reported_for_its_series_and_for_a_segment_that_rests_on_it(project):
    found = project.rows("SELECT product, message FROM marts.warnings WHERE message LIKE '%breaks in%'")
    assert {(product, message.partition(" of the loans")[0]) for product, message in found} == {
        (
            None,
            "The fed series of all_banks in residential breaks in 2000Q1: the default stock goes from 20.00% to 2.00%",
        ),
        (None, f"The fdic series of all_banks in commercial_industrial {BREAK}"),
        ("commercial_industrial", f"Its series {BREAK}"),
    }


def test_the_yearly_loss_given_charge_off(project):
    query = "SELECT gross_charge_offs, recoveries, loss_given_charge_off FROM marts.loss_given_charge_off"
    assert project.rows(f"{query} WHERE year IN (2008, 2009)") == [(80e3, 20e3, 0.75), (80e3, 8e3, 0.9)]


def test_in_the_second_edition_it_replaces_the_placeholder_where_it_spans_a_cycle(trial, project):
    """From 2001 to 2010, 800 are charged off and 9 × 20 + 8 recovered."""
    anchor = f"SELECT long_run_lgd, long_run_source FROM marts.downturn_lgd WHERE {CARDS}"
    assert project.rows(anchor) == [(0.9, "placeholder")]
    trial.put("fed.csv", project.inbox / "fed.csv").put("fdic.json", sums(1995, 2010))
    put_quarters(trial, {f"2009Q{at}": {1: card_bank(1000, 9 * at, at, late=30)} for at in (1, 2, 3, 4)})
    trial.configure("edition = 2")
    assert trial.refresh().rows(anchor) == [(pytest.approx(1 - 188 / 800), "loss_given_charge_off")]
    assert "undiscounted, and leaves out costs" in trial.warnings()
    assert trial.value(f"SELECT file_name FROM marts.lineage WHERE {CARDS} AND role = 'anchor'") == "fdic.json"
    assert trial.rows(anchor.replace("us_all_banks", "us_top_100")) == [(0.9, "placeholder")]
