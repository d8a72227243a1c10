import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lgd_models import NotEstimableError, frye_jacobs, history, observed, periods, portfolio, regimes, us_benchmark
from lgd_models.periods import Period


def years(lgd, **columns):
    return pl.DataFrame({"year": range(2001, 2001 + len(lgd)), "lgd": lgd, "defaults": 10, **columns})


def test_moodys_check_values(moodys):
    long_run, fit, peaks = history.long_run_lgd(moodys), frye_jacobs.fit(moodys), periods.peak_lgd(moodys)
    assert peaks == [Period(1989, 1991, 1990), Period(2000, 2002, 2001)]
    assert [
        long_run,
        fit.asset_correlation,
        fit.downturn_lgd(long_run),
        observed.worst_period(moodys, peaks).downturn_lgd,
        us_benchmark.downturn_lgd(long_run),
    ] == pytest.approx([0.62630, 0.05944, 0.69390, 0.74891, 0.65620], abs=1e-5)


@pytest.mark.parametrize(
    ("inputs", "expected"), [((0.05, 0.08, 0.40), 0.3197), ((0.10, 0.09, 0.45), 0.4151), ((0.15, 0.10, 0.50), 0.4971)]
)
def test_frye_jacobs_agrees_with_matlabs_documentation(inputs, expected):
    assert frye_jacobs.conditional_lgd(*inputs, 0.2) == pytest.approx(expected, abs=5e-5)


def test_overlapping_peak_periods_merge():
    assert periods.peak_lgd(years([0.1, 0.58, 0.1, 0.6, 0.1, 0.1, 0.3, 0.1])) == [Period(2001, 2005, 2004)]


def test_thin_and_part_years_are_no_peaks():
    table = years([0.9, 0.2, 0.5, 0.2, 0.8], defaults=[4, 9, 9, 9, 9], part_year=[False] * 4 + [True])
    assert periods.peak_lgd(table) == [Period(2002, 2004, 2003)]


def test_a_year_with_a_zero_default_rate_is_no_peak():
    table = years([1.0, 0.2, 0.5, 0.2], defaults=None, default_rate=[0.0, 0.01, 0.01, 0.01])
    assert periods.peak_lgd(table) == [Period(2002, 2004, 2003)]


def test_observed_needs_ten_defaults():
    with pytest.raises(NotEstimableError, match="has 10 defaults"):
        observed.worst_period(years([0.2, 0.5, 0.2], defaults=3), [Period(2001, 2003, 2002)])


@pytest.fixture
def two_products():
    return pl.concat(
        [
            years([0.6, 0.6, 0.6, 0.2, 0.2], product="a", exposure=300.0, exposure_currency="USD"),
            years([0.1, 0.1, 0.4, 0.4, 0.4], product="b", exposure=100.0, exposure_currency="USD"),
        ]
    )


def test_a_portfolios_downturn_by_hand(two_products):
    # In 2001-2003 a loses 0.6 and b 0.2, with weights 3:1. Their long-run LGDs are 0.44 and 0.28; b's own worst is 0.4.
    found = portfolio.downturn(two_products)
    assert found.period == Period(2001, 2003, 2002)
    assert (found.dlgd1, found.dlgd2, found.diversification) == pytest.approx((0.5, 0.4, 0.05))
    assert portfolio.gross_up(0.28, found.dlgd1, found.dlgd2) == pytest.approx(0.35)
    assert portfolio.gross_up(0.28, 0.3, 0.4) == 0.28


def test_years_with_only_the_costly_product_are_no_downturn():
    cards = years([0.75] * 6 + [0.85] * 3, product="cards", exposure=100.0)
    mortgages = years([0.15] * 6 + [0.4] * 3, product="mortgages", exposure=900.0).tail(6)
    found = portfolio.downturn(pl.concat([cards, mortgages]))
    assert (found.period, found.dlgd1) == (Period(2007, 2009, 2008), pytest.approx(0.1 * 0.85 + 0.9 * 0.4))


def test_a_product_keeps_its_weight_in_years_without_defaults():
    steady = years([0.8] * 3, product="a", exposure=100.0)
    rare = years([None, 0.4, None], product="b", exposure=100.0, defaults=[0, 10, 0])
    assert portfolio.downturn(pl.concat([steady, rare], how="diagonal_relaxed")).dlgd1 == pytest.approx(0.6)


def test_different_currencies_are_never_added(two_products):
    mixed = two_products.with_columns(exposure_currency=pl.col("product").replace({"a": "USD", "b": "HKD"}))
    with pytest.raises(NotEstimableError, match="different currencies"):
        portfolio.downturn(mixed)


@pytest.mark.parametrize(
    ("usable", "expected"),
    [
        ({"us_benchmark": 0.9, "observed": 0.6, "rosch_scheule": 0.5}, ("rosch_scheule", 0.5, "rosch_scheule")),
        ({"frye_jacobs": 0.9, "observed": 0.6}, ("observed", 0.6, "observed")),
        ({"rosch_scheule": 0.3, "observed": 0.6}, ("rosch_scheule", 0.4, "long_run_floor")),
    ],
)
def test_basel_takes_the_first_usable_method_and_floors_it(usable, expected):
    choice = regimes.choose(usable, 0.4)
    assert (choice.method, choice.downturn_lgd, choice.binding_rule) == expected


@given(st.lists(st.tuples(st.floats(0.01, 1), st.floats(1, 1e9)), min_size=2, max_size=4))
def test_products_that_peak_together_have_exactly_no_diversification(products):
    # The warehouse refuses a negative one, however small.
    tables = [years([lgd] * 3, product=str(at), exposure=exposure) for at, (lgd, exposure) in enumerate(products)]
    assert portfolio.downturn(pl.concat(tables)).diversification == 0
