from datetime import date

import polars as pl
import pytest

from lgd_models import NotEstimableError, loss_rates


@pytest.mark.parametrize(
    ("stocks", "found"),
    [
        ([1, 1, 1, 5, 6, 5], [date(2000, 12, 31)]),
        ([9, 9, 0, 0], [date(2000, 9, 30)]),
        ([1, 1, 9, 1, 1, 1], []),
        ([1, 1, 3, 9, 27, 27], []),
        ([1, 1, 1, None, 9, 9], []),
        ([1, 1, 1, 9], []),
    ],
    ids=["up", "down", "a spike", "a crisis", "a gap", "too early to tell"],
)
def test_a_break_is_one_lasting_step(stocks, found):
    ends = pl.date_range(date(2000, 3, 1), date(2002, 1, 1), "3mo", eager=True).dt.month_end()[: len(stocks)]
    rates = pl.DataFrame({"quarter_end": ends, "default_stock_rate": stocks})
    assert loss_rates.breaks(rates.reverse())["quarter_end"].to_list() == found
    assert loss_rates.breaks(rates.with_columns(bank=pl.int_range(pl.len()) // 2), by=["bank"]).is_empty()


def test_the_loss_given_charge_off_is_a_ratio_of_sums():
    quarters = pl.DataFrame({"gross_charge_offs": [10, 30, 7], "recoveries": [5, 5, None]})
    assert loss_rates.loss_given_charge_off(quarters) == 0.75
    with pytest.raises(NotEstimableError):
        loss_rates.loss_given_charge_off(quarters[2:])
