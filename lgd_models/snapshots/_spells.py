"""The rules that follow a facility from row to row: into default, and out of it by closing or by a cure.

Each state is that of the latest event, carried forward within the facility, so no rule needs a loop.
"""

from dataclasses import dataclass
from datetime import date
from types import MappingProxyType
from typing import Literal

import polars as pl

from lgd_models.workout._cases import PROBATION

RULES = MappingProxyType(
    {
        "days_past_due": "A default began with too many days past due.",
        "in_default": "A default began with the flag.",
        "write_off": "A default began with a write-off.",
        "no_ead": "A row triggered with nothing owed, which is no default.",
        "first_row": "A default was there on the facility's first row, and may have begun earlier.",
        "write_off_after_closing": "A write-off came when the balance was already zero, and began a new default.",
        "write_off_of_the_balance": "A default began with a write-off that equals the balance that is left.",
        "closed": "A default closed, as no balance was left.",
        "closed_unexplained": "A default closed, and payments and write-offs explain under half of its last balance.",
        "cured": "A default was cured after its probation.",
        "redefault": "A default came within nine months of a cure, and continues the earlier one.",
        "vanished": "The facility's rows stop while it is in default, before its portfolio's do.",
        "open": "The facility is in default on the last date.",
        "flows_from_payments": "A default's recoveries are its payments.",
        "flows_from_balances": "A default's recoveries are the falls in its balance.",
        "flows_after_closing": "Money moved after closing, while the balance stayed at zero.",
        "rows_missing": "The facility lacks a month that its portfolio has, between two of its rows.",
    }
)
"""What each rule in `Found.rules` counts."""

_FIRST, _DATE, _BALANCE, _WRITE_OFF = map(pl.col, ("_first", "date", "balance", "write_off"))
_BEFORE, _AFTER, _STARTS, _MERGED = map(pl.col, ("_before", "_after", "_starts", "_merged"))
_EMPTY = _BALANCE <= 0
_LONG_AGO = date(1800, 1, 1)
# What floating point leaves of amounts that cancel, as a share of the balance.
_NOTHING = 1e-12


@dataclass(frozen=True, slots=True, kw_only=True)
class Definition:
    """Of default and of cure."""

    default_days: int = 91
    """A row triggers at so many days past due, or more."""
    cure_days: int = 30
    """A row counts towards a cure if it does not trigger, and is at most so many days late."""
    probation_months: int = 3
    vanished: Literal["lost", "repaid"] = "lost"
    """What became of the balance of a facility whose rows stop while it is in default."""

    def __post_init__(self) -> None:
        if self.default_days < 1 or min(self.cure_days, self.probation_months) < 0:
            raise ValueError("default_days must be at least 1, and cure_days and probation_months at least 0")
        if self.vanished not in ("lost", "repaid"):
            raise ValueError(f"vanished must be 'lost' or 'repaid'; got {self.vanished!r}")


def triggers(definition: Definition) -> dict[str, pl.Expr]:
    return {
        "days_past_due": (pl.col("days_past_due") >= definition.default_days).fill_null(False),
        "in_default": pl.col("in_default").fill_null(False),
        "write_off": (_WRITE_OFF > 0).fill_null(False),
    }


def followed(rows: pl.DataFrame, definition: Definition) -> pl.DataFrame:
    """`rows` are all those of some facilities, in order, with `_first`, `_last`, `_latest` and `_triggers`.

    Each gains whether it is in default `_before` and `_after`, whether it `_starts` a default that may be `_merged`
    into the last, whether it has the default's `_status`, and whether its money `_counts`.
    """
    trigger, good, ends = pl.col("_triggers"), pl.col("_good"), pl.col("_ends")
    begins = trigger & (_BALANCE + _WRITE_OFF > 0)
    good_since = pl.when(good & (_FIRST | ~good.shift())).then(_DATE).forward_fill()
    healed = good & (good_since.dt.offset_by(f"{definition.probation_months}mo") <= _DATE)
    cured_on = pl.when(ends & ~_EMPTY).then(_DATE).when(ends | _FIRST).then(_LONG_AGO).forward_fill().shift()
    merges_next = pl.when(_STARTS | _FIRST).then(_MERGED).backward_fill().shift(-1).fill_null(False)
    status = (
        pl.when(ends & ~_EMPTY)
        .then(pl.lit("cured"))
        .when(_AFTER & pl.col("_last") & pl.col("_latest"))
        .then(pl.lit("open"))
        .when(ends | (_AFTER & pl.col("_last")))
        .then(pl.lit("closed"))
    )
    return (
        rows.with_columns(
            pl.col("write_off", "payment", "cost", "drawing", "interest").fill_null(0),
            _good=~trigger & (pl.col("days_past_due") <= definition.cure_days).fill_null(True),
        )
        .with_columns(_after=_carried(off=_EMPTY | healed, on=begins))
        .with_columns(_before=~_FIRST & _AFTER.shift())
        .with_columns(_starts=begins & ~_BEFORE)
        .with_columns(_ends=(_BEFORE | _STARTS) & ~_AFTER)
        .with_columns(
            _merged=_STARTS & ~_FIRST & (pl.when(_STARTS).then(cured_on).dt.offset_by(PROBATION) > _DATE),
            _closed=_carried(off=~_EMPTY, on=ends) & ~_BEFORE & ~_STARTS,
            _status=status,
            _vanishes=_AFTER & pl.col("_last") & ~pl.col("_latest"),
        )
        .with_columns(_counts=_BEFORE | _MERGED | pl.col("_closed") | (~_STARTS & merges_next))
        .with_columns(**_amounts(definition), _case=(_STARTS & ~_MERGED).cum_sum())
    )


def _carried(off: pl.Expr, on: pl.Expr) -> pl.Expr:
    return pl.when(off).then(False).when(on).then(True).when(_FIRST).then(False).forward_fill()


def _amounts(definition: Definition) -> dict[str, pl.Expr]:
    """Each row's flows, by kind. A stated drawing is in the change of balance too, and must not count twice."""
    owed = _BALANCE.shift() + pl.col("interest") + pl.col("drawing")
    fall = owed - _WRITE_OFF - _BALANCE
    fall = pl.when(fall.abs() > _NOTHING * owed.abs()).then(fall).otherwise(0)
    implied, counts = pl.col("from_balances"), pl.col("_counts")
    flows = {
        "recovery": pl.when(implied).then(fall.clip(lower_bound=0)).otherwise("payment"),
        "cost": pl.col("cost"),
        "drawing": pl.col("drawing") - pl.when(implied).then(fall.clip(upper_bound=0)).otherwise(0),
    }
    flows = {f"_{kind}": pl.when(counts).then(amount).otherwise(0) for kind, amount in flows.items()}
    if definition.vanished == "repaid":
        flows["_recovery"] += pl.when("_vanishes").then(_BALANCE).otherwise(0)
    return flows


def touched(definition: Definition) -> dict[str, pl.Expr]:
    """The rows of `followed` to which each rule applied."""
    status, in_a_case = pl.col("_status"), _STARTS | pl.col("_counts")
    moved = pl.any_horizontal(pl.col("_recovery", "_cost", "_drawing") != 0)
    return {
        **{name: _STARTS & holds for name, holds in triggers(definition).items()},
        "no_ead": pl.col("_triggers") & ~in_a_case,
        "first_row": _STARTS & _FIRST,
        "write_off_after_closing": _STARTS & ~_FIRST & _EMPTY & _EMPTY.shift(),
        "write_off_of_the_balance": _STARTS & (_WRITE_OFF == _BALANCE),
        "closed": pl.col("_ends") & _EMPTY,
        "closed_unexplained": _BEFORE & _EMPTY & (2 * (pl.col("_recovery") + _WRITE_OFF) < _BALANCE.shift()),
        "cured": status == "cured",
        "redefault": _MERGED,
        "vanished": pl.col("_vanishes"),
        "open": status == "open",
        "flows_from_payments": in_a_case & ~pl.col("from_balances"),
        "flows_from_balances": in_a_case & pl.col("from_balances"),
        "flows_after_closing": pl.col("_closed") & moved,
    }
