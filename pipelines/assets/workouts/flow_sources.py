"""Where each default's cash flows come from: the user's list if its portfolio has one, else its snapshots or totals."""

from functools import partial
from typing import Any

import polars as pl

from lgd_models import totals
from pipelines.assets.by_segment import BySegment
from pipelines.assets.table_asset import Step, pieces_of, table_asset
from pipelines.compute import shards
from pipelines.compute.shards import KEY
from pipelines.errors import InputError, Place
from pipelines.ingest.sources.stated_totals import PROBLEM
from warehouse import frames
from warehouse.catalogue import raw, snapshots, workouts
from warehouse.catalogue.fields import ORIGIN_KEY, ORIGIN_NAMES, SEGMENT_KEY
from warehouse.working.pieces import Pieces, Storage

STATED = [*totals.COLUMNS, "totals_problem"]
DEFAULTS: dict[str, Any] = {"own": pieces_of(raw.DEFAULTS), "taped": pieces_of(workouts.SNAPSHOT_DEFAULTS)}


@table_asset(workouts.PORTFOLIOS_WITH_FLOWS, flows=pieces_of(raw.CASH_FLOWS), **DEFAULTS)
def portfolios_with_flows(step: Step, own: Pieces, taped: Pieces, flows: Pieces) -> pl.DataFrame:
    has_totals = any(set(STATED) - piece.empty_columns for piece in own if piece.rows)
    if not flows.height or not (has_totals or taped):
        return frames.empty(workouts.PORTFOLIOS_WITH_FLOWS)
    look = partial(_segments, step.workers.store, own, taped, flows)
    each = pl.concat(step.workers.each_shard(look, shards.ranges(own.height + taped.height, flows.height)))
    listed = each.filter(pl.col("listed").any().over("portfolio"))
    for segment, rows in BySegment(listed.filter(~pl.col("listed").any().over(SEGMENT_KEY), "uncured")):
        fault = (
            f"the portfolio {segment['portfolio']} has a list of cash flows, so only that counts, and it has none for "
            f"{segment['product']}, which would have an LGD of 100%"
        )
        remedy = "Add its cash flows, or give the product a portfolio of its own, in which its own columns count."
        if rows["taped"].any() and segment["portfolio"] not in step.settings.workout.nothing_recovered:
            raise InputError.at(Place(rows["file_name"].sort()[0]), fault, remedy)
        if rows["stated"].any():
            step.warn(f"{fault[0].upper()}{fault[1:]}. {remedy}", **segment)
    return listed.select("portfolio").unique()


def _segments(store: Storage, own: Pieces, taped: Pieces, flows: Pieces, keys: range) -> pl.DataFrame:
    columns = [*SEGMENT_KEY, KEY, "status", "file_name", *STATED]
    defaults = pl.concat(
        store.read(table, pieces, columns, keys).select(*columns, taped=table is workouts.DEFAULTS)
        for table, pieces in ((raw.DEFAULTS, own), (workouts.DEFAULTS, taped))
    )
    paid = store.read(raw.CASH_FLOWS, flows, [KEY, "portfolio"], keys).unique()
    named = defaults.join(paid.with_columns(named=True), on=[KEY, "portfolio"], how="left")
    return named.group_by(SEGMENT_KEY).agg(
        pl.col("taped").any(),
        pl.col("file_name").min(),
        listed=(pl.col("named") | pl.col(KEY).is_in(paid[KEY].filter(paid["portfolio"].is_null()).implode())).any(),
        uncured=(pl.col("status") != "cured").any(),
        stated=pl.any_horizontal(pl.col(STATED).is_not_null()).any(),
    )


def with_basis(defaults: pl.DataFrame, listed: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each default with what it `rests_on`, and the problems of those whose totals are needed but cannot be read."""
    has_list, basis = pl.col("portfolio").is_in(listed), pl.col("rests_on")
    problems = defaults.filter(pl.col("totals_problem").is_not_null(), ~has_list).select(
        *ORIGIN_KEY,
        "portfolio",
        "facility_id",
        pl.col("totals_problem").str.splitn("\n", len(PROBLEM)).struct.rename_fields(PROBLEM).struct.unnest(),
    )
    if any(defaults[name].count() for name in totals.COLUMNS):
        defaults = defaults.with_columns(_by_totals=basis.is_null() & ~has_list)
        stated = totals.prepared(defaults.filter("_by_totals"))
        defaults = pl.concat([defaults.filter(~pl.col("_by_totals")), stated]).drop("_by_totals")
    basis = pl.when(~has_list).then(basis) if listed and defaults["rests_on"].count() else basis
    return defaults.with_columns(basis.fill_null("cash_flows"), pl.col("discounted").fill_null(True)), problems


def implied(store: Storage, taped: Pieces, defaults: pl.DataFrame, keys: range) -> list[pl.DataFrame]:
    """The flows of those of a shard's `defaults` that rest on snapshots or totals, each traced to its row."""
    others = defaults.filter(pl.col("rests_on") != "cash_flows")
    if others.is_empty():
        return []
    stated = totals.cash_flows(others)
    return [
        store.read(snapshots.FLOWS, taped, keys=keys).join(others, on=["portfolio", KEY], how="semi"),
        stated.drop("row").hstack(others.select(KEY, *ORIGIN_NAMES)[stated["row"]]),
    ]
