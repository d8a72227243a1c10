"""Discounting each flow to its default's date, and adding up by default."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import polars as pl

from lgd_models.threads import Shared
from lgd_models.workout._matching import Array, Flows, days_of
from lgd_models.workout._rates import Rates

_Result = TypeVar("_Result")

_COARSE_BITS, _FINE_BITS = 30, 34


@dataclass(frozen=True, slots=True)
class Discounted:
    flows: Flows
    days: Array
    """Since the default; zero for a cost before it."""
    rate: Array
    ignored: Array
    """The flow came after the cure, and has no present value."""
    present_value: Array


def each_discounted(
    function: Callable[[Discounted], _Result], cases: pl.DataFrame, rates: Rates, sets: Sequence[Flows]
) -> list[_Result]:
    """Calls it on several threads, with the flows of all `sets`, a block at a time."""
    start = days_of(cases["default_date"])
    cure = days_of(cases.select(pl.when(status="cured").then("end_date")).to_series())
    # Where all share one rate, each age's factor is computed once.
    alike = rates.points is None and len(start) and rates.flat.min() == rates.flat.max()
    oldest = max(int(flows.day.max(initial=0)) for flows in sets) - int(start.min(initial=0))
    with np.errstate(over="ignore"):  # at ages that no flow has
        factors = np.power(np.full(oldest + 1, 1 + rates.flat[0]), np.arange(oldest + 1) / -365) if alike else None

    def call(_: slice, flows: Flows) -> _Result:
        case = flows.owner
        days, ignored = np.maximum(flows.day - start.take(case), 0), flows.day > cure.take(case)
        if factors is None:
            rate = rates.at(case, days)
            value = flows.amount * np.power(1 + rate, days / -365)
        else:
            rate, value = np.broadcast_to(rates.flat[0], len(case)), flows.amount * factors.take(days)
        value[ignored] = 0
        return function(Discounted(flows, days, rate, ignored, value))

    return [result for flows in sets for result in flows._each_block(call)]


class Totals:
    """Sums by case that do not depend on the order of their terms, and need no sorting.

    Each term is cut into two whole numbers, in units of about 2^-30 and 2^-64 of the EAD, which floating point adds
    exactly. They travel as the two halves of a complex number.
    """

    def __init__(self, ead: pl.Series, columns: int = 1) -> None:
        self._scale = np.ldexp(1.0, _COARSE_BITS - np.frexp(ead.to_numpy())[1].clip(-500, 500))
        self._sums, self._columns = Shared(np.zeros(ead.len() * columns, np.complex128)), columns

    def add(self, case: Array | int, values: Array, column: Array) -> None:
        scaled, cut = values * self._scale.take(case), np.empty(len(values), np.complex128)
        cut.real = coarse = np.rint(scaled)
        scaled -= coarse
        scaled *= 2.0**_FINE_BITS
        np.rint(scaled, out=cut.imag)
        self._sums.add(case * self._columns + column, cut)

    def all(self) -> Array:
        """By case and column."""
        sums = self._sums.values.reshape(len(self._scale), self._columns)
        found: Array = np.divide(sums.imag, 2.0**_FINE_BITS, order="F")
        found += sums.real
        found /= self._scale[:, None]
        return found

    def columns(self) -> list[pl.Series]:
        return [pl.Series(column) for column in self.all().T]
