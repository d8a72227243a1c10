"""Further sums over a shard's discounted flows, taken while they are at hand."""

import numpy as np
import polars as pl

from lgd_models.threads import Shared
from lgd_models.workout._discounting import Discounted, Totals
from lgd_models.workout._matching import Array, days_of
from lgd_models.workout._projection import numbered_segments, whole_months
from lgd_models.workout._rates import Rates

RATE_SHIFTS = {"up": 0.02, "down": -0.02}
# Shares of EAD are whole numbers of this unit, which add up to the same in any order.
_UNIT = 2.0**-50


class ShiftedLosses:
    """For each shift of the discount rate, what it adds to each case's loss. They travel as one complex number."""

    def __init__(self, cases: pl.DataFrame, rates: Rates) -> None:
        self._unit, self._sums = cases["ead"].to_numpy() * _UNIT, Shared(np.zeros(cases.height, np.complex128))
        self._of_case = _log_ratios(rates.flat) if rates.points is None else None

    def add(self, block: Discounted, share: Array) -> None:
        case, changes = block.flows.owner, np.empty(len(share), np.complex128)
        if not block.rate.strides[0]:  # one rate for all
            ratios = _log_ratios(block.rate[:1])
        else:
            ratios = [one.take(case) for one in self._of_case] if self._of_case else _log_ratios(block.rate)
        years, loss = block.days * (1 / 365), share * (-1 / _UNIT)
        for ratio, half in zip(ratios, (changes.real, changes.imag), strict=True):
            np.rint(loss * np.expm1(ratio * years), out=half)
        self._sums.add(case, changes)

    def columns(self) -> dict[str, pl.Series]:
        halves = self._sums.values.real, self._sums.values.imag
        return {f"_{name}": pl.Series(half * self._unit) for name, half in zip(RATE_SHIFTS, halves, strict=True)}


def _log_ratios(rates: Array) -> list[Array]:
    return [np.log((1 + rates) / (1 + rates + shift).clip(1e-6)) for shift in RATE_SHIFTS.values()]


class MonthlyRecoveries:
    """By segment and `month` of age, from 1: the `net` share of EAD, summed over the cases seen to that month's end."""

    def __init__(self, cases: pl.DataFrame) -> None:
        self._segments, self._segment = numbered_segments(cases)
        days = days_of(cases["records_until"]) - days_of(cases["default_date"]) + 1
        self._seen = whole_months(days)
        self._width = int(self._seen.max(initial=0)) + 1
        self._sums = Totals(pl.Series([1.0]), self._segments.height * self._width)
        self._used = np.zeros(self._segments.height * self._width, bool)

    def add(self, block: Discounted, share: Array) -> None:
        case, month = block.flows.owner, whole_months(block.days) + 1
        month *= ~block.ignored & (month <= self._seen.take(case))
        places = self._segment.take(case) * self._width + month
        self._sums.add(0, share, places)
        self._used[places] = True

    def rows(self) -> pl.DataFrame:
        positions, months = np.divmod(np.flatnonzero(self._used), self._width)
        rows = self._segments[positions].with_columns(month=months, net=self._sums.all()[0, self._used])
        return rows.filter(pl.col("month") > 0)
