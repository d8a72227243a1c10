"""Discounting each default's cash flows to its default date."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

import polars as pl

from lgd_models._frames import notes, stable_sum
from lgd_models.workout import _indirect_costs
from lgd_models.workout._projection import project_open_workouts
from lgd_models.workout._rates import Rated, rated
from lgd_models.workout._records import FACILITY, checked, previous

_PROBATION = "9mo"  # EBA/GL/2017/16, paragraph 101
_FROM_LAST_SPELL = ("status", "end_date", "cure_balance")


@dataclass(frozen=True)
class Workouts:
    """The result of `work_out`."""

    _cases: pl.DataFrame
    _flows: pl.DataFrame
    _max_recovery_months: int
    _drawings_in_denominator: bool

    @cached_property
    def flows(self) -> pl.DataFrame:
        """Every flow, with its default, its age in `days`, its `discount_rate` and its `present_value`.

        `row` is its position in `cash_flows`. Cure balances and shares of indirect costs have none, and the `kind`
        `cure` and `indirect_cost`. A flow after a cure is `ignored`, and has a present value of zero.
        """
        defaults = self._cases.select("_case", "portfolio", "product", "facility_id", "default_date")
        return (
            defaults.join(self._flows.rename({"pv": "present_value"}), on="_case")
            .sort("_case", "date", "row", "kind")
            .drop("_case")
        )

    @cached_property
    def realized_lgd(self) -> pl.DataFrame:
        """One row per default. `lgd_raw` is its loss over `denominator`, and `lgd` that floored at zero."""
        max_recovery_months = self._max_recovery_months
        cases = project_open_workouts(_with_present_values(self._cases, self._flows), self._flows, max_recovery_months)
        lgd_raw, is_open = pl.col("lgd_raw"), pl.col("status") == "open"
        # Drawings that were reversed by more than they came to must not shrink the EAD.
        drawn = pl.col("pv_drawings").clip(lower_bound=0) if self._drawings_in_denominator else 0
        return (
            cases.with_columns(denominator=pl.col("ead") + drawn)
            .with_columns(lgd_raw=(pl.col("_unrecovered") - pl.col("pv_projected")) / pl.col("denominator"))
            .with_columns(
                lgd=lgd_raw.clip(lower_bound=0),
                note=notes(
                    (pl.col("redefaults") > 0, "includes a re-default within nine months of a cure"),
                    (pl.col("_overlaps"), "the facility's previous default had not ended"),
                    ((pl.col("flows") == 0) & (pl.col("status") != "cured"), "no cash flows"),
                    (pl.col("flows_ignored") > 0, pl.format("{} flow(s) after the cure ignored", "flows_ignored")),
                    (
                        pl.col("cure_balance").is_not_null() & (pl.col("status") != "cured"),
                        "cure_balance ignored: the status is not cured",
                    ),
                    (is_open & pl.col("resolved"), f"open for over {max_recovery_months} months: counted as closed"),
                    (pl.col("_projected"), "open: includes projected recoveries"),
                    (
                        pl.col("_projected") & (pl.col("_horizon") < max_recovery_months) & pl.col("_cut_short"),
                        pl.format("projected only to month {}, as no workout is older", "_horizon"),
                    ),
                    (pl.col("pv_projected") < 0, "the projected costs exceed the projected recoveries"),
                    (pl.col("_tenors_lacking") > 0, pl.format("its curve lacks {} tenor(s)", "_tenors_lacking")),
                    (~pl.col("resolved") & ~pl.col("_projected"), "open, with no older workout to project from"),
                    (lgd_raw < 0, "negative LGD counted as zero"),
                ),
            )
            .sort("_case")
            .drop("_case", "_overlaps", "_unrecovered", "_projected", "_horizon", "_cut_short", "_tenors_lacking")
        )


def work_out(
    defaults: pl.DataFrame,
    cash_flows: pl.DataFrame,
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
    `facility_id`, `date`, `kind` and `amount`, and may have `portfolio`.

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
    defaults, flows = checked(defaults, cash_flows)
    defaults = _with_end_of_records(defaults, flows)
    if as_of is not None:
        defaults, flows = _as_known_on(as_of, defaults, flows)
    rates = rated(_merge_redefaults(defaults), discount_rate, curves, risk_premium)
    cases = rates.cases
    flows = _to_defaults(flows, cases, "_case").select("_case", "date", "kind", "amount", "row")
    more = [cases.filter(status="cured").select("_case", date="end_date", kind=pl.lit("cure"), amount="cure_balance")]
    if indirect_costs is not None:
        shares = _indirect_costs.shares(cases, flows, indirect_costs, share_indirect_costs_by)
        ended = shares.filter(pl.date(pl.col("date").dt.year(), 12, 31) <= (as_of or date.max))
        more.append(ended.with_columns(kind=pl.lit("indirect_cost")))
    flows = _discount(rates, pl.concat([flows, *more], how="diagonal"))
    return Workouts(cases, flows, max_recovery_months, drawings_in_denominator)


def realized_lgd(
    defaults: pl.DataFrame,
    cash_flows: pl.DataFrame,
    *,
    discount_rate: float | None = None,
    max_recovery_months: int = 60,
    as_of: date | None = None,
) -> pl.DataFrame:
    """One row per default, with its LGD: short for `work_out(...).realized_lgd`, which has more options."""
    return work_out(
        defaults, cash_flows, discount_rate=discount_rate, max_recovery_months=max_recovery_months, as_of=as_of
    ).realized_lgd


def _with_end_of_records(defaults: pl.DataFrame, flows: pl.DataFrame) -> pl.DataFrame:
    """Unless stated, a portfolio's records run to the end of the month of their latest date."""
    latest = flows.group_by("portfolio").agg(_latest=pl.col("date").max())
    inferred = pl.max_horizontal("default_date", "end_date", "_latest").max().over("portfolio").dt.month_end()
    return (
        defaults.join(latest, on="portfolio", how="left", maintain_order="left")
        .with_columns(pl.col("records_until").fill_null(inferred))
        .drop("_latest")
    )


def _to_defaults(flows: pl.DataFrame, defaults: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """Join each flow to the facility's latest default on or before its date; an earlier cost to the first default."""
    first = previous("default_date").is_null()
    starts = defaults.select(
        *FACILITY, *columns, _from=pl.when(first).then(pl.lit(date.min)).otherwise("default_date")
    ).sort("_from")
    return flows.sort("date").join_asof(starts, left_on="date", right_on="_from", by=FACILITY, check_sortedness=False)


def _as_known_on(as_of: date, defaults: pl.DataFrame, flows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    defaults = defaults.with_row_index("_spell")
    flows = _to_defaults(flows, defaults, "_spell", "default_date")
    # A default with no end date was still open if money moved later.
    active_later = pl.col("_spell").is_in(flows.filter(pl.col("date") > as_of)["_spell"].implode())
    reopened = (pl.col("end_date") > as_of).fill_null(active_later)
    known = (
        defaults.filter(pl.col("default_date") <= as_of)
        .with_columns(
            status=pl.when(reopened).then(pl.lit("open")).otherwise("status"),
            end_date=pl.when(~reopened).then("end_date"),
            cure_balance=pl.when(~reopened).then("cure_balance"),
            records_until=pl.min_horizontal("records_until", pl.lit(as_of)),
        )
        .drop("_spell")
    )
    flows = flows.filter(pl.col("date") <= as_of, pl.col("default_date") <= as_of)
    return known, flows.drop("_spell", "default_date", "_from")


def _merge_redefaults(defaults: pl.DataFrame) -> pl.DataFrame:
    """A default soon after a cure continues the earlier one: first date, EAD and rate, last outcome."""
    start, status_before, end_before = pl.col("default_date"), previous("status"), previous("end_date")
    continues = ((status_before == "cured") & (start < end_before.dt.offset_by(_PROBATION))).fill_null(False)
    spells = defaults.with_columns(
        _case=(~continues).cum_sum(), _overlaps=(status_before == "open") | (start < end_before)
    )
    return spells.group_by("_case", maintain_order=True).agg(
        pl.exclude("_case", *_FROM_LAST_SPELL).first(), pl.col(_FROM_LAST_SPELL).last(), redefaults=pl.len() - 1
    )


def _discount(rates: Rated, flows: pl.DataFrame) -> pl.DataFrame:
    """Adds each flow's age in `days`, its `discount_rate`, `ignored`, and its present value `pv`."""
    terms = rates.cases.select("_case", "default_date", "discount_rate", "status", "end_date")
    aged = flows.join(terms, on="_case").select(
        *flows.columns,
        "discount_rate",
        days=(pl.col("date") - pl.col("default_date")).dt.total_days().clip(lower_bound=0),
        ignored=(pl.col("status") == "cured") & (pl.col("date") > pl.col("end_date")),
    )
    factor = (1 + pl.col("discount_rate")) ** (-pl.col("days") / 365)
    return rates.at_their_ages(aged).with_columns(pv=pl.when("ignored").then(0.0).otherwise(pl.col("amount") * factor))


def _with_present_values(cases: pl.DataFrame, flows: pl.DataFrame) -> pl.DataFrame:
    def total(*kinds: str) -> pl.Expr:
        return stable_sum(pl.col("pv").filter(pl.col("kind").is_in(kinds)))

    totals = flows.group_by("_case").agg(
        pv_recoveries=total("recovery", "cure"),
        pv_costs=total("cost"),
        pv_drawings=total("drawing"),
        pv_indirect_costs=total("indirect_cost"),
        flows=(pl.col("row").is_not_null() & ~pl.col("ignored")).sum(),
        flows_ignored=pl.col("ignored").sum(),
    )
    return (
        cases.join(totals, on="_case", how="left")
        .with_columns(pl.col(totals.columns[1:]).fill_null(0))
        .with_columns(
            _unrecovered=pl.col("ead")
            + pl.col("pv_costs")
            + pl.col("pv_indirect_costs")
            + pl.col("pv_drawings")
            - pl.col("pv_recoveries")
        )
    )
