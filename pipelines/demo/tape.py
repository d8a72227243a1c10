"""The simulated bank's car loans, as a monthly tape of every account. A loan that ends makes room for a new one."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl
from scipy.special import ndtr

from pipelines.demo.economy import YEARS, Floats
from pipelines.demo.file_forms import marked_csv

_GRADES = ("A", "B", "C")
_RECOVERED = np.array([0.72, 0.55, 0.35])
_YEARLY_PD = np.array([0.04, 0.06, 0.09])
_INTEREST, _TERM = 0.08 / 12, 60
_CATCHES_UP = 0.1
_LOANS = 300
_QUERY = """-- The car loans' monthly tape, under the headings of the snapshots table.
select
    ACCT_NO as facility_id,
    'synthetic_car_finance' as portfolio,
    'auto' as product,
    last_day(strptime(PERIOD::text, '%Y%m')) as date,
    CUR_BAL as balance,
    DPD as days_past_due,
    PMT_AMT as payment,
    COLL_COST as cost,
    CHG_OFF as write_off,
    LGD_POOL as grade,
    PD_PCT / 100 as pd,
    0.08 as discount_rate,
    'USD' as currency
from 'synthetic_car_loans.csv'
"""


def files(random: np.random.Generator, factor: Floats) -> dict[str, bytes]:
    """The tape as a loan system would export it, and the query that reads it."""
    rows = pl.concat(months(random, _LOANS, int(YEARS[0]), np.repeat(factor, 12))).select(
        ACCT_NO="facility_id",
        PERIOD=pl.col("date").dt.strftime("%Y%m"),
        CUR_BAL="balance",
        DPD="days_past_due",
        PMT_AMT="payment",
        COLL_COST="cost",
        CHG_OFF="write_off",
        LGD_POOL="grade",
        PD_PCT=(100 * pl.col("pd")).round(2),
    )
    return {"synthetic_car_loans.csv": marked_csv(rows), "synthetic_car_loans.lgd.sql": _QUERY.encode()}


def months(random: np.random.Generator, loans: int, first_year: int, factor: Floats) -> Iterator[pl.DataFrame]:
    """A frame of `loans` rows for each month, with a value of the systematic `factor` for each. High is bad."""
    number, numbered = np.arange(loans), loans
    lent, grade = random.lognormal(9.8, 0.4, loans).round(-2), random.integers(len(_GRADES), size=loans)
    balance, missed = (lent * random.uniform(0.2, 1, loans)).round(2), np.zeros(loans, np.int64)
    days = pl.date_range(date(first_year, 1, 1), date(first_year + len(factor) // 12, 12, 1), "1mo", eager=True)
    for day, stress in zip(days.dt.month_end(), factor, strict=False):
        luck = random.random(loans)
        falls_behind = luck < 1.4 * _YEARLY_PD[grade] * 2 * ndtr(0.55 * stress - 0.1) / 12
        pays = np.where(missed > 0, luck < _CATCHES_UP / (1 + missed // 4), ~falls_behind)
        # From the seventh missed payment on, the car is sold sooner or later, and the rest is written off.
        sold = ~pays & (missed >= 6) & (luck > 0.7)
        owed = (balance * (1 + _INTEREST * pays)).round(2)
        instalment = lent * _INTEREST / (1 - (1 + _INTEREST) ** -_TERM)
        share = (_RECOVERED[grade] - 0.05 * stress + 0.15 * random.standard_normal(loans)).clip(0, 1)
        payment = np.where(sold, owed * share, np.minimum(instalment * (1 + missed), owed) * pays).round(2)
        write_off = np.where(sold, owed - payment, 0).round(2)
        balance, missed = (owed - payment - write_off).round(2), np.where(pays, 0, missed + 1)
        yield pl.DataFrame(
            {
                "facility_id": "C" + pl.Series(number).cast(pl.String).str.zfill(8),
                "date": pl.repeat(day, loans, eager=True),
                "balance": balance.copy(),  # a frame shares its arrays, and this one is changed below
                "days_past_due": 30 * missed + (missed > 2),
                "payment": payment,
                "cost": np.where(sold, 0.03 * owed, 0).round(2),
                "write_off": write_off,
                "grade": pl.Series(_GRADES).gather(grade),
                "pd": _YEARLY_PD[grade],
            }
        )
        ended = np.flatnonzero(balance <= 0)
        number[ended], numbered = numbered + np.arange(len(ended)), numbered + len(ended)
        balance[ended] = lent[ended] = random.lognormal(9.8, 0.4, len(ended)).round(-2)
        grade[ended], missed[ended] = random.integers(len(_GRADES), size=len(ended)), 0
