"""Projecting the net recoveries that open workouts have still to collect.

For each month of age m, take the segment's workouts that were open at its start and observed to its end. Of the
share of EAD that they had not yet recovered, r(m) came in during the month and s(m) was carried into the next by
those that stayed open. A workout open at age m can then expect V(m) = r(m) + s(m) V(m + 1) of what it has not yet
recovered. Workouts that are still open teach the months that they have lived through, so quick closures do not
flatter the result. A closed workout without an end date is taken as never closed: ending it at its last flow would
leave only those that went on to pay.
"""

import polars as pl

from lgd_models._frames import SEGMENT, stable_sum

_DAYS_A_MONTH = 365.25 / 12


def project_open_workouts(cases: pl.DataFrame, flows: pl.DataFrame, max_months: int) -> pl.DataFrame:
    """Add `resolved`, `pv_projected`, and `_projected`, which is false where there was nothing to learn from.

    `_horizon` is the greatest age that the segment shows, and `_cut_short` says that some workout was then still open.
    """
    start, is_open = pl.col("default_date"), pl.col("status") == "open"
    cases = cases.with_columns(
        resolved=~is_open | (start.dt.offset_by(f"{max_months}mo") <= pl.col("records_until")),
        _age=(pl.col("records_until") - start).dt.total_days() / _DAYS_A_MONTH,
    ).with_columns(_month=pl.col("_age").floor().cast(pl.Int64))
    teachers = cases.join(cases.filter(~pl.col("resolved")), on=SEGMENT, how="semi")
    rates = _monthly_rates(teachers, flows, max_months)
    ends = (
        rates.sort("month")
        .group_by(SEGMENT)
        .agg(_horizon=pl.col("month").last() + 1, _cut_short=pl.col("carried").last() > 0)
    )
    curves = _still_to_come(rates).join(ends, on=SEGMENT)

    into_month = pl.col("_age") - pl.col("_month")
    share = (1 - into_month) * pl.col("_now") + into_month * pl.col("_next")
    projected = ~pl.col("resolved") & share.is_not_null()
    return (
        cases.join(curves, on=[*SEGMENT, "_month"], how="left")
        .with_columns(
            pv_projected=pl.when(projected).then(share * pl.col("_unrecovered").clip(lower_bound=0)).otherwise(0.0),
            _projected=projected,
        )
        .drop("_age", "_month", "_now", "_next")
    )


def _monthly_rates(cases: pl.DataFrame, flows: pl.DataFrame, max_months: int) -> pl.DataFrame:
    def month_of(days: pl.Expr) -> pl.Expr:
        return (days / _DAYS_A_MONTH).floor().cast(pl.Int64)

    is_open = (pl.col("status") == "open") | pl.col("end_date").is_null()
    days_to_end = (pl.col("end_date") - pl.col("default_date")).dt.total_days()
    spans = cases.select(
        "_case",
        *SEGMENT,
        "ead",
        closing_month=pl.when(~is_open).then(month_of(days_to_end)),
        months=pl.when(is_open).then("_month").otherwise(month_of(days_to_end) + 1).clip(upper_bound=max_months),
    )
    # What comes in after closing belongs to the month of closing: only a workout open until then could expect it.
    net = pl.when(pl.col("kind").is_in(["recovery", "cure"])).then("pv").otherwise(-pl.col("pv")) / pl.col("ead")
    collected = (
        flows.join(spans, on="_case")
        .group_by("_case", month=pl.min_horizontal(month_of(pl.col("days")), "closing_month"))
        .agg(net=stable_sum(net))
    )
    left_after = 1 - pl.col("net").cum_sum().over("_case")
    stays_open = pl.col("month").ne_missing(pl.col("closing_month"))
    return (
        spans.filter(pl.col("months") > 0)
        .with_columns(month=pl.int_ranges("months"))
        .explode("month")
        .join(collected, on=["_case", "month"], how="left")
        .sort("_case", "month")
        .with_columns(pl.col("net").fill_null(0))
        .with_columns(before=(left_after + pl.col("net")).clip(lower_bound=0), after=left_after.clip(lower_bound=0))
        .group_by(*SEGMENT, "month")
        .agg(
            at_start=stable_sum(pl.col("before")),
            recovered=stable_sum(pl.col("net")),
            carried=stable_sum(pl.col("after") * stays_open),
        )
        .filter(pl.col("at_start") > 1e-9)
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
