"""Defaults, cash flows and books from every source, and the realized LGD of each default."""

from datetime import timedelta

import polars as pl

from lgd_models import workout
from pipelines import clock
from pipelines.assets import caveats
from pipelines.assets.table_asset import Step, each_segment, table_asset
from pipelines.errors import SHOWN, InputError, Place, Problem
from pipelines.notes import joined_notes
from pipelines.repeats import refuse_repeats
from pipelines.sources import freddie_mac, ledger
from warehouse import frames
from warehouse.catalogue import core, raw


@table_asset(core.DEFAULTS, own=raw.DEFAULTS, loans=raw.FREDDIE_MAC)
def defaults(step: Step, own: pl.DataFrame, loans: pl.DataFrame) -> pl.DataFrame:
    latest = freddie_mac.latest_release(loans)
    for name in sorted(set(loans["file_name"]) - set(latest["file_name"])):
        step.warn(f"{name} is not used: a later release of Freddie Mac's file is in the inbox.")
    for row in own.filter(pl.col("portfolio").is_in(latest["portfolio"].unique().implode())).head(1).to_dicts():
        fault = f"{row['portfolio']} is also the portfolio of Freddie Mac's file"
        raise InputError.at(Place.of(row, "portfolio"), fault, "Give yours another name.")
    rows = frames.stack(core.DEFAULTS, [own, freddie_mac.defaults(latest)])
    refuse_repeats(rows, ["portfolio", "facility_id", "default_date"], "default")
    return rows


@table_asset(core.CASH_FLOWS, own=raw.CASH_FLOWS, own_defaults=raw.DEFAULTS, loans=raw.FREDDIE_MAC)
def cash_flows(step: Step, own: pl.DataFrame, own_defaults: pl.DataFrame, loans: pl.DataFrame) -> pl.DataFrame:
    own = ledger.reconciled(own, own_defaults, step.reading)
    return frames.stack(core.CASH_FLOWS, [own, freddie_mac.cash_flows(freddie_mac.latest_release(loans))])


@table_asset(core.BOOK, own=raw.BOOK, loans=raw.FREDDIE_MAC)
def book(step: Step, own: pl.DataFrame, loans: pl.DataFrame) -> pl.DataFrame:
    rows = frames.stack(core.BOOK, [own, freddie_mac.book(freddie_mac.latest_release(loans))])
    refuse_repeats(rows, core.BOOK.key, "year")
    return rows.filter(step.known(pl.date("year", 1, 1)))


@table_asset(core.REALIZED_LGD, defaults=core.DEFAULTS, cash_flows=core.CASH_FLOWS)
def realized_lgd(step: Step, defaults: pl.DataFrame, cash_flows: pl.DataFrame) -> pl.DataFrame:
    # Public loans are worked out apart, so that a flow without a portfolio can never fall to one of them.
    is_public = pl.col("portfolio").is_in(freddie_mac.PORTFOLIOS).fill_null(False)
    cases = pl.concat(
        [_realized(step, defaults.filter(group), cash_flows.filter(group)) for group in (~is_public, is_public)],
        how="vertical_relaxed",
    )
    simulated = cash_flows.filter("synthetic").select("portfolio", "facility_id", simulated_flows=True).unique()
    cases = cases.join(simulated, on=["portfolio", "facility_id"], how="left").with_columns(
        synthetic=pl.col("synthetic") | pl.col("simulated_flows").is_not_null(),
        note=joined_notes("assumption", "note"),
    )
    _warn_of_future_dates(step, defaults, cash_flows)
    _warn_of_shared_ids(step, defaults)
    for segment, own in each_segment(cases):
        for message in caveats.of_workouts(own):
            step.warn(message, **segment)
    return cases


def _realized(step: Step, defaults: pl.DataFrame, cash_flows: pl.DataFrame) -> pl.DataFrame:
    settings = step.settings.workout
    try:
        return workout.realized_lgd(
            defaults,
            cash_flows,
            discount_rate=settings.discount_rate,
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
