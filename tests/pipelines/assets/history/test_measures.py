"""The three other measures and predicted LGD, from files to views."""

import math

import pytest

from pipelines.errors import InputError

PRICES = """facility_id,product,default_date,date,price
007,bonds,2020-03-01,2020-02-27,80
007,bonds,2020-03-01,2020-04-01,20
"""
SPREADS = "product,date,spread_bp,liquidity_premium_bp,pd\nbanks,2020-06-30,70,10,1%\n"
LOSSES = "product,year,loss_rate,pd\nbonds,2020,0.03,0.05\ncards,2020,0.03,0.04\ncards,2021,0.01,0.02\n"


def test_each_measure_feeds_a_history_with_its_own_basis(trial):
    trial.put("a.csv", PRICES).put("b.csv", SPREADS).put("c.csv", LOSSES).refresh()
    implied = 0.006 / -math.log(0.99)
    assert trial.rows("SELECT product, lgd_basis, long_run_lgd FROM marts.downturn_lgd") == [
        ("banks", "implied_market", pytest.approx(implied)),
        ("bonds", "market", 0.75),
        ("cards", "implied_historical", pytest.approx(0.04 / 0.06)),
    ]
    assert "To use implied_historical, set lgd_basis under [segments.bank.bonds]" in trial.warnings()
    assert "corporate is assumed" in trial.value("SELECT note FROM marts.implied_market_lgd")

    trial.configure(
        '[market]\nagainst = "par"\npar = 100\n[segments.bank]\n'
        'bonds.lgd_basis = "implied_historical"\nbanks.asset_class = "bank"'
    ).refresh()
    assert trial.value("SELECT lgd FROM marts.market_lgd") == 0.8
    assert trial.value("SELECT lgd FROM marts.annual_history WHERE product = 'bonds'") == 0.6
    # Basel II, annex 5: a risk weight of 92.32% at a PD of 1% and an LGD of 45%.
    columns = "horizon, foundation_lgd, foundation_expected_loss, 12.5 * foundation_unexpected_loss, unexpected_loss"
    horizon, *figures = trial.rows(f"SELECT {columns} FROM marts.implied_market_lgd")[0]
    assert horizon == "point_in_time"
    assert figures == pytest.approx([0.45, 0.0045, 0.9232, 0.9232 / 12.5 * implied / 0.45], abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('[market]\nagainst = "par"', "line 2, column par"),
        ('[market]\nagainst = "par"\npar = 1', "does not fit a par value of 1"),
        ('[segments.bank.bonds]\nlgd_basis = "workout"', "the inbox has only market"),
        ('[segments.bank.bond]\nasset_class = "bank"', "Did you mean bank.bonds"),
    ],
)
def test_settings_that_do_not_fit_the_prices_are_refused(trial, settings, message):
    assert message in trial.put("a.csv", PRICES).configure(settings).refusal()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("product,date,spread,pd\na,2020-01-01,150,0.01", "end the heading in _bp"),
        ("product,date,spread,pd\na,2020-01-01,0.8,0.01", "too high for their PDs"),
        ("product,date,spread,pd\na,2020-01-01,,0.01", "the value is missing"),
        ("product,year,loss_rate,pd\na,2020,0.9,0.02", "several times the PD"),
        ("product,year,loss_rate,pd\na,2020,0.01,2", "per_cent_columns"),
    ],
)
def test_a_doubtful_unit_is_refused(read, table, message):
    with pytest.raises(InputError, match=message):
        read(table)


def test_extra_columns_become_drivers_as_the_bank_wrote_them(trial):
    # The loss is 10 points for each tenth of the loan-to-value ratio, and 5 more in the north.
    cases = [(n, 2010 + n % 10, n % 7, n % 3 == 0) for n in range(300)]
    defaults = [f"{n};loan;{year}-01-01;100;0,{ltv};{'north' if north else 'south'}" for n, year, ltv, north in cases]
    flows = [f"{n},{year}-01-01,recovery,{100 - 10 * ltv - 5 * north}" for n, year, ltv, north in cases]
    trial.put("d.csv", "\n".join(["facility_id;product;default_date;ead;Loan To Value;lgd", *defaults]))
    trial.put("f.csv", "\n".join(["facility_id,date,kind,amount", *flows]))
    trial.configure('[prediction]\nnumbers = ["loan_to_value"]\ncategories = ["lgd"]').refresh()
    terms = trial.rows("SELECT term, estimate FROM marts.prediction_terms WHERE model = 'least_squares'")
    assert dict(terms) == pytest.approx({"intercept": 0, "lgd = north": 0.05, "loan_to_value": 1})
    scores = "SELECT first_test_year, fitted, tested, skill FROM marts.prediction_scores WHERE model = 'least_squares'"
    assert trial.rows(scores) == [(2017, 210, 90, pytest.approx(1))]
    assert trial.value("SELECT max(abs(least_squares - lgd)) FROM marts.predicted_lgd") < 1e-9
    assert "line 2, column lgd: 'north' is not a number" in trial.configure('[prediction]\nnumbers = ["lgd"]').refusal()
    assert "which no default has" in trial.configure('[prediction]\nnumbers = ["ltv"]').refusal()
