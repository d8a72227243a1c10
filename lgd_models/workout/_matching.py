"""Turning cash flows into plain arrays, each flow with the position of its facility among the defaults."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lgd_models.threads import side_by_side

Array: TypeAlias = NDArray[Any]
_Result = TypeVar("_Result")

FACILITY = ["portfolio", "facility_id"]
KINDS = ("recovery", "cost", "drawing")
ALL_KINDS = (*KINDS, "cure", "indirect_cost")
RECOVERY, COST, DRAWING, CURE, INDIRECT_COST = range(len(ALL_KINDS))
NONE = -1
NEVER = np.iinfo(np.int32).max

# Arrays of this length stay in the processor's cache from one operation to the next. With shorter ones, threads
# mostly wait for the interpreter.
_BLOCK = 1 << 17
_BATCH = 1 << 18
_SAMPLE = 1 << 10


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

    def __add__(self, other: Self) -> Self:
        return self._joined([self, other])

    @classmethod
    def _joined(cls, sets: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(one, name) for one in sets]) for name in cls.__slots__))

    def __len__(self) -> int:
        return len(self.owner)

    def _each_block(self, function: Callable[[slice, Self], _Result]) -> list[_Result]:
        """Calls it on several threads, with each block's place and the block.

        A block's `owner` is a copy, of the type by which NumPy looks up fastest.
        """

        def call(start: int) -> _Result:
            rows = slice(start, start + _BLOCK)
            owner = self.owner[rows].astype(np.intp)
            return function(rows, type(self)(owner, self.day[rows], self.kind[rows], self.amount[rows]))

        return side_by_side(call, range(0, len(self), _BLOCK))


def days_of(dates: pl.Series) -> Array:
    return dates.to_physical().fill_null(NEVER).to_numpy()


def flows_of_kind(kind: int, owners: pl.Series, dates: pl.Series, amounts: pl.Series) -> Flows:
    return Flows(
        owners.cast(pl.Int32).to_numpy(), days_of(dates), np.full(owners.len(), kind, np.int8), amounts.to_numpy()
    )


def same_facility() -> pl.Expr:
    """As on the row before, in a frame sorted by facility."""
    return pl.all_horizontal(pl.col(key) == pl.col(key).shift() for key in FACILITY).fill_null(False)


def matched(defaults: pl.DataFrame, cash_flows: pl.DataFrame | pl.LazyFrame) -> Flows:
    """Each flow's `owner` is its facility's first row in `defaults`, which are sorted by facility and date."""
    kind = pl.lit(NONE, pl.Int8)
    for at, name in enumerate(KINDS):
        kind = pl.when(kind=name).then(pl.lit(at, pl.Int8)).otherwise(kind)
    named = [name for name in FACILITY if name in cash_flows.collect_schema()]
    coded = cash_flows.select(*named, "amount", day=pl.col("date").to_physical().fill_null(NEVER), kind=kind)
    batches = coded.collect_batches() if isinstance(coded, pl.LazyFrame) else coded.iter_slices(_BATCH)
    count = cash_flows.lazy().select(pl.len()).collect().item()
    columns = {"day": np.empty(count, np.int32), "kind": np.empty(count, np.int8), "amount": np.empty(count)}
    keys, lengths, done = [cash_flows.lazy().select(named).clear().collect()], [np.empty(0, np.int32)], 0
    for batch in batches:
        for name, column in columns.items():
            column[done : done + batch.height] = batch[name].to_numpy()
        key, length = _runs(pl.DataFrame([batch[name] for name in named]))
        keys.append(key)
        lengths.append(length)
        done += batch.height
    if done != count:
        raise ValueError("cash_flows changed while it was being read")
    return Flows(np.repeat(_owners(defaults, pl.concat(keys)), np.concatenate(lengths)), **columns)


def _runs(keys: pl.DataFrame) -> tuple[pl.DataFrame, Array]:
    """Most exports keep a facility's flows together, so each run of them is looked up once: its key, and its length."""
    if 2 * _begins_a_run(keys.head(_SAMPLE)).sum() > _SAMPLE:
        return keys, np.ones(keys.height, np.int32)
    begins = _begins_a_run(keys)
    lengths = np.diff(begins.arg_true().to_numpy(), append=keys.height).astype(np.int32)
    return pl.DataFrame([key.filter(begins) for key in keys]), lengths


def _begins_a_run(keys: pl.DataFrame) -> pl.Series:
    changes = reduce(or_, (key[1:].ne_missing(key[:-1]) for key in keys))
    return pl.concat([pl.Series([True]).head(keys.height), changes])


def _owners(defaults: pl.DataFrame, keys: pl.DataFrame) -> Array:
    """A flow that names no portfolio has no owner if several portfolios use its id."""
    facilities = defaults.select(*FACILITY, owner=pl.int_range(pl.len(), dtype=pl.Int32)).filter(~same_facility())

    def looked_up(rows: pl.DataFrame, among: pl.DataFrame, *on: str) -> Array:
        # A join that keeps neither the order nor the rows without a match takes half the time.
        pairs = rows.lazy().select(on).with_row_index("row").join(among.lazy().select(*on, "owner"), on=on)
        found = np.full(rows.height, NONE, np.int32)
        for batch in pairs.select("row", "owner").collect(engine="streaming").iter_slices(_BATCH):
            found[batch["row"].to_numpy()] = batch["owner"].to_numpy()
        return found

    several = facilities["portfolio"].n_unique() > 1
    shared = facilities["facility_id"].is_duplicated() if several else pl.repeat(False, facilities.height, eager=True)
    owner = looked_up(keys, facilities.filter(~shared), "facility_id")
    if "portfolio" in keys.columns and keys["portfolio"].count() and defaults.height:
        # One key is looked up much faster than two, so the second only settles what the first leaves open.
        differs = (keys["portfolio"] != defaults["portfolio"].gather(owner)).fill_null(False).to_numpy()
        unsure = np.flatnonzero(differs | (owner == NONE))
        owner[unsure] = looked_up(keys[unsure], facilities.filter(shared), *FACILITY)
    return owner
