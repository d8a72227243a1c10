"""Turning cash flows into plain arrays, each flow with the position of its facility among the defaults."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, islice
from operator import or_
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lgd_models.threads import side_by_side
from lgd_models.workout._index import NONE, Index

Array: TypeAlias = NDArray[Any]
_Result = TypeVar("_Result")

FACILITY = ["portfolio", "facility_id"]
KINDS = ("recovery", "cost", "drawing")
ALL_KINDS = (*KINDS, "cure", "indirect_cost")
RECOVERY, COST, DRAWING, CURE, INDIRECT_COST = range(len(ALL_KINDS))
NEVER = np.iinfo(np.int32).max

# Arrays of this length stay in the processor's cache from one operation to the next. With shorter ones, threads
# mostly wait for the interpreter.
_BLOCK = 1 << 17
_BATCH = 1 << 18
_BATCHES_AT_ONCE = 4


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
    batches = coded.collect_batches(chunk_size=_BATCH) if isinstance(coded, pl.LazyFrame) else coded.iter_slices(_BATCH)
    count = cash_flows.lazy().select(pl.len()).collect().item()
    flows = Flows(*(np.empty(count, dtype) for dtype in (np.int32, np.int32, np.int8, np.float64)))
    owners, done = _owners(defaults), 0

    def fill(placed: tuple[int, pl.DataFrame]) -> None:
        start, batch = placed
        own = flows[start : start + batch.height]
        own.day[:], own.kind[:], own.amount[:] = (batch[name].to_numpy() for name in ("day", "kind", "amount"))
        own.owner[:] = _by_run(owners, pl.DataFrame([batch[name] for name in named]))

    while some := list(islice(batches, _BATCHES_AT_ONCE)):
        *starts, done = accumulate((batch.height for batch in some), initial=done)
        if done > count:
            break
        side_by_side(fill, list(zip(starts, some, strict=True)))
    if done != count:
        raise ValueError("cash_flows changed while it was being read")
    return flows


def _by_run(function: Callable[[pl.DataFrame], Array], keys: pl.DataFrame) -> Array:
    """Most exports keep a facility's flows together, so each run of them is looked up once."""
    changes = reduce(or_, (key[1:].ne_missing(key[:-1]) for key in keys))
    if 2 * changes.sum() >= keys.height:
        return function(keys)
    starts = np.append(0, changes.arg_true().to_numpy() + 1)
    return np.repeat(function(keys[starts]), np.diff(starts, append=keys.height))


def _owners(defaults: pl.DataFrame) -> Callable[[pl.DataFrame], Array]:
    """From flows' keys to their owners. One that names no portfolio has none if several portfolios use its id."""
    table = defaults.select(FACILITY).rechunk()
    firsts = table.select(pl.arg_where(~same_facility() & pl.col("facility_id").is_not_null())).to_series()
    rows, shared = firsts.cast(pl.Int32).to_numpy(), np.zeros(firsts.len(), bool)
    if not table["portfolio"].head(1).equals(table["portfolio"].tail(1)):
        shared = table["facility_id"].gather(firsts).is_duplicated().to_numpy()
    by_id, by_both = Index(table["facility_id"], rows[~shared]), Index(table.to_struct(), rows[shared])

    def find(keys: pl.DataFrame) -> Array:
        owner = by_id.find(keys["facility_id"])
        if "portfolio" in keys.columns and keys["portfolio"].count() and table.height:
            # One key is looked up much faster than two, so the second only settles what the first leaves open.
            differs = (keys["portfolio"] != table["portfolio"].gather(owner)).fill_null(False).to_numpy()
            unsure = np.flatnonzero(differs | (owner == NONE))
            owner[unsure] = by_both.find(keys[unsure].to_struct())
        return owner

    return find
