from datetime import date

import polars as pl
import pytest

from lgd_models import collateral_proxy, history, loss_rates

QUARTERS = [date(1997, 9, 30), date(1997, 12, 31), date(1998, 3, 31), date(1998, 6, 30), date(1998, 9, 30)]
RATES = pl.DataFrame(
    {
        "quarter_end": QUARTERS,
        "nco_rate": [0.01, 0.02, 0.06, 0.03, 0.04],
        "default_stock_rate": [0.04, 0.08, 0.02, 0.0, 0.05],
    }
)


def test_relative_lgd_by_hand():
    # 1998Q1: 0.06 / 0.02 × 0.04 / 0.08. 1998Q3 follows a stock of zero.
    result = loss_rates.relative_lgd(RATES)
    assert result["relative_lgd"].to_list() == pytest.approx([None, 1, 1.5, 3, None])
    assert result["note"].is_null().to_list() == [False, True, True, True, False]


def test_the_quarter_before_is_the_calendars_not_the_row_before():
    result = loss_rates.relative_lgd(RATES.filter(pl.col("quarter_end") != QUARTERS[2]))
    assert result.filter(quarter_end=QUARTERS[3])["relative_lgd"].item() is None


def test_a_series_without_the_reference_quarter_takes_its_middle_one():
    result = loss_rates.relative_lgd(RATES, reference_quarter=date(1990, 3, 31))
    assert result.filter(relative_lgd=1)["quarter_end"].to_list() == [QUARTERS[2]]


def test_net_recoveries_in_the_reference_quarter_leave_only_the_ratio_to_the_mean():
    result = loss_rates.relative_lgd(RATES.with_columns(pl.col("nco_rate").replace(0.02, -0.001)))
    assert (result["relative_lgd"].count(), result["relative_lgd_to_mean"].count()) == (0, 3)


def test_an_anchored_years_default_rate_is_its_mean_stock():
    rates = loss_rates.relative_lgd(RATES).with_columns(portfolio=pl.lit("p"), product=pl.lit("q"))
    first = history.from_loss_rates(rates).select("year", "default_rate", "lgd", "part_year").row(0)
    assert first == (1997, pytest.approx(0.06), None, True)


def test_recovery_follows_real_prices_and_stops_at_one():
    prices = pl.DataFrame({"year": [1, 2, 3, 5], "price_index": [100, 88, 220, 220], "cpi": [100, 110, 110, 110]})
    result = collateral_proxy.recovery_rates(prices, devaluation=0.6)
    assert result["recovery_rate"].to_list() == pytest.approx([None, 0.48, 1, None])
