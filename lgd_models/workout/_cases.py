"""From a facility's defaults to cases: as known on a date, with re-defaults merged, and each flow with its case."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from typing import cast

import numpy as np
import polars as pl

from lgd_models.workout._matching import Array, Flows, days_of, same_facility

PROBATION = "9mo"  # EBA/GL/2017/16, paragraph 101
_FROM_LAST_SPELL = ("status", "end_date", "cure_balance")
_EPOCH = date(1970, 1, 1)
_EARLIEST = np.iinfo(np.int32).min


@dataclass(frozen=True, slots=True)
class Cases:
    rows: pl.DataFrame
    """With `_case`, their position."""
    flows: Flows
    """Each `owner` is a case."""
    kept: Array | slice
    """The flows' positions among those given."""


def cases_of(defaults: pl.DataFrame, flows: Flows, as_of: date | None) -> Cases:
    """It changes the owners in `flows`."""
    kept = cast("Array | slice", slice(None))
    _give_to_latest_defaults(defaults, flows)
    if defaults["records_until"].has_nulls():
        defaults = with_end_of_records(defaults, ends_of_records(latest_days(defaults, flows)))
    position = np.arange(defaults.height)
    if as_of is not None:
        today = (as_of - _EPOCH).days
        known = days_of(defaults["default_date"]) <= today
        kept = np.flatnonzero((flows.day <= today) & known[flows.owner])
        defaults = _as_known_on(as_of, defaults, flows.owner[flows.day > today])
        flows, position = flows[kept], np.cumsum(known) - 1
    cases, case_of = _merge_redefaults(defaults)
    if 0 < cases.height < len(position):
        case_of = case_of[position]
        flows._each_block(lambda rows, block: np.copyto(flows.owner[rows], case_of.take(block.owner)))
    return Cases(cases, flows, kept)


def last_days(flows: Flows, owners: int) -> pl.Series:
    """The date of each owner's last flow; null without one."""
    np.maximum.at(last := np.full(owners, _EARLIEST, np.int32), flows.owner, flows.day)
    return pl.select(pl.when(pl.Series(last != _EARLIEST)).then(pl.Series(last)).cast(pl.Date)).to_series()


def latest_days(defaults: pl.DataFrame, flows: Flows) -> pl.DataFrame:
    """The last `day` of each `portfolio` that does not state `records_until`. `defaults` are in order of portfolio."""
    if len(flows) and defaults["portfolio"][0] == defaults["portfolio"][-1]:
        last_flow = pl.lit(int(flows.day.max()), pl.Int32).cast(pl.Date)
    else:
        last_flow = pl.lit(last_days(flows, defaults.height))
    days = defaults.lazy().with_columns(day=pl.max_horizontal("default_date", "end_date", last_flow))
    groups = days.group_by("portfolio").agg(pl.col("day").max(), unstated=pl.col("records_until").is_null().any())
    return groups.filter("unstated").drop("unstated").collect(engine="streaming")


def ends_of_records(latest: pl.DataFrame) -> dict[str, date]:
    """A portfolio's records run to the end of the month of its latest `day`."""
    return dict(latest.group_by("portfolio").agg(pl.col("day").max().dt.month_end()).iter_rows())


def with_end_of_records(defaults: pl.DataFrame, ends: Mapping[str, date]) -> pl.DataFrame:
    end = pl.col("portfolio").replace_strict(ends, default=None, return_dtype=pl.Date)
    return defaults.with_columns(
        pl.col("records_until").fill_null(next(iter(ends.values())) if len(ends) == 1 else end)
    )


def _give_to_latest_defaults(defaults: pl.DataFrame, flows: Flows) -> None:
    """Each flow goes to the facility's latest default on or before its date; an earlier cost to the first."""
    again = defaults.select(same_facility()).to_series().to_numpy()
    if not again.any():
        return
    followed = np.append(again[1:], False)
    spells = np.flatnonzero(again | followed)
    first = np.maximum.accumulate(np.where(again[spells], 0, spells))
    starts = (first << 32) + np.where(again[spells], days_of(defaults["default_date"])[spells], _EARLIEST)

    def give(rows: slice, block: Flows) -> None:
        own = np.flatnonzero(followed.take(block.owner))
        flows.owner[rows][own] = spells[np.searchsorted(starts, (block.owner[own] << 32) + block.day[own], "right") - 1]

    flows._each_block(give)


def _as_known_on(as_of: date, defaults: pl.DataFrame, active_later: Array) -> pl.DataFrame:
    # A default with no end date was still open if money moved later.
    moved = pl.lit(pl.Series(np.bincount(active_later, minlength=defaults.height) > 0))
    reopened = (pl.col("end_date") > as_of).fill_null(moved)
    return defaults.with_columns(
        status=pl.when(reopened).then(pl.lit("open")).otherwise("status"),
        end_date=pl.when(~reopened).then("end_date"),
        cure_balance=pl.when(~reopened).then("cure_balance"),
        records_until=pl.min_horizontal("records_until", pl.lit(as_of)),
    ).filter(pl.col("default_date") <= as_of)


def continues_the_last(of_the_same_facility: pl.Expr, columns: Collection[str]) -> pl.Expr:
    """For defaults in order: it comes soon after the cure of the row before. One with a ready LGD stands alone."""
    cured_on = pl.when(of_the_same_facility, pl.col("status").shift() == "cured").then(pl.col("end_date").shift())
    continues = (pl.col("default_date") < cured_on.dt.offset_by(PROBATION)).fill_null(False)
    if "rests_on" not in columns:
        return continues
    is_ready = pl.col("rests_on").eq_missing("lgd")
    return continues & ~is_ready & ~is_ready.shift(fill_value=False)


def _merge_redefaults(defaults: pl.DataFrame) -> tuple[pl.DataFrame, Array]:
    """A default soon after a cure continues the earlier one: first date, EAD and rate, last outcome.

    Returns the cases, and each default's position among them.
    """
    start, status_before, again = pl.col("default_date"), pl.col("status").shift(), same_facility()
    overlaps = (again & (status_before == "open")) | (start < pl.when(again).then(pl.col("end_date").shift()))
    # These stay out of the frame, which Polars would copy whole to align its chunks with theirs.
    begins, overlapping = (
        defaults.lazy().select(_begins=~continues_the_last(again, defaults.columns), _overlaps=overlaps).collect()
    )
    firsts = begins.arg_true()
    merged = pl.Series("redefaults", np.diff(firsts.to_numpy(), append=defaults.height) - 1, pl.UInt32)
    outcomes = defaults.select(_FROM_LAST_SPELL)[firsts + merged]
    rows = defaults.drop(_FROM_LAST_SPELL)[firsts].with_columns(overlapping[firsts], *outcomes, merged)
    return rows.with_row_index("_case"), np.cumsum(begins.to_numpy(), dtype=np.int32) - 1
