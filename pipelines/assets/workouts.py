"""The realized LGD of each default, and the discounted flows behind it."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from lgd_models import workout
from pipelines import clock
from pipelines.assets import caveats, workout_terms
from pipelines.assets.table_asset import CLOCK, Some, Step, each_segment, table_asset
from pipelines.errors import SHOWN, InputError, Place, Problem
from pipelines.notes import joined_notes
from pipelines.sources import freddie_mac, lending_club
from warehouse.catalogue import workouts
from warehouse.catalogue.fields import ORIGIN_KEY
from warehouse.tables import Table

_RECORDS: dict[str, Table | Some] = {
    "defaults": workouts.DEFAULTS,
    "cash_flows": workouts.CASH_FLOWS,
    "series": workout_terms.RATE_SERIES,
}


@table_asset(workouts.REALIZED_LGD, **_RECORDS)
def realized_lgd(step: Step, defaults: pl.DataFrame, cash_flows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    cases = pl.concat(
        [found.realized_lgd for found, _ in _worked_out(step, defaults, cash_flows, series)], how="vertical_relaxed"
    )
    simulated = cash_flows.filter("synthetic").select("portfolio", "facility_id", simulated_flows=True).unique()
    cases = cases.join(simulated, on=["portfolio", "facility_id"], how="left").with_columns(
        synthetic=pl.col("synthetic")
        | pl.col("simulated_flows").is_not_null()
        | (pl.col("rate_source").is_in(["reference", "curve"]) & series["synthetic"].any()),
        note=joined_notes("assumption", "note"),
    )
    _warn_of_future_dates(step, defaults, cash_flows)
    _warn_of_shared_ids(step, defaults)
    workout_terms.warn_of_rates(step, cases)
    for segment, own in each_segment(cases):
        for message in caveats.of_workouts(own):
            step.warn(message, **segment)
    return cases


@table_asset(workouts.DISCOUNTED_FLOWS, realized=workouts.REALIZED_LGD, **_RECORDS)
def discounted_flows(step: Step, realized: pl.DataFrame, **records: pl.DataFrame) -> pl.DataFrame:
    flows = pl.concat(
        found.flows.join(given.select("source", *ORIGIN_KEY).with_row_index("row"), on="row", how="left")
        for found, given in _worked_out(step, **records)
    )
    workout_terms.warn_of_indirect_costs(step, realized, flows)
    return flows.join(realized.select(*workouts.REALIZED_LGD.key, "synthetic"), on=workouts.REALIZED_LGD.key)


def _worked_out(
    step: Step, defaults: pl.DataFrame, cash_flows: pl.DataFrame, series: pl.DataFrame
) -> Iterator[tuple[workout.Workouts, pl.DataFrame]]:
    """Each with its cash flows. Public loans stand apart, so that a flow without a portfolio never falls to one."""
    is_public = pl.col("portfolio").is_in([*freddie_mac.PORTFOLIOS, *lending_club.PORTFOLIOS]).fill_null(False)
    curves = workout_terms.curves(step.settings.workout, series)
    for group in (~is_public, is_public):
        own = cash_flows.filter(group)
        yield _work_out(step, defaults.filter(group), own, curves), own


def _work_out(
    step: Step, defaults: pl.DataFrame, cash_flows: pl.DataFrame, curves: pl.DataFrame | None
) -> workout.Workouts:
    settings = step.settings.workout
    try:
        return workout.work_out(
            defaults,
            cash_flows,
            discount_rate=settings.discount_rate,
            curves=curves,
            risk_premium=settings.risk_premium,
            indirect_costs=workout_terms.indirect_costs(settings),
            share_indirect_costs_by=settings.share_indirect_costs_by,
            drawings_in_denominator=settings.drawings_in_denominator,
            max_recovery_months=settings.max_recovery_months,
            as_of=step.as_of,
        )
    except workout.InvalidRecordsError as error:
        tables = {"defaults": defaults, "cash_flows": cash_flows}
        problems = [
            Problem(Place.of(tables[table].row(row, named=True), column), fault, remedy)
            for table, row, column, fault, remedy in error.problems.head(SHOWN).iter_rows()
        ]
        raise InputError(problems, error.problems.height) from error


def _warn_of_future_dates(step: Step, defaults: pl.DataFrame, cash_flows: pl.DataFrame) -> None:
    """The latest date ends the records, so one mistyped year would age every open workout."""
    tomorrow = clock.today() + timedelta(days=1)
    for rows, column in ((defaults, "default_date"), (defaults, "end_date"), (cash_flows, "date")):
        if (future := rows.filter(pl.col(column) > tomorrow, step.known(pl.col(column)))).height:
            first = future.row(0, named=True)
            step.looked_at.add(CLOCK)
            step.warn(
                f"{future.height:,} date(s) lie in the future and are counted as facts, first {first[column]} in "
                f"{Place.of(first, column)}. Correct them, or refresh with --as-of."
            )


def _warn_of_shared_ids(step: Step, defaults: pl.DataFrame) -> None:
    shared = defaults.filter(pl.col("product").n_unique().over("portfolio", "facility_id") > 1)
    for segment, rows in each_segment(shared):
        step.warn(
            f"{rows['facility_id'].n_unique():,} facility id(s) of {segment['product']}, such as "
            f"{rows['facility_id'][0]}, also default under another product. Each id is taken as one loan, whose flows "
            "go to its latest default and whose re-defaults join the first. Give different loans different ids.",
            **segment,
        )
