import pickle
from datetime import date
from typing import get_args
from unittest import mock

import polars as pl
import pytest
from scipy.stats import norm

from lgd_models import portfolio
from pipelines.compute.workers import Workers
from pipelines.settings.downturn import Method


@pytest.fixture(scope="module")
def results(new_trial, moodys):
    """Moody's table, changed in one way for each portfolio."""
    year, recovery = pl.col("year"), pl.col("recovery_rate")
    changed = {
        "whole": moodys,
        "nine_years": moodys.filter(year.is_between(1997, 2005)),
        "clipped": moodys.with_columns(recovery_rate=pl.when(year == 2007).then(1).otherwise(recovery)),
        "thin": moodys.with_columns(obligors=150, defaults=(pl.col("default_rate") * 150).ceil(), default_rate=None),
        "flat": moodys.with_columns(recovery_rate=0.5),
        "benign": moodys.with_columns(recovery_rate=1 - recovery),
        "one_year": moodys.head(1),
        "no_lgd": moodys.with_columns(recovery_rate=None),
        "no_loss": moodys.with_columns(recovery_rate=1),
        "no_defaults": moodys.with_columns(default_rate=0),
    }
    trial = new_trial()
    for name, table in changed.items():
        trial.put(f"{name}.csv", table.with_columns(portfolio=pl.lit(name)).write_csv())
    return trial.refresh()


@pytest.mark.parametrize(
    ("portfolio", "method", "rule", "reason"),
    [
        ("whole", "rosch_scheule", "rosch_scheule", None),
        ("nine_years", "observed", "observed", "has 9"),
        ("clipped", "observed", "observed", "clipped to [0.0001, 0.9999] in 2007"),
        ("thin", "observed", "observed", "from 5 or more defaults"),
        ("flat", "frye_jacobs", "frye_jacobs", "does not vary"),
        ("benign", "rosch_scheule", "long_run_floor", None),
        ("one_year", "us_benchmark", "us_benchmark", "needs 3 whole years"),
        ("no_loss", "us_benchmark", "us_benchmark", "needs a long-run LGD above 0"),
        ("no_lgd", None, None, "no long-run LGD"),
        ("no_defaults", None, None, "no long-run LGD"),
    ],
)
def test_basel_takes_the_first_usable_method_and_says_why(results, portfolio, method, rule, reason):
    [(*found, note)] = results.rows(
        f"SELECT method, binding_rule, note FROM marts.downturn_lgd WHERE portfolio = '{portfolio}'"
    )
    assert found == [method, rule]
    assert reason in note if reason else note is None


def test_every_method_stands_side_by_side(results):
    found = results.rows("SELECT method, downturn_lgd FROM marts.downturn_lgd_by_method WHERE portfolio = 'whole'")
    # With one product, the portfolio's downturn is its own worst three years. Its worst two lost 74.9% and 78.4%.
    expected = {
        "rosch_scheule": 0.77948,
        "rosch_scheule_rho_1": norm.cdf(0.20704 + 0.24185 * norm.ppf(0.999)),
        "credibility": 0.78025,
        "frye": 0.79640,
        "frye_jacobs": 0.69390,
        "covariance": 0.62630,
        "us_benchmark": 0.65620,
        "eba_fallback": 0.77630,
        "eba_reference": 0.7665,
        **dict.fromkeys(("observed", "portfolio_gross_up", "portfolio_observed"), 0.74891),
        **dict.fromkeys(("rosch_scheule_pit", "rosch_scheule_given", "collateral", "haircut", "extrapolation")),
    }
    assert {name: value for name, value in found if name != "quantile"} == pytest.approx(expected, abs=1e-5)
    assert {name for name, _ in found} == set(get_args(Method))


def test_dependence_and_the_loss_distribution_are_published(results):
    [found] = results.rows(
        "SELECT kendall_tau, somers_d, roc, r2_linear, r2_logarithmic FROM marts.dependence WHERE portfolio = 'whole'"
    )
    assert found == pytest.approx((-0.4957, -0.4962, 0.7472, 0.5304, 0.5781), abs=1e-4)
    [(uncorrelated, product, *order)] = results.rows(
        "SELECT expected_loss_uncorrelated, pd * expected_lgd, value_at_risk_uncorrelated, value_at_risk, "
        "expected_shortfall FROM marts.loss_distribution WHERE portfolio = 'whole' AND model = 'rosch_scheule'"
    )
    assert (uncorrelated, order) == (pytest.approx(product), sorted(order))


def test_the_floor_is_the_long_run_lgd(results):
    assert results.value("SELECT downturn_lgd = long_run_lgd FROM marts.downturn_lgd WHERE portfolio = 'benign'")


def test_settings_and_the_as_of_date_reach_the_models(trial, moodys_file):
    trial.put("m.csv", moodys_file).configure("[downturn]\nconfidence = 0.99\nfurther_peak_share = 1.0").refresh()
    beta0, b, rho = -0.20704, 0.24185, 0.76622
    expected = norm.cdf((-beta0 + b * rho * norm.ppf(0.99)) / (1 + b**2 * (1 - rho**2)) ** 0.5)
    assert trial.value("SELECT downturn_lgd FROM marts.downturn_lgd") == pytest.approx(expected, abs=2e-5)
    assert trial.value("SELECT peak_date FROM marts.downturn_periods WHERE used") == date(2001, 12, 31)
    assert trial.refresh(date(2000, 6, 30)).value("SELECT max(year) FROM marts.annual_history") == 1999


def test_a_segment_has_one_history(trial, moodys_file):
    trial.put("m.csv", moodys_file).put("n.csv", moodys_file.read_text() + "\n")
    assert "n.csv, line 2, column year" in trial.refusal()
    trial.put("n.csv", "facility_id,portfolio,product,default_date,ead\n1,moodys,corporate_bonds,2020-01-01,1")
    assert "has two histories" in trial.configure('[workout]\nnothing_recovered = ["moodys"]').refusal()


def test_a_portfolios_downturn_is_found_once_however_its_products_are_sent_to_workers(trial, monkeypatch):
    def apart(self, function, tasks, segments=0):
        return [function(pickle.loads(pickle.dumps(task))) for task in tasks]

    years = (f"bank,p{n},{2000 + y},1000,{10 + y},0.{40 + n + y},100\n" for n in range(4) for y in range(5))
    trial.warm().put("h.csv", "portfolio,product,year,obligors,defaults,lgd,exposure\n" + "".join(years))
    monkeypatch.setattr(Workers, "each", apart)
    with mock.patch.object(portfolio, "downturn", wraps=portfolio.downturn) as downturn:
        trial.refresh()
    assert downturn.call_count == 1
    assert trial.value("SELECT start_date FROM marts.portfolio_downturn_lgd") == date(2002, 1, 1)
