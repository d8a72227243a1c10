"""The tables that the pass over the cash flows gives: each default's realized LGD, and all that stands behind it."""

from collections.abc import Callable

import polars as pl

from pipelines.assets.by_segment import BySegment
from pipelines.assets.table_asset import CLOCK, Step, TableAsset, table_asset
from pipelines.assets.workouts import caveats, discounting, records, shard_tasks
from pipelines.assets.workouts.first_rows import Sighting
from pipelines.assets.workouts.one_pass import WorkedOut, screened_only, worked_out
from warehouse import frames
from warehouse.catalogue import workouts
from warehouse.catalogue.fields import KINDS, ORIGIN_KEY, SEGMENT_KEY
from warehouse.tables import Table
from warehouse.working.pieces import Derived, Piece, Pieces


@table_asset(workouts.CASH_FLOW_FILES, found=worked_out)
def cash_flow_files(step: Step, found: WorkedOut) -> pl.DataFrame:
    groups = pl.concat(one.files for one in found.discounted).group_by(workouts.CASH_FLOW_FILES.key)
    turned = pl.col("kind").is_in(list(map(KINDS.index, found.book.turned)))
    return groups.agg(pl.col("flows").sum(), pl.col("last_date").max()).with_columns(turned=turned)


@table_asset(workouts.CASH_FLOWS, after=[workouts.CASH_FLOW_FILES], found=worked_out)
def cash_flows(step: Step, found: WorkedOut) -> Derived:
    step.warn_of(found.warnings)
    records.tally_shards(step, found.book.flows, [look.set_aside for one in found.passed for look in one.looks])
    return Derived(sum(one.used["cash_flows"] for one in found.passed))


@table_asset(workouts.CASH_FLOW_FILES, found=screened_only)
def checked_flows(step: Step, found: WorkedOut) -> pl.DataFrame:
    """For `lgd check`, which has no reference rates and discounts nothing."""
    step.warn_of(found.warnings)
    return frames.empty(workouts.CASH_FLOW_FILES)


def _pieces(table: Table, piece: Callable[[shard_tasks.Discounted], Piece]) -> TableAsset:
    return table_asset(table, found=worked_out)(lambda step, found: Pieces(map(piece, found.discounted)))


derived_flows = _pieces(workouts.DERIVED_FLOWS, lambda shard: shard.derived_flows)
merged_defaults = _pieces(workouts.MERGED_DEFAULTS, lambda shard: shard.merged)


@table_asset(workouts.DISCOUNT_CURVES, found=worked_out)
def discount_curves(step: Step, found: WorkedOut) -> pl.DataFrame:
    return pl.concat(one.sums.curves for one in found.discounted).unique()


@table_asset(workouts.REALIZED_LGD, after=[workouts.CASH_FLOWS, workouts.DERIVED_FLOWS], found=worked_out)
def realized_lgd(step: Step, found: WorkedOut) -> Pieces:
    _warn_of_future_dates(step, [one.future for one in found.passed])
    _warn_of_shared_ids(step, pl.concat(one.shared_ids for one in found.passed))
    discounting.warn_of_rates(step, pl.concat(one.kinds for one in found.finished))
    for segment, counts in BySegment(pl.concat(one.counts for one in found.finished)):
        totals = counts.drop(SEGMENT_KEY).sum().row(0, named=True)
        step.warn_of(caveats.of_workouts(totals, segment["portfolio"]), **segment)
    return Pieces(one.realized for one in found.finished)


@table_asset(
    workouts.DISCOUNTED_FLOWS,
    after=[workouts.REALIZED_LGD, workouts.CASH_FLOWS, workouts.DERIVED_FLOWS, workouts.DISCOUNT_CURVES],
    found=worked_out,
)
def discounted_flows(step: Step, found: WorkedOut) -> Derived:
    kinds, borne = pl.concat(one.kinds for one in found.finished), pl.concat(one.borne for one in found.discounted)
    discounting.warn_of_indirect_costs(step, kinds, borne)
    return Derived(sum(one.flows for one in found.discounted))


@table_asset(workouts.MONTHLY_RECOVERIES, found=worked_out)
def monthly_recoveries(step: Step, found: WorkedOut) -> pl.DataFrame:
    months = pl.concat(one.sums.recoveries for one in found.discounted)
    return months.group_by(*SEGMENT_KEY, "month").agg(pl.col("net").sort().sum())


def _warn_of_future_dates(step: Step, found: list[dict[str, Sighting]]) -> None:
    """The latest date ends the records, so one mistyped year would age every open workout."""
    for column in shard_tasks.DATES:
        if (future := Sighting.together(one[column] for one in found)).first:
            step.looked_at.add(CLOCK)
            step.warn(
                f"{future.count:,} date(s) lie in the future and are counted as facts, first {future.first[column]} in "
                f"{future.place(column)}. Correct them, or refresh with --as-of."
            )


def _warn_of_shared_ids(step: Step, ids: pl.DataFrame) -> None:
    for segment, rows in BySegment(ids.sort(ORIGIN_KEY)):
        step.warn(
            f"{rows['count'].sum():,} facility id(s) of {segment['product']}, such as "
            f"{rows['facility_id'][0]}, also default under another product. Each id is taken as one loan, whose flows "
            "go to its latest default and whose re-defaults join the first. Give different loans different ids.",
            **segment,
        )


ASSETS = (
    *(cash_flow_files, cash_flows, derived_flows, merged_defaults, discount_curves),
    *(realized_lgd, discounted_flows, monthly_recoveries),
)
