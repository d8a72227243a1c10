"""From the settings to the final value, on Moody's table and a simple economy."""

import json
from datetime import date
from math import prod

import polars as pl
import pytest
from scipy.stats import norm

LONG_RUN = 0.62630
SLUMPS = {1990: 0.97, 2001: 0.98, 2009: 0.95}
GDP = "observation_date,GDPC1\n" + "".join(
    f"{year}-{month:02}-01,{1.02 ** (year - 1975) * prod(left for at, left in SLUMPS.items() if at <= year)}\n"
    for year in range(1975, 2015)
    for month in (1, 4, 7, 10)
)
SCENARIO = "Scenario Name,Date,Real GDP growth\n" + "".join(
    f"Very Bad,{year} Q{quarter},-10\n" for year in (2015, 2016, 2017) for quarter in (1, 2, 3, 4)
)
FRED = "observation_date,CORBLACBS,DRBLACBS\n" + "".join(
    f"{year}-{month:02}-01,{3 if year == 2002 else 0.5},{2 + year % 3 / 10}\n"
    for year in range(1995, 2011)
    for month in (1, 4, 7, 10)
)
SEGMENTS = {
    "plain": "",
    "us": 'economy = "us"',
    "scenario": 'economy = "us"\ndrivers_at = "very_bad_2015"',
    "own_scenario": 'economy = "us"\ndrivers_at = "slump"',
    "no_scenario": 'economy = "us"\ndrivers_at = "slmup"',
    "dated": 'periods = [{ start = 2008-01-01, end = 2009-12-31, reason = "The crisis" }]\nmargin_c = 0.03',
    "by_defaults": 'dated_by = "peak_default_rate"',
    "mapped": 'public_product = "commercial_industrial"\ndated_by = "public_product"',
    "pinned": 'method = "frye"\nreason = "Policy"\nmargin_a = 0.01\nmargin_b = 0.02',
    "pinned_in_vain": 'method = "collateral"\nreason = "Policy"',
    "overridden": 'override = 0.9\nreason = "Committee"\nmargin_a = 0.05',
    "too_low": 'override = 0.1\nreason = "Wishful"',
    "given": "given_b = 0.24185\ngiven_rho = 0",
    "low": 'asset_class = "qualifying_revolving"',
}


@pytest.fixture(scope="module")
def under(new_trial, moodys):
    tables = {name: moodys.with_columns(portfolio=pl.lit(name)) for name in SEGMENTS}
    tables["low"] = tables["low"].with_columns(recovery_rate=1 - (1 - pl.col("recovery_rate")) / 10)
    sections = "".join(f"[segments.{name}.corporate_bonds]\n{text}\n" for name, text in SEGMENTS.items())
    trials = {}

    def refreshed(regime):
        if regime not in trials:
            trial = new_trial().put("annual.csv", pl.concat(tables.values()).write_csv())
            trial.put("gdp.csv", GDP).put("scenario.csv", SCENARIO).put("fred.csv", FRED)
            settings = f'[downturn]\nregime = "{regime}"\n[scenarios]\nslump = {{ us_gdp = -0.04 }}\n{sections}'
            trials[regime] = trial.configure(settings).refresh()
        return trials[regime]

    return refreshed


def method(trial, portfolio, name, column="downturn_lgd"):
    return trial.value(
        f"SELECT {column} FROM marts.downturn_lgd_by_method WHERE portfolio = '{portfolio}' AND method = '{name}'"
    )


# Moody's 2008-2009 both lost 66.1%. With 2010, and weighted by default rate, it is 63.495%.
@pytest.mark.parametrize(
    ("regime", "portfolio", "chosen", "rule", "value"),
    [
        ("basel", "plain", "rosch_scheule", "rosch_scheule", 0.77948),
        ("basel", "pinned", "frye", "frye", 0.79640 + 0.03),
        ("basel", "pinned_in_vain", "rosch_scheule", "rosch_scheule", 0.77948),
        ("basel", "overridden", "rosch_scheule", "override", 0.9),
        ("basel", "too_low", "rosch_scheule", "long_run_floor", LONG_RUN),
        ("basel", "low", "rosch_scheule", "regime_floor", 0.5),
        ("us", "plain", "observed", "observed", 0.74891),
        ("us", "low", "observed", "observed", 0.074891),
        ("us", "by_defaults", "observed", "observed", 0.63495),
        ("eba", "dated", "observed", "observed", 0.661 + 0.03),
        ("eba", "low", "eba_fallback", "regime_floor", 0.5 + 0.01),
    ],
)
def test_the_final_value(under, regime, portfolio, chosen, rule, value):
    query = f"SELECT regime, method, binding_rule, downturn_lgd FROM marts.downturn_lgd WHERE portfolio = '{portfolio}'"
    assert under(regime).rows(query) == [(regime, chosen, rule, pytest.approx(value, abs=1e-5))]


def test_eba_observes_the_macro_period_or_falls_back_and_adds_a_margin(under):
    trial = under("eba")
    query = "SELECT rule, change FROM marts.downturn_steps WHERE portfolio = '{}' AND change <> 0 ORDER BY step"
    error = trial.value("SELECT long_run_error FROM marts.segments WHERE portfolio = 'us'")
    assert trial.rows("SELECT start_date, end_date FROM marts.downturn_periods WHERE portfolio = 'us' AND used") == [
        (date(2009, 1, 1), date(2009, 12, 31))
    ]
    for portfolio, uplift in (("us", 0.661 - LONG_RUN), ("plain", 0.15)):
        expected = {"long_run": LONG_RUN, "method": uplift, "margin_c": error}
        assert dict(trial.rows(query.format(portfolio))) == pytest.approx(expected, abs=1e-5)
    assert "set economy" in method(trial, "plain", "observed", "note")
    assert "The EBA's reference value, 76." in trial.warnings()


def test_bcb_takes_the_quantile_and_every_rule_has_its_source(under):
    trial = under("bcb")
    assert trial.value("SELECT downturn_lgd FROM marts.downturn_lgd WHERE portfolio = 'plain'") == trial.value(
        "SELECT downturn_lgd FROM marts.quantile_steps WHERE portfolio = 'plain'"
    )
    assert trial.rows("SELECT DISTINCT regime FROM marts.regimes WHERE in_use") == [("bcb",)]
    assert trial.rows("SELECT DISTINCT checked FROM marts.regimes WHERE regime = 'us' AND kind LIKE '%floor'") == [
        ("unchecked",)
    ]


def test_what_is_set_by_hand_says_so(under):
    trial = under("basel")
    notes = dict(trial.rows("SELECT portfolio, note FROM marts.downturn_lgd"))
    assert (notes["pinned"], notes["overridden"]) == ("the method is pinned: Policy", "overridden: Committee")
    for warning in ("collateral has no value", "The override gives less", "drivers_at is 'slmup'"):
        assert warning in trial.warnings()
    assert method(trial, "given", "rosch_scheule_given") == pytest.approx(LONG_RUN, abs=1e-5)


def test_a_mapped_product_anchors_the_public_one_and_takes_its_dates(under):
    trial = under("basel")
    assert trial.rows("SELECT long_run_source, long_run_lgd FROM marts.segments WHERE portfolio = 'us_all_banks'") == [
        ("mapped", pytest.approx(LONG_RUN, abs=1e-5))
    ]
    by_hand = (4.35 * 0.784 + 3.33 * 0.703 + 2.05 * 0.586) / (4.35 + 3.33 + 2.05)
    assert method(trial, "mapped", "observed") == pytest.approx(by_hand)
    assert "nco_rate" in trial.value("SELECT string_agg(note) FROM marts.downturn_periods WHERE portfolio = 'mapped'")


def test_scenarios_move_the_point_in_time_model(under):
    trial = under("basel")
    query = (
        "SELECT parameter, estimate FROM marts.model_parameters WHERE portfolio = 'us' AND model = 'rosch_scheule_pit'"
    )
    p = dict(trial.rows(query))

    def by_hand(gdp):
        shift = p["b"] * p["rho"] * norm.ppf(0.999) - p["beta0"] - p["beta1"] * gdp
        return norm.cdf(shift / (1 + p["b"] ** 2 * (1 - p["rho"] ** 2)) ** 0.5)

    assert method(trial, "own_scenario", "rosch_scheule_pit") == pytest.approx(by_hand(-0.04))
    # Output that shrinks by 10% a year for two years has a growth of -10% on any measure.
    path = dict(trial.rows("SELECT year, drivers FROM marts.driver_scenarios WHERE portfolio = 'us' AND year > 0"))
    assert json.loads(path[2017]) == {"us_gdp": pytest.approx(-0.1)}
    assert method(trial, "scenario", "rosch_scheule_pit") == pytest.approx(by_hand(-0.1))
    assert method(trial, "no_scenario", "rosch_scheule_pit") is None
    assert not trial.value("SELECT count(*) FROM marts.series WHERE date > '2015-01-01'")


def test_grades_share_the_uplift_and_keep_its_mean(trial):
    cases = [(grade, at, paid) for grade, paid in (("A", 80), ("B", 40), ("", 60)) for at in range(3)]
    trial.put(
        "d.csv",
        "facility_id,product,default_date,ead,grade\n"
        + "".join(f"{g}{at},p,2020-01-01,100,{g}\n" for g, at, _ in cases),
    )
    trial.put(
        "c.csv",
        "facility_id,date,kind,amount,source\n"
        + "".join(f"{g}{at},2020-01-01,recovery,{paid},sale\n" for g, at, paid in cases),
    )
    trial.configure('[segments.bank.p]\noverride = 0.7\nreason = "Half of the recoveries"').refresh()
    found = dict(trial.rows("SELECT grade, downturn_lgd FROM marts.downturn_lgd_by_grade"))
    assert found == pytest.approx({"A": 0.6, "B": 0.8, None: 0.7})
    assert trial.rows("SELECT year, source, amount, recovery_rate FROM marts.recoveries_by_year") == [
        (2020, "sale", 540, 0.6)
    ]


def test_a_scenario_in_other_units_is_refused(trial, moodys_file):
    rates = "".join(f"{year}-01-01,{5 + year % 4}\n" for year in range(1975, 2015))
    trial.put("m.csv", moodys_file).put("u.csv", "observation_date,UNRATE\n" + rates)
    trial.configure('[downturn]\ndrivers = ["us_unemployment"]\n[scenarios]\ndeep = { us_unemployment = 10 }')
    assert "scenarios.deep.us_unemployment is 10, and its history runs from 0.05 to 0.08" in trial.refusal()
