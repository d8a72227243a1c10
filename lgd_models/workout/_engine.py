"""Each default's LGD from its discounted cash flows, for records that fit in memory."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

import polars as pl

from lgd_models.workout._matching import ALL_KINDS
from lgd_models.workout._records import InvalidRecordsError, examined
from lgd_models.workout._stages import Shard, Terms, finished


@dataclass(frozen=True)
class Workouts:
    """The result of `work_out`."""

    _whole: Shard

    @cached_property
    def flows(self) -> pl.DataFrame:
        """Every flow, with its default, its age in `days`, its `discount_rate` and its `present_value`.

        `row` is its position in `cash_flows`. Cure balances and shares of indirect costs have none, and the `kind`
        `cure` and `indirect_cost`. A flow after a cure is `ignored`, and has a present value of zero.
        """
        flows = self._whole._flows().sort("_case", "date", "row", "kind")
        defaults = self._whole.cases.select("portfolio", "product", "facility_id", "default_date")[flows["_case"]]
        return defaults.hstack(flows.drop("_case").with_columns(kind=pl.Series(ALL_KINDS).gather(flows["kind"])))

    @cached_property
    def realized_lgd(self) -> pl.DataFrame:
        """One row per default. `lgd_raw` is its loss over `denominator`, and `lgd` that floored at zero."""
        return finished(*self._whole._summed(), self._whole.terms)


def work_out(
    defaults: pl.DataFrame,
    cash_flows: pl.DataFrame | pl.LazyFrame,
    *,
    discount_rate: float | None = None,
    curves: pl.DataFrame | None = None,
    risk_premium: float = 0.05,
    indirect_costs: pl.DataFrame | None = None,
    share_indirect_costs_by: Literal["ead", "count"] = "ead",
    drawings_in_denominator: bool = False,
    max_recovery_months: int = 60,
    as_of: date | None = None,
) -> Workouts:
    """Discount every flow to its default's date. The loss is EAD + PV(costs) + PV(drawings) - PV(recoveries).

    `defaults` has `facility_id`, `product`, `default_date` and `ead`, and may have `portfolio`, `status`, `end_date`,
    `cure_balance`, `discount_rate`, `currency` and `records_until`; other columns pass through. `cash_flows` has
    `facility_id`, `date`, `kind` and `amount`, and may have `portfolio`. If it is lazy, as from `pl.scan_parquet`, it
    is read in batches, and about 17 bytes of each flow are kept.

    A default without its own rate takes `discount_rate`, else the rates in `curves` at its date plus `risk_premium`,
    else an assumed 9%; `rate_source` says which. `curves` has `date` and `rate`, and may have `currency` (null serves
    all others), `tenor_months`, and `until`, the last day for which the rate holds (by default 31 days on).

    `indirect_costs` has `year` and `amount`, and may have `portfolio`. A year in which no default was in workout has
    none to bear its amount. Open workouts get projected net recoveries up to `max_recovery_months`. `as_of` hides
    everything after that date, and the indirect costs of years that had not ended.

    Raises `InvalidRecordsError`, listing every row that cannot be used.
    """
    if discount_rate is not None and not -1 < discount_rate < 1:
        raise ValueError(f"discount_rate must be a fraction, such as 0.05; got {discount_rate}")
    if max_recovery_months < 1:
        raise ValueError(f"max_recovery_months must be at least 1; got {max_recovery_months}")
    if share_indirect_costs_by not in ("ead", "count"):
        raise ValueError(f"share_indirect_costs_by must be 'ead' or 'count'; got {share_indirect_costs_by!r}")
    terms = Terms(
        discount_rate=discount_rate,
        curves=curves,
        risk_premium=risk_premium,
        indirect_costs=indirect_costs,
        share_indirect_costs_by=share_indirect_costs_by,
        drawings_in_denominator=drawings_in_denominator,
        max_recovery_months=max_recovery_months,
        as_of=as_of,
    )
    records = examined(defaults, cash_flows)
    if records.problems.height:
        raise InvalidRecordsError(records.problems)
    return Workouts(Shard(records.defaults, records.flows, terms))


def realized_lgd(
    defaults: pl.DataFrame,
    cash_flows: pl.DataFrame | pl.LazyFrame,
    *,
    discount_rate: float | None = None,
    max_recovery_months: int = 60,
    as_of: date | None = None,
) -> pl.DataFrame:
    """One row per default, with its LGD: short for `work_out(...).realized_lgd`, which has more options."""
    return work_out(
        defaults, cash_flows, discount_rate=discount_rate, max_recovery_months=max_recovery_months, as_of=as_of
    ).realized_lgd
