import math
from datetime import date, timedelta

import polars as pl
import pytest

from lgd_models import history, measures

DEFAULT = date(2020, 3, 1)


def quotes(**prices):
    rows = [
        (name, "bond", DEFAULT, DEFAULT + timedelta(day), float(price), 100.0)
        for name, own in prices.items()
        for day, price in own.items()
    ]
    return pl.DataFrame(rows, schema=["facility_id", "product", "default_date", "date", "price", "par"], orient="row")


def test_market_lgd_takes_the_nearest_quotes_in_the_window():
    priced = quotes(
        near={-9: 90, -2: 80, 0: 5, 20: 1, 28: 20, 33: 2},
        tie={-1: 80, 28: 40, 32: 1},
        rally={-1: 20, 30: 30},
        stale={-16: 80, 30: 20},
        silent={-1: 80, 46: 20},
    )
    found = measures.market(priced)
    assert dict(found.select("facility_id", "lgd_raw").iter_rows()) == {
        "near": 0.75,
        "tie": 0.5,
        "rally": -0.5,
        "stale": None,
        "silent": None,
    }
    assert found.filter(facility_id="rally")["lgd"].item() == 0
    assert found.filter(pl.col("lgd").is_null())["note"].to_list() == [
        "no price within 15 days of day 30",
        "no price in the 15 days before the default",
    ]
    assert measures.market(priced, against="par").filter(facility_id="stale")["lgd"].item() == 0.8
    book = pl.DataFrame({"product": "bond", "year": [2020], "obligors": [100]})
    year = history.from_prices(found, book).row(0, named=True)
    assert (year["default_rate"], year["lgd"]) == (0.05, pytest.approx(1.25 / 3))
    assert "2 default(s) lack" in year["note"]


def test_implied_market_lgd_is_the_credit_spread_over_the_hazard():
    spreads = pl.DataFrame(
        {"spread": [0.012, 0.012, 0.01], "liquidity_premium": [0.002, None, 0.0], "pd": [1 - math.exp(-0.02)] * 2 + [0]}
    )
    found = measures.implied_market(spreads)
    assert found["lgd"].to_list() == [pytest.approx(0.5), pytest.approx(0.6), None]
    assert found["note"].to_list() == [None, "no liquidity premium is taken off", "a PD of zero implies no LGD"]


def test_a_year_of_spreads_weights_by_pd_and_may_be_a_part_year():
    days = [date(year, month, 1) for year in (2020, 2021) for month in (3, 9)] + [date(2022, 3, 1)]
    implied = pl.DataFrame(
        {"portfolio": "a", "product": "b", "date": days, "pd": [0.01, 0.03] * 2 + [0.01], "lgd": [0.2, 0.6] * 2 + [0.2]}
    )
    years = history.from_spreads(implied)
    assert years["lgd"].to_list() == pytest.approx([0.5, 0.5, 0.2])
    assert years["part_year"].to_list() == [False, False, True]


def test_implied_historical_lgd_is_the_loss_rate_over_the_pd():
    found = measures.implied_historical(pl.DataFrame({"loss_rate": [0.03, -0.001, 0], "pd": [0.04, 0.01, 0]}))
    assert found["lgd"].to_list() == [0.75, 0, None]
    with pytest.raises(ValueError, match="pd is missing or out of range"):
        measures.implied_historical(pl.DataFrame({"loss_rate": [0.03], "pd": [4.0]}))
