"""The realized LGD of each default, and the discounted flows behind it."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import polars as pl

from lgd_models.workout_stages import added_up, total_weights
from pipelines import clock
from pipelines.assets.by_segment import each_segment
from pipelines.assets.table_asset import CLOCK, Step, pieces_of, shared, table_asset
from pipelines.assets.workouts import caveats, discounting, shard_tasks
from pipelines.assets.workouts.first_rows import Sighting
from pipelines.compute.shards import ShardOfDefaults
from warehouse.catalogue import workouts
from warehouse.catalogue.fields import ORIGIN_KEY, SEGMENT_KEY
from warehouse.working.pieces import Pieces


@dataclass(frozen=True, slots=True)
class _WorkedOut:
    """Each list has one item for each shard."""

    surveyed: list[shard_tasks.Surveyed]
    discounted: list[shard_tasks.Discounted]
    finished: list[shard_tasks.Finished]

    @property
    def kinds(self) -> pl.DataFrame:
        return pl.concat(one.kinds for one in self.finished)


@shared(
    defaults=pieces_of(workouts.DEFAULTS), cash_flows=pieces_of(workouts.CASH_FLOWS), series=discounting.RATE_SERIES
)
def worked_out(step: Step, defaults: Pieces, cash_flows: Pieces, series: pl.DataFrame) -> _WorkedOut:
    each, store = step.workers.each_shard, step.workers.store
    terms = discounting.terms(step.settings.workout, series, step.as_of)
    records = list(map(shard_tasks.Records, ShardOfDefaults.each(defaults, len(cash_flows)), cash_flows))
    tomorrow = clock.today() + timedelta(days=1)
    surveyed = each(partial(shard_tasks.surveyed, store, tomorrow, step.as_of or date.max), records)
    latest = pl.concat(one.latest for one in surveyed).group_by("portfolio").max()
    book = shard_tasks.Book(terms, latest, series["synthetic"].any())
    if terms.indirect_costs is not None:
        weights = each(partial(shard_tasks.weighed, store, book), records)
        book = replace(book, total_weights=total_weights(pl.concat(one for one in weights if one is not None)))
    discounted = each(partial(shard_tasks.discounted, store, book), records)
    sums = [added_up([months for one in discounted for months in one.monthly_sums])]
    finished = each(partial(shard_tasks.finish, store, terms, sums), [one.cases for one in discounted])
    return _WorkedOut(surveyed, discounted, finished)


@table_asset(workouts.REALIZED_LGD, found=worked_out)
def realized_lgd(step: Step, found: _WorkedOut) -> Pieces:
    _warn_of_future_dates(step, found.surveyed)
    _warn_of_shared_ids(step, pl.concat(one.shared_ids for one in found.surveyed))
    discounting.warn_of_rates(step, found.kinds)
    for segment, counts in each_segment(pl.concat(one.counts for one in found.finished)):
        for message in caveats.of_workouts(counts.drop(SEGMENT_KEY).sum().row(0, named=True)):
            step.warn(message, **segment)
    return Pieces(one.realized for one in found.finished)


@table_asset(workouts.DISCOUNTED_FLOWS, after=[workouts.REALIZED_LGD], found=worked_out)
def discounted_flows(step: Step, found: _WorkedOut) -> Pieces:
    discounting.warn_of_indirect_costs(step, found.kinds, pl.concat(one.borne for one in found.discounted))
    return Pieces(one.flows for one in found.discounted)


@table_asset(workouts.MONTHLY_RECOVERIES, found=worked_out)
def monthly_recoveries(step: Step, found: _WorkedOut) -> pl.DataFrame:
    months = pl.concat(one.monthly_recoveries for one in found.discounted)
    return months.group_by(*SEGMENT_KEY, "month").agg(pl.col("net").sort().sum())


def _warn_of_future_dates(step: Step, surveyed: list[shard_tasks.Surveyed]) -> None:
    """The latest date ends the records, so one mistyped year would age every open workout."""
    for column in shard_tasks.DATES:
        if (future := Sighting.together(one.future[column] for one in surveyed)).first:
            step.looked_at.add(CLOCK)
            step.warn(
                f"{future.count:,} date(s) lie in the future and are counted as facts, first {future.first[column]} in "
                f"{future.place(column)}. Correct them, or refresh with --as-of."
            )


def _warn_of_shared_ids(step: Step, ids: pl.DataFrame) -> None:
    for segment, rows in each_segment(ids.sort(ORIGIN_KEY)):
        step.warn(
            f"{rows['count'].sum():,} facility id(s) of {segment['product']}, such as "
            f"{rows['facility_id'][0]}, also default under another product. Each id is taken as one loan, whose flows "
            "go to its latest default and whose re-defaults join the first. Give different loans different ids.",
            **segment,
        )
