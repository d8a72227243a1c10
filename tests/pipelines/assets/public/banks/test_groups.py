"""Groups of banks, banks as portfolios, the peak views, and the checks that warn."""

from datetime import date

import pytest

from pipelines.calendar_periods import quarter_end, quarter_name, quarters_between
from tests.stand_ins.call_reports import card_bank, put_quarters

SETTINGS = """
[peer_groups]
peers = [1, "0002", 777]
[portfolios.ours]
entity = 1
long_run_lgd = { credit_card = 0.8 }
[portfolios.theirs]
entity = "peers"
products = ["credit_card"]
"""


def lender(at, peak_cards, peak_business):
    """Loses 10 a quarter on 1,000 of each product, but 50 in its peak. The late cards halve before quarter 10."""
    so_far = range(at - at % 4, at + 1)
    cards, business = (sum(50 if when == peak else 10 for when in so_far) for peak in (peak_cards, peak_business))
    others = {"RCON1766": 1000, "RIAD4638": business, "RIAD4608": 0, "RCON1606": 0, "RCON1607": 20 + at, "RCON1608": 0}
    return card_bank(1000, cards, late=2 if at == 9 else 20 + at, **others)


@pytest.fixture(scope="module")
def project(new_trial):
    ends = quarters_between(quarter_end("2007Q1"), quarter_end("2010Q4"))
    quarters = {
        quarter_name(end): {1: lender(at, 5, 12), 2: lender(at, 6, 6), 3: card_bank(9000)}
        for at, end in enumerate(ends)
    }
    return put_quarters(new_trial().configure(SETTINGS), quarters).refresh()


def test_a_peer_group_is_a_ratio_of_sums_and_names_who_is_missing(project):
    [(rate, filers, kind, note)] = project.rows(
        "SELECT nco_rate, filers, entity_kind, note FROM marts.loss_rates "
        "WHERE entity = 'peers' AND product = 'credit_card' AND quarter_end = '2008-06-30'"
    )
    assert (rate, filers, kind) == (4 * 60 / 2000, 2, "group")
    assert "only 2 of 3 members filed" in note
    assert "The peer group peers has no filing of 777" in project.warnings()


def test_the_peaks_by_bank_and_product(project):
    columns = "entity_name, product, peak_nco_rate, peak_nco_quarter, peak_relative_lgd_quarter"
    assert project.rows(f"SELECT {columns} FROM marts.peak_quarters WHERE entity = '1' AND quarters > 0") == [
        ("BANK 1", "commercial_industrial", 0.2, date(2010, 3, 31), date(2010, 3, 31)),
        ("BANK 1", "credit_card", 0.2, date(2008, 6, 30), date(2009, 9, 30)),
    ]
    spread = "SELECT measure, products, quarters_apart FROM marts.peak_spread"
    assert project.rows(f"{spread} WHERE entity = '1'") == [
        ("nco_rate", 2, 7),
        ("relative_lgd", 2, 2),
        ("severity", 2, 2),
    ]
    assert project.rows(f"{spread} WHERE entity = '3'") == [
        ("nco_rate", 0, None),
        ("relative_lgd", 0, None),
        ("severity", 0, None),
    ]


def test_any_window(project):
    """Without its peak, C&I is flat, and the earliest quarter of the window wins."""
    query = "SELECT commercial_industrial, credit_card, quarters_apart "
    query += "FROM marts.peak_spread_between('2008-01-01', '2008-12-31')"
    assert project.rows(f"{query} WHERE entity = '1' AND measure = 'nco_rate'") == [
        (date(2008, 3, 31), date(2008, 6, 30), 1)
    ]


def test_a_bank_or_a_peer_group_becomes_a_portfolio(project):
    columns = "portfolio, product, lgd_basis, long_run_lgd, long_run_source, method"
    assert project.rows(f"SELECT {columns} FROM marts.downturn_lgd WHERE portfolio NOT LIKE 'us_%'") == [
        ("ours", "commercial_industrial", "anchored", 0.4, "placeholder", "frye_jacobs"),
        ("ours", "credit_card", "anchored", 0.8, "assumption", "frye_jacobs"),
        ("theirs", "credit_card", "anchored", 0.9, "placeholder", "frye_jacobs"),
    ]
    [(rate, source)] = project.rows(
        "SELECT default_rate, source FROM marts.annual_history WHERE portfolio = 'ours' AND year = 2007 LIMIT 1"
    )
    assert rate == pytest.approx(0.0215)
    assert "Call Reports of BANK 1 (1)" in source
    assert "ours lacks residential, commercial_real_estate" in project.warnings()
    assert "only 2007-2010, too little of a credit cycle" in project.warnings()


def test_a_finer_product_needs_its_own_anchor(trial):
    assert (
        "Set auto under [portfolios.x.long_run_lgd]"
        in trial.configure('[portfolios.x]\nentity = 1\nproducts = ["auto"]').refusal()
    )


def test_severity_has_a_peak_where_the_reference_quarter_has_net_recoveries(trial):
    losses = {"2019Q4": (0, 0), "2020Q1": (10, 0), "2020Q2": (10, 5), "2020Q3": (40, 5)}
    put_quarters(trial, {name: {1: card_bank(1000, *own, late=20)} for name, own in losses.items()}).refresh()
    query = "SELECT peak_relative_lgd_quarter, peak_severity_quarter, note FROM marts.peak_quarters"
    [(relative, severity, note)] = trial.rows(f"{query} WHERE entity = '1' AND product = 'credit_card'")
    assert (relative, severity) == (None, date(2020, 9, 30))
    assert "see peak_severity_quarter; only 3 quarter(s)" in note


@pytest.mark.parametrize("large", [{}, {1: card_bank(9900, 20) | {"RCONB538": ""}}], ids=["absent", "blank"])
def test_a_group_that_loses_its_large_member_is_doubtful(trial, large):
    before = {1: card_bank(9900, 10), 2: card_bank(100, 5, late=1)}
    put_quarters(trial, {"2020Q1": before, "2020Q2": {2: card_bank(100, 10, late=1), **large}})
    trial.configure('[peer_groups]\ng = [1, 2]\n[portfolios.p]\nentity = "g"').refresh()
    [(flow, quality, note)] = trial.rows(
        "SELECT net_charge_offs, quality, note FROM marts.loss_rates "
        "WHERE entity = 'g' AND product = 'credit_card' AND quarter_end = '2020-06-30'"
    )
    assert (flow, quality) == (5000, "doubtful")
    assert "99.0% of the last quarter's loans are gone" in note
    assert "Some quarters of its series are doubtful" in trial.warnings()


def many(count, losses=0):
    return {id_: card_bank(1000 + id_, losses, late=10) for id_ in range(1, count + 1)}


def test_the_top_100_are_chosen_anew_each_quarter(trial):
    grown = many(102, 10) | {1: card_bank(5000, 10)}
    put_quarters(trial, {"2019Q4": many(102), "2020Q1": grown}).refresh()
    query = "SELECT balance / 1000, opening_balance / 1000 FROM marts.loss_rates "
    query += "WHERE entity = 'top_100' AND product = 'credit_card'"
    others = sum(range(1004, 1103))
    assert trial.rows(query) == [(others + 1003, None), (others + 5000, others + 1001)]


def test_a_quarter_with_far_fewer_filers_is_reported(trial):
    put_quarters(trial, {"2019Q4": many(200), "2020Q1": many(150)}).refresh()
    assert "The number of Call Reports jumps from 200 to 150 in 2020Q1" in trial.warnings()


def test_lost_rows_and_revised_history_are_reported_once(trial):
    put_quarters(trial, {"2019Q3": many(100), "2019Q4": many(100), "2020Q1": many(100, 10)}).refresh()
    (trial.inbox / "2019Q3.zip").unlink()
    put_quarters(trial, {"2020Q1": many(100, 20)}).refresh()
    assert "raw.call_reports went from 300 rows to 200" in trial.warnings()
    assert "credit_card nco_rate for 2020-03-31 from 0.03808 to 0.07615" in trial.warnings()
    assert "since the last run" not in trial.refresh().warnings()


def fred(name, values):
    starts = ("2020-01-01", "2020-04-01", "2020-07-01", "2020-10-01")
    return f"observation_date,{name}\n" + "".join(f"{day},{value}\n" for day, value in zip(starts, values, strict=True))


def test_sums_are_reconciled_by_quarter_if_unadjusted_and_else_by_year(trial):
    """The bank's rate is 4% throughout."""
    quarters = {
        name: {1: card_bank(1000, 10 * int(name[-1]), late=10)}
        for name in ("2019Q4", "2020Q1", "2020Q2", "2020Q3", "2020Q4")
    }
    put_quarters(trial, quarters).put("n.csv", fred("CORCCT100N", [4, 4.2, 3.7, 4])).put(
        "s.csv", fred("CORCCACBS", [3, 5, 3, 5.4])
    )
    assert trial.refresh().rows("SELECT entity, frequency, round(difference, 6), agrees FROM marts.reconciliation") == [
        ("all_banks", "annual", -0.001, True),
        *(("top_100", "quarterly", gap, gap != 0.003) for gap in (0, -0.002, 0.003, 0)),
    ]
    assert "1 of 5 sums over banks differ" in trial.warnings()
    # The Fed's series has no delinquency here, so the Call Reports are the longest.
    assert "Call Reports" in trial.value("SELECT source FROM marts.segments WHERE portfolio = 'us_all_banks'")
