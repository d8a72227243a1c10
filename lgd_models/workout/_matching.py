"""Turning cash flows into plain arrays, each flow with the position of its facility among the defaults."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

FACILITY = ["portfolio", "facility_id"]
KINDS = ("recovery", "cost", "drawing")
ALL_KINDS = (*KINDS, "cure", "indirect_cost")
RECOVERY, COST, DRAWING, CURE, INDIRECT_COST = range(len(ALL_KINDS))
NONE = -1
NEVER = np.iinfo(np.int32).max

# Arrays of this length stay in the processor's cache from one operation to the next.
_BLOCK = 1 << 16
_BATCH = 1 << 18


@dataclass(frozen=True, slots=True)
class Flows:
    owner: Array
    """A position among the defaults, or `NONE`."""
    day: Array
    """Since 1970."""
    kind: Array
    """A position in `ALL_KINDS`, or `NONE`."""
    amount: Array

    def __getitem__(self, rows: slice | Array) -> Self:
        return type(self)(self.owner[rows], self.day[rows], self.kind[rows], self.amount[rows])

    def __len__(self) -> int:
        return len(self.owner)

    def blocks(self) -> Iterator[tuple[slice, Self]]:
        """Each with its place. Its `owner` is a copy, of the type by which NumPy looks up fastest."""
        for at in range(0, len(self), _BLOCK):
            rows = slice(at, at + _BLOCK)
            yield rows, type(self)(self.owner[rows].astype(np.intp), self.day[rows], self.kind[rows], self.amount[rows])


def days_of(dates: pl.Series, missing: int = NEVER) -> Array:
    return dates.to_physical().fill_null(missing).to_numpy()


def flows_of_kind(kind: int, owners: pl.Series, dates: pl.Series, amounts: pl.Series) -> Flows:
    return Flows(
        owners.cast(pl.Int32).to_numpy(), days_of(dates), np.full(owners.len(), kind, np.int8), amounts.to_numpy()
    )


def same_facility() -> pl.Expr:
    """As on the row before, in a frame sorted by facility."""
    return pl.all_horizontal(pl.col(key) == pl.col(key).shift() for key in FACILITY).fill_null(False)


def matched(defaults: pl.DataFrame, cash_flows: pl.DataFrame | pl.LazyFrame) -> Flows:
    """Each flow's `owner` is its facility's first row in `defaults`, which are sorted by facility and date."""
    is_kind = (pl.col("kind").eq_missing(kind).cast(pl.Int8) * (at - NONE) for at, kind in enumerate(KINDS))
    coded = cash_flows.select(
        *FACILITY,
        day=pl.col("date").to_physical().fill_null(NEVER),
        kind=sum(is_kind, pl.lit(NONE, pl.Int8)),
        amount="amount",
    )
    batches = coded.collect_batches() if isinstance(coded, pl.LazyFrame) else coded.iter_slices(_BATCH)
    count = cash_flows.lazy().select(pl.len()).collect().item()
    columns = {"day": np.empty(count, np.int32), "kind": np.empty(count, np.int8), "amount": np.empty(count)}
    keys, lengths, done = [cash_flows.lazy().select(FACILITY).clear().collect()], [np.empty(0, np.int32)], 0
    for batch in batches:
        for name, column in columns.items():
            column[done : done + batch.height] = batch[name].to_numpy()
        key, length = _runs(batch)
        keys.append(key)
        lengths.append(length)
        done += batch.height
    if done != count:
        raise ValueError("cash_flows changed while it was being read")
    return Flows(np.repeat(_owners(defaults, pl.concat(keys)), np.concatenate(lengths)), **columns)


def _runs(batch: pl.DataFrame) -> tuple[pl.DataFrame, Array]:
    """Most exports keep a facility's flows together, so each run of them is looked up once: its key, and its length."""
    starts = np.zeros(batch.height, bool)
    starts[:1] = True
    for column in (batch[name] for name in FACILITY if batch[name].count()):
        starts[1:] |= column[1:].ne_missing(column[:-1]).to_numpy()
    firsts = np.flatnonzero(starts)
    keys = batch.select(FACILITY)
    if 2 * len(firsts) > batch.height:
        return keys, np.ones(batch.height, np.int32)
    return keys[firsts], np.diff(firsts, append=batch.height).astype(np.int32)


def _owners(defaults: pl.DataFrame, keys: pl.DataFrame) -> Array:
    """A flow that names no portfolio has no owner if several portfolios use its id."""
    facilities = defaults.select(*FACILITY, owner=pl.int_range(pl.len(), dtype=pl.Int32)).filter(~same_facility())

    def looked_up(rows: pl.DataFrame, among: pl.DataFrame, *on: str) -> Array:
        found = rows.select(on).join(among.select(*on, "owner"), on=on, how="left", maintain_order="left")
        return found["owner"].fill_null(NONE).to_numpy(writable=True)

    several = facilities["portfolio"].n_unique() > 1
    shared = facilities["facility_id"].is_duplicated() if several else pl.repeat(False, facilities.height, eager=True)
    owner = looked_up(keys, facilities.filter(~shared), "facility_id")
    if keys["portfolio"].count() and defaults.height:
        # One key is looked up much faster than two, so the second only settles what the first leaves open.
        differs = (keys["portfolio"] != defaults["portfolio"].gather(owner)).fill_null(False).to_numpy()
        unsure = np.flatnonzero(differs | (owner == NONE))
        owner[unsure] = looked_up(keys[unsure], facilities.filter(shared), *FACILITY)
    return owner
