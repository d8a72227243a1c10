"""Projecting the net recoveries that open workouts have still to collect.

For each month of age m, take the segment's workouts that were open at its start and observed to its end. Of the
share of EAD that they had not yet recovered, r(m) came in during the month and s(m) was carried into the next by
those that stayed open. A workout open at age m can then expect V(m) = r(m) + s(m) V(m + 1) of what it has not yet
recovered. Workouts that are still open teach the months that they have lived through, so quick closures do not
flatter the result. A closed workout without an end date is taken as never closed: ending it at its last flow would
leave only those that went on to pay.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from lgd_models._frames import SEGMENT, stable_sum
from lgd_models.workout._discounting import Discounted
from lgd_models.workout._matching import NEVER, Array

DAYS_A_MONTH = 365.25 / 12
# Shares of EAD are whole numbers of this unit, which add up to the same in any order.
_UNIT = 2.0**-48
_SUMS = ("at_start", "recovered", "carried")
_NO_SUMS = {**dict.fromkeys(SEGMENT, pl.String), "month": pl.Int64, **dict.fromkeys(_SUMS, pl.Float64)}


def whole_months(days: Array) -> Array:
    """Of `DAYS_A_MONTH`, which is 487 / 16."""
    months: Array = days * 16 // 487
    return months


def with_ages(cases: pl.DataFrame, max_months: int) -> pl.DataFrame:
    """Adds `resolved`, and `_age` in months at the end of the records."""
    start = pl.col("default_date")
    overdue = pl.when(status="open").then(start).dt.offset_by(f"{max_months}mo") <= pl.col("records_until")
    return cases.with_columns(
        resolved=overdue.fill_null(True), _age=(pl.col("records_until") - start).dt.total_days() / DAYS_A_MONTH
    )


class Collections:
    """What each case of a `tier` collected in each month that it was seen open, as a share of its EAD.

    The cases are ranked by their number of such months, so those of any one month are the first so many, and lie side
    by side. Adding them in another order moves the fits' standard errors by over 1e-9.
    """

    def __init__(self, cases: pl.DataFrame, tier: slice, max_months: int) -> None:
        days_to_end = (pl.col("end_date") - pl.col("default_date")).dt.total_days()
        closing = pl.when(pl.col("status") != "open").then((days_to_end / DAYS_A_MONTH).floor())
        months = pl.coalesce(closing + 1, pl.col("_age").floor()).clip(0, max_months)
        spans = cases[tier].select(closing=closing.fill_null(NEVER), months=months).cast(pl.Int32)
        self._tier, (self._closing, self._months) = tier, (one.to_numpy() for one in spans)
        # NumPy sorts numbers of up to 16 bits without comparing them.
        most = self._months.max(initial=0)
        lacking = (most - self._months).astype(np.min_scalar_type(most))
        self._ranked, self._rank = np.argsort(lacking, kind="stable"), np.empty(spans.height, np.intp)
        self._rank[self._ranked] = np.arange(spans.height)
        self._starts = np.append(0, np.cumsum(spans.height - np.cumsum(np.bincount(self._months, minlength=1))))
        """By month."""
        self._net = np.zeros(self._starts[-1] + 1)
        """The last place takes what is not seen, and is never read."""

    def add(self, block: Discounted, share: Array) -> None:
        case = block.flows.owner + (block.cases.start - self._tier.start)
        # What comes in after closing belongs to the month of closing: only a workout open until then could expect it.
        month = np.minimum(whole_months(block.days), self._closing.take(case))
        places = self._starts.take(month, mode="clip") + self._rank.take(case)
        places[month >= self._months.take(case)] = self._starts[-1]
        np.add.at(self._net, places, np.rint(share * (1 / _UNIT)))

    def sums(self, segments: int, segment: Array) -> Array:
        """By month and segment: the shares not recovered `at_start`, `recovered`, and `carried` into the next."""
        segment, closing, starts = segment[self._tier][self._ranked], self._closing[self._ranked], self._starts
        at_start, recovered, carried = sums = np.zeros((len(_SUMS), len(starts) - 1, segments))
        at_start[0], left = np.bincount(segment[: starts[1]], minlength=segments), np.ones(len(segment))
        for month, (count, staying) in enumerate(pairwise(np.diff(starts))):
            net = self._net[starts[month] :][:count] * _UNIT
            left[:count] -= net
            after = np.maximum(left[:count], 0)
            recovered[month] = np.bincount(segment[:count], net, segments)
            at_start[month + 1] = np.bincount(segment[:staying], after[:staying], segments)
            # Of those that are not seen in the next month, some were still open.
            unseen = after[staying:] * (closing[staying:count] != month)
            carried[month] = at_start[month + 1] + np.bincount(segment[staying:count], unseen, segments)
        return sums


def monthly_rows(segments: pl.DataFrame, tiers: Sequence[Array]) -> pl.DataFrame:
    """From each tier's `Collections.sums`."""
    sums = np.zeros((len(_SUMS), max(one.shape[1] for one in tiers), segments.height))
    for one in tiers:
        sums[:, : one.shape[1]] += one
    months, positions = np.indices(sums.shape[1:]).reshape(2, -1)
    columns = dict(zip(_SUMS, sums.reshape(len(_SUMS), -1), strict=True))
    return segments[positions].with_columns(month=months, **columns).cast(pl.Schema(_NO_SUMS))


def numbered_segments(cases: pl.DataFrame) -> tuple[pl.DataFrame, Array]:
    """The segments, and each case's position among them."""
    number = np.zeros(cases.height, np.int64)
    for column in cases.select(SEGMENT):
        if not column.eq_missing(column.head(1)).all():
            names = column.unique().sort()
            number = number * names.len() + column.cast(pl.Enum(names)).to_physical().to_numpy()
    of_case = (np.cumsum(np.bincount(number) > 0) - 1).take(number)
    examples = np.empty(of_case.max(initial=-1) + 1, np.int64)
    examples[of_case] = np.arange(cases.height)
    return cases.select(SEGMENT)[examples], of_case


def added_up(monthly_sums: list[pl.DataFrame]) -> pl.DataFrame:
    rows = pl.concat([pl.DataFrame(schema=_NO_SUMS), *monthly_sums])
    return rows.group_by(*SEGMENT, "month").agg(stable_sum(pl.col(_SUMS)))


def projected(cases: pl.DataFrame, monthly_sums: list[pl.DataFrame]) -> pl.DataFrame:
    """Add `pv_projected`, and `_projected`, which is false where there was nothing to learn from.

    `_horizon` is the greatest age that the segment shows, and `_cut_short` says that some workout was then still open.
    """
    rates = added_up(monthly_sums).filter(pl.col("at_start") > 1e-9)
    ends = (
        rates.sort("month")
        .group_by(SEGMENT)
        .agg(_horizon=pl.col("month").last() + 1, _cut_short=pl.col("carried").last() > 0)
    )
    into_month = pl.col("_age") - pl.col("_month")
    shares = (
        cases.select("_case", *SEGMENT, "_age", _month=pl.col("_age").floor().cast(pl.Int64))
        .filter(~cases["resolved"] & ~cases["_ready"])
        .join(_still_to_come(rates).join(ends, on=SEGMENT), on=[*SEGMENT, "_month"])
        .select(
            "_case", "_horizon", "_cut_short", _share=(1 - into_month) * pl.col("_now") + into_month * pl.col("_next")
        )
    )
    found = cases.select("_case").join(shares, on="_case", how="left", maintain_order="left").drop("_case")
    return (
        cases.hstack(found)
        .with_columns(
            pv_projected=(pl.col("_share") * pl.col("_unrecovered").clip(lower_bound=0)).fill_null(0.0),
            _projected=pl.col("_share").is_not_null(),
        )
        .drop("_age", "_share")
    )


def _still_to_come(rates: pl.DataFrame) -> pl.DataFrame:
    """V at the start (`_now`) and the end (`_next`) of each month; never more than all that is left."""
    rows = []
    for segment, months in rates.sort("month", descending=True).group_by(SEGMENT):
        following = 0.0
        for month, at_start, recovered, carried in months.drop(SEGMENT).iter_rows():
            now = min((recovered + carried * following) / at_start, 1.0)
            rows.append((*segment, month, now, following))
            following = now
    schema = {**dict.fromkeys(SEGMENT, pl.String), "_month": pl.Int64, "_now": pl.Float64, "_next": pl.Float64}
    return pl.DataFrame(rows, schema=schema, orient="row")
