"""Discounting each default's cash flows to its default date."""

from datetime import date

import polars as pl

from lgd_models._frames import notes, stable_sum
from lgd_models.workout._projection import project_open_workouts
from lgd_models.workout._records import FACILITY, checked, previous

_ASSUMED_RATE = 0.09
_PROBATION = "9mo"  # EBA/GL/2017/16, paragraph 101
_FROM_LAST_SPELL = ("status", "end_date", "cure_balance")


def realized_lgd(
    defaults: pl.DataFrame,
    cash_flows: pl.DataFrame,
    *,
    discount_rate: float | None = None,
    max_recovery_months: int = 60,
    as_of: date | None = None,
) -> pl.DataFrame:
    """One row per default, with lgd_raw = (EAD + PV(costs) + PV(drawings) - PV(recoveries)) / EAD.

    `defaults` has `facility_id`, `product`, `default_date` and `ead`, and may have `portfolio`, `status`, `end_date`,
    `cure_balance`, `discount_rate` and `records_until`; other columns pass through. `cash_flows` has `facility_id`,
    `date`, `kind` and `amount`, and may have `portfolio`.

    A default without its own rate takes `discount_rate`, else an assumed 9%; `rate_source` says which. Open workouts
    get projected net recoveries up to `max_recovery_months`. `as_of` hides everything after that date. `lgd` is
    `lgd_raw` floored at zero, with no cap.

    Raises `InvalidRecordsError`, listing every row that cannot be used.
    """
    if discount_rate is not None and not -1 < discount_rate < 1:
        raise ValueError(f"discount_rate must be a fraction, such as 0.05; got {discount_rate}")
    if max_recovery_months < 1:
        raise ValueError(f"max_recovery_months must be at least 1; got {max_recovery_months}")
    defaults, flows = checked(defaults, cash_flows)
    defaults = _with_end_of_records(defaults, flows)
    if as_of is not None:
        defaults, flows = _as_known_on(as_of, defaults, flows)
    cases = _with_rate(_merge_redefaults(defaults), discount_rate)
    flows = _discount(cases, flows)
    cases = project_open_workouts(_with_present_values(cases, flows), flows, max_recovery_months)

    lgd_raw, is_open = pl.col("lgd_raw"), pl.col("status") == "open"
    return (
        cases.with_columns(lgd_raw=(pl.col("_unrecovered") - pl.col("pv_projected")) / pl.col("ead"))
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
                (~pl.col("resolved") & ~pl.col("_projected"), "open, with no older workout to project from"),
                (lgd_raw < 0, "negative LGD counted as zero"),
            ),
        )
        .sort("_case")
        .drop("_case", "_overlaps", "_unrecovered", "_projected")
    )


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


def _with_rate(cases: pl.DataFrame, flat_rate: float | None) -> pl.DataFrame:
    rate, source = (_ASSUMED_RATE, "assumed") if flat_rate is None else (flat_rate, "setting")
    own = pl.col("discount_rate")
    return cases.with_columns(
        own.fill_null(rate), rate_source=pl.when(own.is_null()).then(pl.lit(source)).otherwise(pl.lit("own"))
    )


def _discount(cases: pl.DataFrame, flows: pl.DataFrame) -> pl.DataFrame:
    """Each flow, and each cure balance, with its case, age in `days`, and present value `pv` (zero if ignored)."""
    terms = ("_case", "default_date", "discount_rate", "status", "end_date")
    cures = cases.filter(status="cured").select(*terms, date="end_date", kind=pl.lit("cure"), amount="cure_balance")
    days = (pl.col("date") - pl.col("default_date")).dt.total_days().clip(lower_bound=0)
    ignored = (pl.col("status") == "cured") & (pl.col("date") > pl.col("end_date"))
    return pl.concat([_to_defaults(flows, cases, *terms).select(cures.columns), cures]).select(
        "_case",
        "kind",
        days=days,
        ignored=ignored,
        pv=pl.when(ignored).then(0.0).otherwise(pl.col("amount") * (1 + pl.col("discount_rate")) ** (-days / 365)),
    )


def _with_present_values(cases: pl.DataFrame, flows: pl.DataFrame) -> pl.DataFrame:
    def total(*kinds: str) -> pl.Expr:
        return stable_sum(pl.col("pv").filter(pl.col("kind").is_in(kinds)))

    totals = flows.group_by("_case").agg(
        pv_recoveries=total("recovery", "cure"),
        pv_costs=total("cost"),
        pv_drawings=total("drawing"),
        flows=((pl.col("kind") != "cure") & ~pl.col("ignored")).sum(),
        flows_ignored=pl.col("ignored").sum(),
    )
    return (
        cases.join(totals, on="_case", how="left")
        .with_columns(pl.col(totals.columns[1:]).fill_null(0))
        .with_columns(_unrecovered=pl.col("ead") + pl.col("pv_costs") + pl.col("pv_drawings") - pl.col("pv_recoveries"))
    )
