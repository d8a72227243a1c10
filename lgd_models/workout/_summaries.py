"""Further sums over a shard's discounted flows, taken while they are at hand."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import polars as pl

from lgd_models.workout._discounting import Discounted, by_age, exact_sums, scale_of, whole_sums
from lgd_models.workout._matching import Array, days_of
from lgd_models.workout._projection import whole_months
from lgd_models.workout._rates import Rates

RATE_SHIFTS = {"up": 0.02, "down": -0.02}
# Shares of EAD are whole numbers of this unit, which add up to the same in any order.
_UNIT = 2.0**-50
_OF_A_SHARE = scale_of(np.ones(1))


class ShiftedLosses:
    """For each shift of the discount rate, what it adds to each case's loss."""

    def __init__(self, cases: pl.DataFrame, rates: Rates) -> None:
        self._unit = cases["ead"].to_numpy() * _UNIT
        flat = rates.flat if rates.common is None else rates.common
        self._ratios = _log_ratios(flat) if rates.points is None else None
        """By shift: one for all cases, or one for each. On a curve, each flow has its own."""

    def of(self, block: Discounted, share: Array) -> Array:
        if self._ratios is None:
            ratios = _log_ratios(block.rate)
        else:
            ratios = [one if len(one) == 1 else block.of_each(one) for one in self._ratios]
        growths = (by_age(lambda ratio, days: np.expm1(ratio * (days * (1 / 365))), one, block.days) for one in ratios)
        loss = share * (-1 / _UNIT)
        return whole_sums(block.flows.owner, (loss * growth for growth in growths), block.height)

    def rows(self, groups: Sequence[Array]) -> pl.DataFrame:
        return pl.DataFrame(np.hstack(groups) * self._unit, [f"_{name}" for name in RATE_SHIFTS], orient="col")


def _log_ratios(rates: Array) -> list[Array]:
    return [np.log((1 + rates) / (1 + rates + shift).clip(1e-6)) for shift in RATE_SHIFTS.values()]


class MonthlyRecoveries:
    """By segment and `month` of age, from 1: the `net` share of EAD, summed over the cases seen to that month's end."""

    def __init__(self, cases: pl.DataFrame, segments: tuple[pl.DataFrame, Array]) -> None:
        self._segments, self._segment = segments
        self._seen = whole_months(days_of(cases["records_until"]) - days_of(cases["default_date"]) + 1)
        self._width = int(self._seen.max(initial=0)) + 1

    def of(self, block: Discounted, share: Array) -> Array:
        month = whole_months(block.days) + 1
        month *= ~block.ignored & (month <= block.of_each(self._seen))
        places, size = block.of_each(self._segment) * self._width + month, self._segments.height * self._width
        sums, used = found = np.zeros((2, size))
        sums[:], used[places] = exact_sums(places, share * _OF_A_SHARE, size) / _OF_A_SHARE, 1
        return found

    def rows(self, groups: Sequence[Array]) -> pl.DataFrame:
        net, used = reduce(np.add, groups)
        positions, months = np.divmod(np.flatnonzero(used), self._width)
        return self._segments[positions].with_columns(month=months, net=net[used > 0]).filter(pl.col("month") > 0)
