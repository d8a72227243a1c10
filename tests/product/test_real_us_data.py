"""The Federal Reserve's series beside the FDIC's sums, the NIC's mergers and holding companies' filings, all real."""

import io
import zipfile
from datetime import date

import pytest

BANKS = ("785259", "4210227", "875954", "24668", "667757", "112837", "2253891")


def of_some_banks(path):
    """The same zip with only those banks' rows, since whole quarters take seconds."""
    kept = io.BytesIO()
    with zipfile.ZipFile(path) as whole, zipfile.ZipFile(kept, "w") as cut:
        for name in whole.namelist():
            lines = whole.read(name).splitlines(keepends=True)
            starts = (b'"IDRSSD"', b"\t", *(f"{bank}\t".encode() for bank in BANKS))
            cut.writestr(name, b"".join(line for line in lines if line.startswith(starts)))
    return kept.getvalue()


@pytest.fixture(scope="module")
def project(new_trial, real_data):
    trial = new_trial().configure("edition = 2")
    (trial.inbox / "fed").symlink_to(real_data / "inbox" / "fed")
    (trial.inbox / "us").symlink_to(real_data / "other" / "us")
    for day in ("09302011", "12312011", "09302022", "12312022"):
        [path] = (real_data / "inbox" / "call_report").glob(f"*{day}*")
        trial.put(path.name, of_some_banks(path))
    return trial.refresh()


SUMS = "source = 'fdic' AND entity = 'all_banks' AND product = 'credit_card'"


def test_no_card_figure_rests_on_a_stock_before_1991(project):
    cards = "product = 'credit_card'"
    first = "min(quarter_end) FILTER (default_stock_rate NOT NULL), min(quarter_end) FILTER (relative_lgd NOT NULL)"
    assert project.rows(f"SELECT {first} FROM marts.loss_rates WHERE {cards}") == [
        (date(1991, 3, 31), date(1991, 6, 30))
    ]
    assert project.value(f"SELECT min(year) FROM marts.annual_history WHERE {cards}") == 1991
    [(stock, rate)] = project.rows(
        f"SELECT default_stock_rate, nco_rate FROM marts.loss_rates WHERE {SUMS} AND quarter_end = '1991-03-31'"
    )
    assert (stock, rate) == pytest.approx((0.0181, 8 * 1_463_049 / (142_060_147 + 137_356_816)), abs=5e-5)
    assert "CORCCACBS" in project.value(
        f"SELECT source FROM marts.segments WHERE portfolio = 'us_all_banks' AND {cards}"
    )
    assert "breaks in" not in project.warnings()


@pytest.mark.parametrize(
    ("first", "last", "loss"),
    [(2006, 2006, 1 - 0.185), (2009, 2009, 1 - 0.077), (2001, 2025, 0.831), (2008, 2010, 0.906)],
)
def test_the_industrys_card_recoveries(project, first, last, loss):
    pooled = "weighted_avg(loss_given_charge_off, gross_charge_offs)"
    query = f"SELECT {pooled} FROM marts.loss_given_charge_off WHERE {SUMS} AND year BETWEEN {first} AND {last}"
    assert project.value(query) == pytest.approx(loss, abs=5e-4)


def test_they_anchor_the_federal_reserves_card_series(project):
    [(lgd, source, note)] = project.rows(
        "SELECT long_run_lgd, long_run_source, note FROM marts.segments "
        "WHERE portfolio = 'us_all_banks' AND product = 'credit_card'"
    )
    assert (lgd, source) == (pytest.approx(0.831, abs=5e-4), "loss_given_charge_off")
    assert "FDIC records of all_banks over 2001-2025" in note


@pytest.mark.parametrize(
    ("entity", "product", "quarter_end", "accounting", "flows"),
    [
        # From the filings: construction charge-offs for the year stayed 0, and so did recoveries.
        ("4210227", "construction", "2011-12-31", "purchase", (0, 0, 0)),
        # Charge-offs went from 5,539 to 7,880, and cannot hold the absorbed bank's 7,141; recoveries 1,317 to 3,736.
        ("667757", "commercial_industrial", "2022-12-31", "purchase", (-78_000, 2_341_000, 2_419_000)),
        ("112837", "credit_card", "2022-12-31", "common_control", (1_019_147_000,)),
    ],
)
def test_listed_mergers_restate_only_what_the_filings_bear_out(
    project, entity, product, quarter_end, accounting, flows
):
    when = f"source = 'call_report' AND quarter_end = '{quarter_end}'"
    listed = f"SELECT accounting FROM marts.bank_mergers WHERE {when} AND survivor = '{entity}' AND absorbed_loans > 0"
    assert project.value(listed) == accounting
    [found] = project.rows(
        "SELECT net_charge_offs, gross_charge_offs, recoveries FROM marts.loss_rates "
        f"WHERE {when} AND entity = '{entity}' AND product = '{product}'"
    )
    assert found[: len(flows)] == flows


@pytest.mark.parametrize(
    ("entity", "rate", "quarter", "relative"),
    [
        ("1073757", 0.00665, date(2001, 12, 31), date(1998, 9, 30)),
        ("1120754", 0.00648, date(1998, 12, 31), date(1998, 12, 31)),
    ],
    ids=["Bank 4", "Bank 5"],
)
def test_two_of_the_banks_in_tables_1_and_2_of_rma_2005(project, entity, rate, quarter, relative):
    assert project.rows(
        "SELECT peak_nco_rate / 4, peak_nco_quarter, peak_relative_lgd_quarter "
        "FROM marts.peak_quarters_between('1991-01-01', '2004-09-30') "
        f"WHERE entity = '{entity}' AND product = 'commercial_industrial'"
    ) == [(pytest.approx(rate, abs=5e-6), quarter, relative)]
