"""Discounting each flow to its default's date, and adding up by default."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, starmap
from typing import TypeVar

import numpy as np
import polars as pl

from lgd_models.threads import side_by_side
from lgd_models.workout._matching import Array, Flows, days_of
from lgd_models.workout._rates import Rates

_Result = TypeVar("_Result")

# So many cases, with their flows and their months, stay in the processor's cache.
_GROUP = 1 << 13
_GROUPS_A_TIER = 8
_COARSE_BITS, _FINE_BITS = 30, 34


@dataclass(frozen=True, slots=True)
class Discounted:
    """All the flows of some consecutive `cases`."""

    cases: slice
    flows: Flows
    """Each `owner` counts from the first of those cases."""
    given: Array | slice
    """The positions of those from the first set, which come first."""
    listed: int
    """Their number."""
    days: Array
    """Since the default; zero for a cost before it."""
    rate: Array
    ignored: Array
    """The flow came after the cure, and has no present value."""
    present_value: Array

    def of_each(self, by_case: Array) -> Array:
        """For each flow, its case's value."""
        return by_case[self.cases].take(self.flows.owner)

    @property
    def height(self) -> int:
        return int(self.cases.stop - self.cases.start)


def each_discounted(
    function: Callable[[slice, Iterator[Discounted]], _Result], cases: pl.DataFrame, rates: Rates, sets: Sequence[Flows]
) -> list[_Result]:
    """Calls it on several threads, and at least once, with each tier of cases and its groups' flows from all `sets`."""
    start = days_of(cases["default_date"])
    cure = days_of(cases.select(pl.when(status="cured").then("end_date")).to_series())
    # Once glibc has taken back an array this large, it keeps one group's memory for the next.
    np.empty(31 << 20, np.uint8)
    groups = max(-(-cases.height // _GROUP), 1)
    finders = [_finder(flows, groups) for flows in sets]

    def discounted(group: int) -> Discounted:
        own = slice(group * _GROUP, min((group + 1) * _GROUP, cases.height))
        positions = [find(group) for find in finders]
        flows = Flows._joined(parts := [flows[rows] for flows, rows in zip(sets, positions, strict=True)])
        case = np.subtract(flows.owner, own.start, dtype=np.intp)
        days, ignored = np.maximum(flows.day - start[own].take(case), 0), flows.day > cure[own].take(case)
        rate = rates.at(flows.owner, days) if rates.common is None else rates.common
        value = flows.amount * by_age(lambda rate, days: np.power(1 + rate, days / -365), rate, days)
        value[ignored] = 0
        flows = Flows(case, flows.day, flows.kind, flows.amount)
        return Discounted(
            own, flows, positions[0], len(parts[0]), days, np.broadcast_to(rate, len(case)), ignored, value
        )

    def call(first: int) -> _Result:
        tier = range(groups)[first : first + _GROUPS_A_TIER]
        return function(slice(tier.start * _GROUP, tier.stop * _GROUP), map(discounted, tier))

    return side_by_side(call, range(0, groups, _GROUPS_A_TIER))


def by_age(function: Callable[[Array, Array], Array], rate: Array, days: Array) -> Array:
    """Of each flow's rate and age. If there is only one rate, each age is computed once."""
    if len(rate) != 1:
        return function(rate, days)
    ages = np.arange(days.max(initial=0) + 1)
    return function(np.full(len(ages), rate[0]), ages).take(days)


def _finder(flows: Flows, groups: int) -> Callable[[int], Array | slice]:
    """From a group to the positions of its flows. Sorting each block by itself is far quicker than sorting them all."""
    ends = np.searchsorted(flows.owner, np.arange(1, groups, dtype=flows.owner.dtype) * _GROUP)
    spans = list(starmap(slice, pairwise([0, *ends, len(flows)])))
    owners = enumerate(flows.owner[span] for span in spans)
    # Only in a list in order of facility has that search found each group's flows, and then none need be sorted.
    if all(own.min() // _GROUP == group == own.max() // _GROUP for group, own in owners if own.size):
        return spans.__getitem__

    def split(rows: slice, _: Flows) -> list[Array]:
        group = (flows.owner[rows] // _GROUP).astype(np.min_scalar_type(groups))
        order = np.argsort(group, kind="stable")
        starts = np.searchsorted(group.take(order), np.arange(1, groups, dtype=group.dtype))
        return np.split(np.add(order, rows.start, dtype=np.uint32, casting="unsafe"), starts)

    blocks = flows._each_block(split)
    return lambda group: np.concatenate([np.empty(0, np.intp), *(parts[group] for parts in blocks)])


def scale_of(ead: Array) -> Array:
    """The power of two that takes each EAD to about 2^30."""
    scale: Array = np.ldexp(1.0, _COARSE_BITS - np.frexp(ead)[1].clip(-500, 500))
    return scale


def exact_sums(places: Array, scaled: Array, size: int) -> Array:
    """The sum at each place, whatever the order of its terms, which have been scaled to about 2^30 or less.

    Each term is cut into two whole numbers, in units of 1 and 2^-34, which floating point adds exactly.
    """
    coarse, fine = whole_sums(places, (scaled, (scaled - np.rint(scaled)) * 2.0**_FINE_BITS), size)
    sums: Array = coarse + fine / 2.0**_FINE_BITS
    return sums


def whole_sums(places: Array, two: Iterable[Array], size: int) -> Array:
    """Of two sets of terms, each rounded. As the halves of complex numbers, both are added in the time of one."""
    terms, sums = np.empty(len(places), np.complex128), np.zeros(size, np.complex128)
    for values, half in zip(two, (terms.real, terms.imag), strict=True):
        np.rint(values, out=half)
    np.add.at(sums, places, terms)
    return np.array([sums.real, sums.imag])
