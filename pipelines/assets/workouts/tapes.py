"""Finding the defaults in the snapshots, shard by shard, and the tables that tell what was found."""

import json
from dataclasses import dataclass
from datetime import date
from functools import partial

import polars as pl

from lgd_models import snapshots
from lgd_models.notes import Note
from lgd_models.threads import side_by_side
from pipelines.assets.table_asset import Some, Step, pieces_of, shared, table_asset
from pipelines.assets.workouts import tape_caveats
from pipelines.compute import shards
from pipelines.errors import InputError, Place
from pipelines.ingest.sources.repeats import refuse_repeats
from warehouse import frames
from warehouse.catalogue import capital, workouts
from warehouse.catalogue import snapshots as tables
from warehouse.catalogue.fields import FACILITY, ORIGIN_KEY, ORIGIN_NAMES, SEGMENT_KEY, pair_of
from warehouse.working.piece_files import in_ranges
from warehouse.working.pieces import Piece, Pieces, Storage

_DEFAULTS = workouts.SNAPSHOT_DEFAULTS
_MONEY = ("payment", "cost", "drawing", "write_off")


@dataclass(frozen=True, slots=True)
class _Shard:
    defaults: Piece
    flows: Piece
    exposures: pl.DataFrame
    obligors: pl.DataFrame
    rules: pl.DataFrame


@dataclass(frozen=True, slots=True)
class Tape:
    files: pl.DataFrame
    """By segment, file and date: the `snapshots`, and for each column of money its total and its number of values."""
    shards: list[_Shard]

    def stacked(self, part: str) -> pl.DataFrame:
        return pl.concat(list[pl.DataFrame](getattr(one, part) for one in self.shards))


@shared(rows=pieces_of(tables.SNAPSHOTS))
def tape(step: Step, rows: Pieces) -> Tape:
    store = step.workers.store
    if not rows.height:
        return Tape(_summed(store, []), [])
    files = pl.concat(side_by_side(partial(_summed, step.store), [[piece] for piece in rows if piece.rows]))
    _refuse_negative_columns(files)
    calendar = files.group_by("portfolio", "date").agg(pl.col("payments", "pds").sum())
    definition = snapshots.Definition(**step.settings.snapshots.model_dump())
    find = partial(_found, store, rows, calendar, definition, step.as_of)
    found = step.workers.each_shard(find, shards.ranges(snapshots=rows.height, with_drivers=rows))
    return Tape(files.filter(step.known(pl.col("date"))), found)


def _summed(store: Storage, pieces: list[Piece]) -> pl.DataFrame:
    key = [*SEGMENT_KEY, "file_name", "date"]
    rows = store.read(tables.SNAPSHOTS, pieces, [*key, *_MONEY, "pd"])
    fixed = [name for piece in pieces for name in json.loads(piece.constants) if name in key]
    counts = {f"{name}s": pl.col(name).count().cast(pl.Int64) for name in (*_MONEY, "pd")}
    sums = rows.group_by(name for name in key if name not in fixed).agg(
        pl.col(_MONEY).sum(), snapshots=pl.len().cast(pl.Int64), **counts
    )
    return sums.with_columns(pl.lit(rows[name][0]).alias(name) for name in fixed).select(*key, pl.exclude(key))


def _refuse_negative_columns(files: pl.DataFrame) -> None:
    """A negative amount reverses another, so a whole tape's cannot add up to less than nothing."""
    for name in _MONEY:
        negative = files.filter(pl.col(name).sum().over("portfolio") < 0, pl.col(name) < 0)
        for portfolio, file_name in negative.sort("file_name").select("portfolio", "file_name").head(1).rows():
            fault = f"in the snapshots of {portfolio}, this column adds up to less than zero"
            raise InputError.at(Place(file_name, column=name), fault, "Turn its sign, for example in a query.")


def _found(
    store: Storage,
    pieces: Pieces,
    calendar: pl.DataFrame,
    definition: snapshots.Definition,
    as_of: date | None,
    keys: range,
) -> _Shard:
    rows = store.read(tables.SNAPSHOTS, pieces, keys=keys)
    if unpaid := calendar.filter(pl.col("payments").sum().over("portfolio") == 0)["portfolio"].unique().to_list():
        rows = rows.with_columns(pl.col("from_balances") | pl.col("portfolio").is_in(unpaid))
    try:
        found = snapshots.find(rows, definition, as_of=as_of, calendar=calendar)
        defaults = found.defaults
        if as_of:
            # The engine hides these too. It needs them to know the facilities of later cash flows.
            later = snapshots.find(rows, definition, calendar=calendar).defaults
            defaults = pl.concat([defaults, later.join(defaults, on=FACILITY, how="anti")])
    except snapshots.RepeatedRowsError as error:
        refuse_repeats(rows[error.rows], [*FACILITY, "date"], "snapshot")
        raise

    def traced(frame: pl.DataFrame, *more: str) -> pl.DataFrame:
        return frame.drop("row").hstack(rows.select(*ORIGIN_NAMES, *more)[frame["row"]])

    exposures = found.exposures.filter(calendar["pds"].sum() > 0).with_columns(
        pd=pl.when("in_default").then(1.0).otherwise("pd"), stated=pl.col("pd").is_not_null(), drivers=None
    )
    return _Shard(
        store.write(_DEFAULTS, frames.stack(_DEFAULTS, [defaults.with_columns(discounted=True)])),
        store.write(tables.FLOWS, traced(found.cash_flows, shards.KEY)),
        exposures,
        traced(found.obligors),
        traced(found.rules),
    )


@table_asset(tables.FILES, found=tape)
def snapshot_files(step: Step, found: Tape) -> pl.DataFrame:
    step.warn_of(tape_caveats.of_months(found.files))
    return found.files.group_by(tables.FILES.key).agg(pl.col("snapshots").sum())


@table_asset(_DEFAULTS, found=tape)
def snapshot_defaults(step: Step, found: Tape) -> Pieces:
    """As a table, they spare a new file of defaults or cash flows from following the facilities again."""
    return Pieces(one.defaults for one in found.shards)


@table_asset(tables.FLOWS, found=tape)
def snapshot_flows(step: Step, found: Tape) -> Pieces:
    return Pieces(one.flows for one in found.shards)


@table_asset(tables.RULES, found=tape, listed=workouts.PORTFOLIOS_WITH_FLOWS)
def snapshot_rules(step: Step, found: Tape, listed: pl.DataFrame) -> pl.DataFrame:
    if not found.shards:
        return frames.empty(tables.RULES)
    key, counts = [*SEGMENT_KEY, "rule"], found.stacked("rules").sort("date", "facility_id")
    unused = pl.col("portfolio").is_in(listed["portfolio"].implode()) & pl.col("rule").str.starts_with("flows_")
    counts = counts.filter(~unused).with_columns(pl.col("facilities").sum().over(key)).unique(key, keep="first")
    segments = counts.filter(rule="all").select(*SEGMENT_KEY, "synthetic", out_of="facilities")
    rules = pl.DataFrame({"rule": list(snapshots.RULES), "meaning": list(snapshots.RULES.values())})
    rows = segments.join(rules, how="cross").join(counts.drop("synthetic"), on=key, how="left")
    sums = (
        found.files.group_by("portfolio")
        .agg(pl.col("payment", "write_offs").sum())
        .rows_by_key("portfolio", unique=True)
    )
    for row in rows.filter(pl.col("facilities") > 0).sort(key).iter_rows(named=True):
        step.warn_of(tape_caveats.of_rule(row, step.settings.snapshots, *sums[row["portfolio"]]), *pair_of(row))
    return rows.with_columns(pl.col("facilities").fill_null(0))


def book(step: Step, found: Tape, given: pl.DataFrame) -> pl.DataFrame:
    """Of the segments that no `given` book has. Each year is traced to one of the rows that it counts."""
    if not found.shards:
        return given.clear()
    obligors, key = found.stacked("obligors"), workouts.BOOK.key
    years = snapshots.book(obligors, found.stacked("rules")).join(given, on=SEGMENT_KEY, how="anti")
    for row in (young := years.filter(pl.col("defaults") > pl.col("obligors"))).iter_rows(named=True):
        step.warn(
            Note(
                f"{row['year']} has no default rate: its {row['defaults']:,} defaults are more than the "
                f"{row['obligors']:,} facilities with which it began."
            ),
            row["portfolio"],
            row["product"],
        )
    origins = obligors.filter(pl.col("obligors") > 0).sort(ORIGIN_KEY).unique(key, keep="first")
    return years.join(young, on=key, how="anti").join(origins.select(*key, *ORIGIN_NAMES), on=key)


@table_asset(
    capital.ALL_EXPOSURES,
    own=pieces_of(capital.EXPOSURES, for_workers=False),
    given=Some(capital.EXPOSURES, columns=SEGMENT_KEY, distinct=True),
    found=tape,
)
def exposures(step: Step, own: Pieces, given: pl.DataFrame, found: Tape) -> Pieces:
    if not found.shards:
        return own
    rows = found.stacked("exposures").filter(pl.col("stated").any().over(SEGMENT_KEY))
    rows = rows.join(given, on=SEGMENT_KEY, how="anti")
    for row in (lacking := rows.filter(pl.col("pd").is_null())).sort(ORIGIN_KEY).head(1).iter_rows(named=True):
        fault = f"{lacking.height:,} performing facilities lack a PD on the last date, and capital would lack them"
        raise InputError.at(Place.of(row, "pd"), fault, "Fill it in, or give the segment an exposures table.")
    return Pieces([*own, step.store.write(capital.ALL_EXPOSURES, in_ranges(shards.keyed(rows)))])
