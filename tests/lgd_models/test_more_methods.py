"""Frye, collateral, covariance, quantile, dependence, and the EBA's approaches."""

import itertools

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import brentq

from lgd_models import NotEstimableError, collateral, covariance, dependence, eba, frye, history, quantile


def years(lgd, rates=None, **columns):
    rates = rates or [0.01 * (1 + at) for at in range(len(lgd))]
    return pl.DataFrame({"year": range(2001, 2001 + len(lgd)), "lgd": lgd, "default_rate": rates, **columns})


def test_frye_on_moodys(moodys):
    fit = frye.fit(moodys)
    found = [fit.asset_correlation, fit.mu, fit.loading, fit.downturn_lgd()]
    assert found == pytest.approx([0.05944, 0.41950, 0.06986, 0.79640], abs=1e-5)


def test_frye_on_djurovics_example(reference):
    fit = frye.fit(pl.read_csv(reference / "frye_fit_example.csv").with_row_index("year"))
    assert [fit.asset_correlation, fit.mu, fit.sigma, fit.w] == pytest.approx(
        [0.0965, 0.5929, 0.2644, 0.2492], abs=1e-4
    )


def test_frye_on_facilities_has_the_errors_of_leaving_out_each_year(moodys):
    random = np.random.default_rng(0)
    rows = moodys[np.repeat(np.arange(33), random.integers(2, 30, 33))]
    rows = rows.with_columns(lgd=1 - pl.col("recovery_rate") + random.uniform(-0.3, 0.3, rows.height))
    fit = frye.fit(moodys, rows.select("year", "lgd"))
    r, year = fit.asset_correlation, rows["year"].to_numpy()
    x = (stats.norm.ppf(fit.pd) - np.sqrt(1 - r) * stats.norm.ppf(rows["default_rate"])) / np.sqrt(r)
    design, y = sm.add_constant(x), 1 - rows["lgd"].to_numpy()
    whole = sm.OLS(y, design).fit()
    moved = np.array([sm.OLS(y[year != out], design[year != out]).fit().params for out in set(year)]) - whole.params
    assert [fit.mu, fit.loading] == pytest.approx(whole.params)
    assert list(fit.summary()["std_error"].drop_nulls()) == pytest.approx(np.sqrt((moved**2).sum(axis=0) * 32 / 33))
    assert fit.normality_p_value == pytest.approx(stats.shapiro(whole.resid).pvalue, rel=1e-4)


def test_frye_has_no_uplift_where_recoveries_are_higher_in_bad_years():
    fit = frye.fit(years([0.5, 0.45, 0.3, 0.35]))
    assert (fit.w, fit.downturn_lgd()) == (0, pytest.approx(0.4))


@pytest.mark.parametrize(("lgd", "q", "expected"), [(0.20, 0.15, 0.46351), (0.45, 0.20, 0.67793)])
def test_collateral_check_values(lgd, q, expected):
    assert collateral.downturn_lgd(lgd, q) == pytest.approx(expected, abs=1e-5)


@given(st.floats(0.1, 0.9), st.floats(0, 0.5), st.floats(0.1, 0.4))
def test_collateral_agrees_with_numerical_integration(lgd, q, sigma):
    def uncovered(mean, deviation):
        top = min((1 - mean) / deviation, 10)
        return quad(lambda z: (1 - mean - deviation * z) * np.exp(-z * z / 2), -10, top)[0] / np.sqrt(2 * np.pi)

    m = brentq(lambda m: uncovered(m, m * sigma) - lgd, 0.01, 1.6)
    expected = uncovered(m * (1 - sigma * np.sqrt(q) * stats.norm.ppf(0.999)), m * sigma * np.sqrt(1 - q))
    assert collateral.downturn_lgd(lgd, q, volatility=sigma) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("lgd", [0, 1, 1.2])
def test_no_collateral_gives_these_means(lgd):
    with pytest.raises(NotEstimableError, match="below 1"):
        collateral.downturn_lgd(lgd, 0.15)


def test_dependence_on_moodys(moodys):
    found = dependence.measure(moodys)
    assert [found.kendall_tau, found.somers_d, found.roc] == pytest.approx([-0.4957, -0.4962, 0.7472], abs=1e-4)
    r_squared = [dependence.regression(moodys, form).r_squared for form in ("linear", "logarithmic")]
    assert r_squared == pytest.approx([0.5304, 0.5781], abs=1e-4)
    assert covariance.estimate(moodys).downturn_lgd == pytest.approx(0.62630, abs=1e-5)
    assert covariance.estimate(moodys).gamma == pytest.approx(0.62630 / (1 - moodys["recovery_rate"].mean()), abs=1e-4)


def test_the_curved_regressions_agree_with_statsmodels(moodys):
    d, recovery = moodys["default_rate"].to_numpy(), moodys["recovery_rate"].to_numpy()
    other, own = sm.OLS(recovery, sm.add_constant(np.c_[d, d**2])).fit(), dependence.regression(moodys, "quadratic")
    found = [own.intercept, own.slope, own.curvature, own.r_squared, own.p_value]
    assert found == pytest.approx([*other.params, other.rsquared, other.f_pvalue])
    other, own = sm.OLS(np.log(recovery), sm.add_constant(d)).fit(), dependence.regression(moodys, "exponential")
    assert [own.intercept, own.slope, own.p_value] == pytest.approx([*other.params, other.f_pvalue])


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 5)), min_size=2, max_size=25))
def test_rank_statistics_agree_with_counting_pairs(rows):
    truth, score = np.array([*rows, (0, 2), (3, 1)]).T
    signs = [
        (np.sign(a[0] - b[0]), np.sign(a[1] - b[1]))
        for a, b in itertools.combinations(zip(truth, score, strict=True), 2)
    ]
    assert dependence.somers_d(truth, score) == pytest.approx(stats.somersd(truth, score).statistic, abs=1e-12)
    assert dependence.continuous_roc(truth, score) == pytest.approx(np.mean([(1 + x * y) / 2 for x, y in signs]))
    ordinal, classes = np.mean([(1 + x * y) / 2 for x, y in signs if x]), len(set(truth))
    assert dependence.ordinal_roc(truth, score) == pytest.approx(ordinal)
    assert dependence.ordinal_roc(truth, score, np.full((classes, classes), 0.5)) == pytest.approx((1 + ordinal) / 2)
    high, low = score[truth > 1], score[truth <= 1]
    area = stats.mannwhitneyu(high, low).statistic / (high.size * low.size)
    assert dependence.binary_roc(truth > 1, score) == pytest.approx(area)


def test_the_quantile_steps_on_a_worked_case():
    # Mean 0.5 and variance 0.05 make Beta(2, 2), whose distribution function is 3x² - 2x³.
    steps = quantile.steps(years([0.5 - 0.05**0.5, 0.5, 0.5 + 0.05**0.5]))
    start = 0.5 + 0.05**0.5 / 3
    assert (steps.strength, *steps.shape, steps.covariance_lgd) == pytest.approx((1, 2, 2, start))
    assert steps.quantile == pytest.approx((1 + 3 * start**2 - 2 * start**3) / 2)
    assert 3 * steps.downturn_lgd**2 - 2 * steps.downturn_lgd**3 == pytest.approx(steps.quantile)
    # The weighted mean 0.4667 lies two thirds of the way along the sorted years.
    drawn = quantile.steps(years([0.2, 0.4, 0.6]), distribution="bootstrap")
    assert (drawn.quantile, drawn.downturn_lgd) == pytest.approx((5 / 6, 0.2 + 0.4 * 5 / 6))


def test_a_quantile_is_raised_only_past_one_with_weaker_dependence():
    own = {
        "strong": quantile.steps(years([0.3, 0.4, 0.5, 0.6], [0.010, 0.011, 0.012, 0.013])),
        "weak": quantile.steps(years([0.4, 0.3, 0.5, 0.6], [0.01, 0.02, 0.03, 0.2])),
        "benign": quantile.steps(years([0.6, 0.5, 0.4, 0.3])),
    }
    assert own["benign"].quantile < own["strong"].quantile < own["weak"].quantile
    ordered = quantile.in_order(own)
    assert {name: steps.raised_by for name, steps in ordered.items()} == {
        "strong": "weak",
        "weak": None,
        "benign": None,
    }
    assert [steps.quantile for steps in ordered.values()] == [own[name].quantile for name in ("weak", "weak", "benign")]


def test_the_fallback_and_the_reference_value():
    assert [eba.fallback(0.4), eba.fallback(0.95)] == pytest.approx([0.55, 1.05])
    table = years([0.5, 0.4, 0.3])
    assert eba.reference(table) == eba.Reference(downturn_lgd=0.45, years=(2001, 2002))
    # By amounts 2003 loses 0.54 and 2002 0.40, but 2001 only 0.18.
    rows = {"year": [2001, 2001, 2002, 2003, 2003], "ead": [9, 1, 1, 9, 1], "lgd": [0.1, 0.9, 0.4, 0.6, 0]}
    assert eba.reference(table, pl.DataFrame(rows)) == eba.Reference(downturn_lgd=0.35, years=(2002, 2003))


def test_extrapolation_finds_the_lag_and_agrees_with_statsmodels():
    random = np.random.default_rng(0)
    gdp = random.normal(0.02, 0.02, 14)
    lgd = 0.4 - 3 * gdp[1:-1] + random.normal(0, 0.02, 12)
    factor = pl.DataFrame({"year": range(1999, 2013), "value": gdp})
    found = eba.extrapolation(years(lgd), factor, -0.05, worse="low")
    other = sm.OLS(lgd, sm.add_constant(gdp[1:-1])).fit()
    at = other.get_prediction([1, -0.05])
    assert (found.lag, found.p_value) == (1, pytest.approx(3 * other.pvalues[1]))
    assert [found.downturn_lgd, found.lower, found.upper] == pytest.approx([*at.predicted_mean, *at.conf_int()[0]])
    with pytest.raises(NotEstimableError, match="does not rise"):
        eba.extrapolation(years(lgd), factor, 0.08, worse="high", lags=[1])
    with pytest.raises(NotEstimableError, match="not significant"):
        eba.extrapolation(years(lgd), factor, -0.05, worse="low", significance=1e-30)


def test_the_haircut_on_a_worked_case():
    cover = np.linspace(0.5, 1.5, 41)
    rows = pl.DataFrame({"ead": 200.0, "collateral_value": 200 * cover, "lgd": 0.8 - 0.5 * cover})
    assert eba.haircut(rows, -0.2).downturn_lgd == pytest.approx(0.8 - 0.5 * 0.8)
    half = eba.haircut(pl.concat([rows, rows.with_columns(collateral_value=None)]), -0.2)
    assert (half.downturn_lgd, half.valued_share) == pytest.approx((0.35, 0.5))
    with pytest.raises(NotEstimableError, match="does not fall"):
        eba.haircut(rows.with_columns(lgd=1 - pl.col("lgd")), -0.2)


def test_with_equal_years_the_long_run_error_is_that_of_a_mean():
    lgd = [0.2, 0.5, 0.3, 0.45]
    assert history.long_run_error(years(lgd, defaults=10)) == pytest.approx(stats.sem(lgd))
