"""Worked cases. Filings are in thousands of dollars, and the warehouse in dollars."""

from datetime import date

import pytest

from tests.stand_ins.call_reports import card_bank, put_quarters

NIC = "#ID_RSSD_PREDECESSOR,ID_RSSD_SUCCESSOR,D_DT_TRANS,TRNSFM_CD,ACCT_METHOD,DT_TRANS\n"


def cards(trial, entity, quarter_end, columns="net_charge_offs, opening_balance, quality"):
    where = f"entity = '{entity}' AND product = 'credit_card' AND quarter_end = '{quarter_end}'"
    [row] = trial.rows(f"SELECT {columns} FROM marts.loss_rates WHERE {where}")
    return row if len(row) > 1 else row[0]


@pytest.fixture(scope="module")
def year(new_trial):
    """One bank for each way in which a year to date can go."""
    pushed, late = {"RIAD9106": "20200801"}, {"RIAD9106": "20200501"}
    quarters = ["2019Q4", "2020Q1", "2020Q2", "2020Q3", "2021Q2"]
    steady = [card_bank(1000, 90, income=40), card_bank(1000, 10, income=10), card_bank(1000, 20, income=20)]
    banks = {
        1: [
            card_bank(900, 90, 9, 18),
            card_bank(1100, 12, 2, 33),
            card_bank(1300, 30, 5, 26),
            card_bank(1300, 36, 5),
            card_bank(1300, 50),
        ],
        2: [*steady, card_bank(1000, 7, 1, income=7, **pushed), None],
        3: [*steady, card_bank(1000, 30, income=30, **pushed), None],
        4: [*steady, card_bank(1000, 15, income=16, **late), None],
        5: [*steady, card_bank(1000, 0, income=0, RIAD9106="20200930"), None],
        6: [*steady, card_bank(1000, 17, income=30), None],
        7: [*steady, card_bank(1000, 5, income=8), None],
        8: [None, None, card_bank(500, 4), card_bank(500, 9), None],
        9: [*steady, card_bank(1000, "", late=2000, income=30), None],
        10: [card_bank(0)] * 5,
    }
    filings = {name: {id_: own[at] for id_, own in banks.items() if own[at]} for at, name in enumerate(quarters)}
    return put_quarters(new_trial(), filings).refresh()


def test_a_quarter_is_the_change_in_the_year_to_date(year):
    rates = "net_charge_offs, nco_rate, default_stock_rate, quality"
    assert cards(year, 1, "2020-03-31", rates) == (10_000, 4 * 10 / 1000, 33 / 1100, "as_reported")
    assert cards(year, 1, "2020-06-30", rates) == (15_000, 4 * 15 / 1200, 26 / 1300, "as_reported")


def test_so_are_its_gross_charge_offs_and_recoveries(year):
    gross = "gross_charge_offs, recoveries"
    assert cards(year, 1, "2020-06-30", gross) == (18_000, 3000)
    assert cards(year, 2, "2020-09-30", gross) == (7000, 1000)
    assert cards(year, 1, "2021-06-30", gross) == (None, None)
    query = "SELECT quarters, loss_given_charge_off, note FROM marts.loss_given_charge_off WHERE entity = '1'"
    assert year.rows(query) == [(3, None, "only 3 quarter(s) have gross figures")]


def test_relative_lgd_takes_the_stock_of_the_quarter_before(year):
    """The middle of the three rated quarters is the reference: 0.04 / 0.05 × (33/1100) / (18/900)."""
    assert cards(year, 1, "2020-03-31", "relative_lgd, reference_quarter") == (pytest.approx(1.2), date(2020, 6, 30))


@pytest.mark.parametrize(
    ("entity", "quarter_end", "flow", "quality", "note"),
    [
        (1, "2019-12-31", None, "as_reported", "the filing for 2019Q3 is missing"),
        (1, "2021-06-30", None, "as_reported", "the filing for 2021Q1 is missing"),
        ("all_banks", "2021-06-30", None, "as_reported", "the filing for 2021Q1 is missing"),
        (2, "2020-09-30", 6000, "adjusted", "restarted the year on 2020-08-01, so the flow covers 61 of 92 days"),
        (3, "2020-09-30", 10_000, "doubtful", "but the year was not restarted"),
        (4, "2020-09-30", None, "as_reported", "which the quarter before does not reflect"),
        (5, "2020-09-30", None, "doubtful", "on the quarter's last day"),
        (6, "2020-09-30", -3000, "doubtful", "corrects an earlier one"),
        (7, "2020-09-30", None, "doubtful", "restarted at an unknown date"),
        (8, "2020-06-30", None, "as_reported", "the bank did not file for 2020Q1"),
        (9, "2020-09-30", None, "doubtful", "no charge-offs or recoveries for the product; overdue loans exceed"),
        (10, "2020-09-30", 0, "as_reported", "the filer has no such loans"),
    ],
)
def test_what_breaks_plain_differencing_is_mended_or_explained(year, entity, quarter_end, flow, quality, note):
    *found, written = cards(year, entity, quarter_end, "net_charge_offs, quality, note")
    assert found == [flow, quality]
    assert note in written


def test_a_group_leaves_a_bank_without_a_flow_out_of_both_sums(year):
    """Bank 8 is new. The others lose 15 + 7 × 10 on balances that go from 1,100 + 7,000 to 1,300 + 7,000."""
    balance, rate, note = cards(year, "all_banks", "2020-06-30", "balance, nco_rate, note")
    assert (balance, rate) == (8_800_000, pytest.approx(4 * 85 / 8200))
    assert "leaves out members with 5.7% of the loans" in note


def merged(trial, survivor, absorbed=None, listed=""):
    """Bank 1 loses 1,000 a quarter on 100,000 and earns 2,000. Bank 2 is half its size, and vanishes in 2020Q3."""
    others = {3: card_bank(70_000, 1400, income=2800)}
    before = {1: card_bank(100_000, 2000, income=4000), **(absorbed or {2: card_bank(50_000, 1000, income=2000)})}
    put_quarters(trial, {"2020Q2": before | others, "2020Q3": {1: survivor, 3: card_bank(70_000, 2100, income=4200)}})
    return (trial.put("nic.csv", NIC + listed) if listed else trial).refresh()


RESTATED = card_bank(150_000, 4500, income=9000)
PURCHASED = card_bank(150_000, 3500, income=7000)


@pytest.mark.parametrize(
    ("survivor", "method", "expected"),
    [
        (RESTATED, None, ("common_control", "inferred")),
        (PURCHASED, None, ("purchase", "inferred")),
        (RESTATED, 1, ("common_control", "listed")),
        (PURCHASED, 2, ("purchase", "listed")),
        (RESTATED, 0, ("common_control", "listed")),
    ],
)
def test_a_merger_leaves_the_true_flow(trial, survivor, method, expected):
    merged(trial, survivor, listed="" if method is None else f"2,1,07/01/2020 00:00:00,1,{method},20200701\n")
    assert trial.rows("SELECT absorbed, survivor, accounting, evidence FROM marts.bank_mergers") == [
        ("2", "1", *expected)
    ]
    assert cards(trial, 1, "2020-09-30") == (1_500_000, 150_000_000, "adjusted")
    assert "merger with BANK 2 (2)" in cards(trial, 1, "2020-09-30", "note")
    assert cards(trial, "all_banks", "2020-09-30", "nco_rate") == pytest.approx(0.04)


def test_the_list_outranks_the_data_but_a_contradiction_is_doubtful(trial):
    merged(trial, RESTATED, listed="2,1,,1,2,20200701\n")
    assert cards(trial, 1, "2020-09-30") == (2_500_000, 150_000_000, "doubtful")


def test_a_listed_restatement_is_taken_only_where_the_survivors_figures_bear_it_out(trial):
    """Each of the banks 1, 3, 5 and 7 absorbs the next, which had charged off 1,000 and recovered 100."""
    survivors = {
        1: card_bank(150_000, 4500, 450, income=9000),
        3: card_bank(150_000, 2600, 250, income=9000),
        5: card_bank(150_000, 3500, 350, income=7000),
        7: card_bank(150_000, 3500, 350, income=9000),
    }
    before = {id_: card_bank(100_000, 2000, 200, income=4000) for id_ in survivors}
    before |= {id_ + 1: card_bank(50_000, 1000, 100, income=2000) for id_ in survivors}
    # Bank 1's year is restated, but not for C&I, in which it charged off 5 where bank 2 had 50.
    for bank, charge_offs in ((before[1], 0), (before[2], 50), (survivors[1], 5)):
        bank |= {"RCON1766": 1000, "RIAD4638": charge_offs, "RIAD4608": 0}
    listed = "2,1,,1,1,20200701\n4,3,,1,1,20200701\n6,5,,1,1,20200701\n8,7,,50,0,20200701\n"
    put_quarters(trial, {"2020Q2": before, "2020Q3": survivors}).put("nic.csv", NIC + listed).refresh()
    assert [cards(trial, id_, "2020-09-30", "gross_charge_offs, recoveries, quality") for id_ in survivors] == [
        (1_500_000, 150_000, "adjusted"),
        (600_000, 50_000, "doubtful"),  # too few charge-offs for a restated year
        (1_500_000, 150_000, "doubtful"),  # too little income
        (1_500_000, 150_000, "doubtful"),  # a failure, whatever the income
    ]
    assert cards(trial, "all_banks", "2020-09-30", "gross_charge_offs, recoveries") == (5_100_000, 500_000)
    business = "entity = '1' AND product = 'commercial_industrial' AND quarter_end = '2020-09-30'"
    assert trial.rows(f"SELECT net_charge_offs, quality FROM marts.loss_rates WHERE {business}") == [(5000, "doubtful")]


SMALLER = {2: card_bank(25_000, 500, income=1000), 4: card_bank(25_000, 500, income=1000)}


def test_two_banks_at_once_are_flagged_without_the_list(trial):
    merged(trial, RESTATED, SMALLER)
    assert cards(trial, 1, "2020-09-30") == (2_500_000, 100_000_000, "doubtful")
    assert "may hold another bank's earlier quarters" in cards(trial, 1, "2020-09-30", "note")


@pytest.mark.parametrize("listed", ["2,1,,1,1,20200701\n4,1,,1,1,20200801\n", "2,4,,1,1,20200701\n4,1,,1,1,20200801\n"])
def test_the_list_settles_several_banks_and_chains(trial, listed):
    assert cards(merged(trial, RESTATED, SMALLER, listed), 1, "2020-09-30") == (1_500_000, 150_000_000, "adjusted")


@pytest.mark.parametrize("listed", ["", "2,1,,7,1,20200701\n", "2,1,,1,1,20100701\n", "88,1,,1,1,20200701\n"])
def test_a_bank_whose_loans_did_not_rise_is_left_alone(trial, listed):
    merged(trial, card_bank(100_000, 3000, income=6000), listed=listed)
    assert cards(trial, 1, "2020-09-30") == (1_000_000, 100_000_000, "as_reported")


@pytest.mark.parametrize(
    ("survivor", "listed", "expected", "note"),
    [
        (card_bank(100_000, 3000, income=6000), "2,1,,1,1", (1e6, 100e6), "its loans cannot be traced to this filer"),
        (card_bank(110_000, 3500, income=6500), "88,1,,1,1", (1.5e6, 100e6), "its last filing is missing"),
        (card_bank(105_000, 4500, income=9000), "2,1,,1,1", (1.5e6, 150e6), "only part of the absorbed loans"),
        (card_bank(115_000, 3100, income=6300), "2,1,,50,2", (1.1e6, 150e6), "only part of the absorbed loans"),
        (card_bank(150_000, 4500, income=""), "2,1,,1,0", (2.5e6, 150e6), "nothing shows whether"),
        (card_bank(150_000, 1900, income=7000), "2,1,,1,2", (-1e5, 150e6), "may continue the absorbed filer's"),
    ],
    ids=["subsidiary", "never filed", "loans sold", "failure", "no accounting", "reverse acquisition"],
)
def test_a_listed_merger_that_the_filings_do_not_bear_out_is_doubtful(trial, survivor, listed, expected, note):
    merged(trial, survivor, listed=f"{listed},20200701\n")
    assert cards(trial, 1, "2020-09-30") == (*expected, "doubtful")
    assert note in cards(trial, 1, "2020-09-30", "note")


@pytest.mark.parametrize(
    "listed", ["2,77,,1,1,20200701\n77,1,,1,1,20200701\n", "2,1,,1,1,20200801\n2,1,,1,1,20200802\n"]
)
def test_an_interim_company_or_a_repeated_row_changes_nothing(trial, listed):
    assert cards(merged(trial, RESTATED, listed=listed), 1, "2020-09-30") == (1_500_000, 150_000_000, "adjusted")


def test_relative_lgd_after_a_merger_rests_on_both_banks_overdue_loans(trial):
    merged(trial, RESTATED, {2: card_bank(50_000, 1000, late=3000, income=2000)})
    assert cards(trial, 1, "2020-09-30", "opening_stock_rate, relative_lgd") == (3000 / 150_000, 1)


def test_filers_that_leave_in_their_dozens_are_not_taken_for_mergers(trial):
    leaving = {id_: card_bank(20_000) for id_ in range(10, 70)} | {2: card_bank(50_000, 1000, income=2000)}
    assert merged(trial, PURCHASED, leaving).rows("FROM marts.bank_mergers") == []


def test_a_fall_in_recoveries_is_no_loss_to_rely_on(trial):
    put_quarters(trial, {"2020Q1": {1: card_bank(1000, 0, 30)}, "2020Q2": {1: card_bank(1000, 0, 5)}}).refresh()
    assert cards(trial, 1, "2020-06-30") == (25_000, 1_000_000, "doubtful")


def test_the_same_total_in_other_products_is_no_merger(trial):
    merged(trial, card_bank(100_000, 3000, income=7000, RCON2122=150_000, RCON2170=300_000))
    assert trial.rows("FROM marts.bank_mergers") == []
    assert "total loans jumped" in cards(trial, 1, "2020-09-30", "note")


def test_a_merger_in_a_first_quarter_takes_nothing_off(trial):
    before = {1: card_bank(100_000, 4000, income=8000), 2: card_bank(50_000, 2000, income=4000)}
    put_quarters(trial, {"2019Q4": before, "2020Q1": {1: card_bank(150_000, 1500, income=3000)}}).refresh()
    assert cards(trial, 1, "2020-03-31") == (1_500_000, 150_000_000, "adjusted")


def test_as_of_hides_later_quarters(trial):
    merged(trial, RESTATED).refresh(as_of=date(2020, 8, 1))
    assert trial.rows("SELECT max(quarter_end), (SELECT count(*) FROM marts.bank_mergers) FROM marts.loss_rates") == [
        (date(2020, 6, 30), 0)
    ]
