"""Defaults and books from every source, and the public loans' cash flows."""

import json
from collections import Counter
from functools import partial
from typing import Any

import polars as pl

from lgd_models.notes import Note
from pipelines.assets.by_segment import BySegment
from pipelines.assets.table_asset import Step, table_asset
from pipelines.assets.workouts import bad_rows, flow_sources, tapes
from pipelines.assets.workouts.first_rows import Sighting
from pipelines.compute import shards
from pipelines.errors import InputError, Place
from pipelines.ingest.formats.problems import refuse_rows
from pipelines.ingest.formats.tally import Tally
from pipelines.ingest.sources import freddie_mac, lending_club
from pipelines.ingest.sources.repeats import refuse_repeats
from warehouse import frames
from warehouse.catalogue import raw, workouts
from warehouse.catalogue.fields import DEFAULT, ORIGIN_KEY
from warehouse.working.pieces import Piece, Pieces, Storage

PUBLIC: dict[str, Any] = {"multifamily": raw.FREDDIE_MAC, "consumer": raw.LENDING_CLUB}
NO_PUBLIC_FLOWS = pl.DataFrame(schema={**frames.schema(raw.CASH_FLOWS), "kind": pl.String, "line": pl.Int64})


@table_asset(workouts.DEFAULTS, listed=workouts.PORTFOLIOS_WITH_FLOWS, **flow_sources.DEFAULTS, **PUBLIC)
def defaults(
    step: Step, own: Pieces, taped: Pieces, listed: pl.DataFrame, multifamily: pl.DataFrame, consumer: pl.DataFrame
) -> Pieces:
    public, workers = _public_defaults(step, multifamily, consumer), step.workers
    refuse_repeats(public, DEFAULT, "default")
    earlier = shards.keyed(step.rejected_from(raw.DEFAULTS))
    ranges = shards.ranges(defaults=own.height + taped.height + public.height, with_drivers=[*own, *taped])
    tasks = [(keys, shards.within(public, keys), shards.within(earlier, keys)) for keys in ranges]
    taken = public["portfolio"].unique().to_list()
    screen = partial(_screened, workers.store, own, taped, listed["portfolio"].to_list(), taken)
    pieces, set_aside, misnamed = zip(*workers.each_shard(screen, tasks), strict=True)
    if (clash := Sighting.together(misnamed)).first:
        fault = f"{clash.first['portfolio']} is also the portfolio of a public loan file"
        raise InputError.at(clash.place("portfolio"), fault, "Give yours another name.")
    tally_shards(step, own, list(set_aside))
    return Pieces(pieces)


def tally_shards(step: Step, read: Pieces, set_aside: list[Piece]) -> None:
    """The rows are counted as they were `read`, each piece from one part, so that a loss in splitting would show."""
    counts: Counter[Place] = Counter()
    for piece in (piece for piece in read if piece.rows):
        origin = json.loads(piece.constants)
        counts[Place(origin["file_name"], origin["part"])] += piece.rows
    for place, rows in counts.items():
        step.tally.count(place, rows)
    for piece in (piece for piece in set_aside if piece.rows):
        step.tally.set_aside(step.workers.store.get([piece]))


def _screened(
    store: Storage,
    pieces: Pieces,
    taped: Pieces,
    listed: list[str],
    taken: list[str],
    shard: tuple[range, pl.DataFrame, pl.DataFrame],
) -> tuple[Piece, Piece, Sighting]:
    """The shard in order of facility and date, its rows that were set aside, and those in a `taken` portfolio."""
    (keys, public, earlier), tally = shard, Tally()
    own = frames.stack(
        workouts.DEFAULTS,
        [store.read(raw.DEFAULTS, pieces, keys=keys), store.read(workouts.DEFAULTS, taped, keys=keys)],
    )
    _refuse_equal_keys(own)
    sound = bad_rows.sound_defaults(*flow_sources.with_basis(own, listed), earlier, tally)
    sound = frames.stack(
        workouts.DEFAULTS, [sound, public.with_columns(rests_on=pl.lit("cash_flows"), discounted=True)]
    )
    return (
        store.write(workouts.DEFAULTS, sound.sort(DEFAULT) if public.height else sound),
        store.put(tally.rejected_rows),
        Sighting.of(own.filter(pl.col("portfolio").is_in(taken))),
    )


def _refuse_equal_keys(rows: pl.DataFrame) -> None:
    """Among five million ids, the chance that two share a key is about one in a million."""
    twice = rows.filter(pl.col(shards.KEY).is_duplicated())
    clashing = twice.filter(pl.col("facility_id").n_unique().over(shards.KEY) > 1)
    fault = "by a rare chance, the id {facility_id} has the same hash as another"
    refuse_rows(clashing.head(1), "facility_id", fault, "Add a character to it, here and in its cash flows.")


def public_flows(step: Step, multifamily: pl.DataFrame, consumer: pl.DataFrame) -> pl.DataFrame:
    sources = [
        freddie_mac.cash_flows(freddie_mac.latest_release(multifamily)),
        lending_club.cash_flows(lending_club.dated(consumer, step.settings.lending_club)),
    ]
    rows = pl.concat([NO_PUBLIC_FLOWS, *sources], how="diagonal_relaxed").sort(*ORIGIN_KEY, "kind")
    return shards.keyed(rows, public=True).select(NO_PUBLIC_FLOWS.columns)


def _public_defaults(step: Step, multifamily: pl.DataFrame, consumer: pl.DataFrame) -> pl.DataFrame:
    latest, timing = freddie_mac.latest_release(multifamily), step.settings.lending_club
    for name in sorted(set(multifamily["file_name"]) - set(latest["file_name"])):
        step.warn(Note(f"{name} is not used: a later release of Freddie Mac's file is in the inbox."))
    consumer = lending_club.dated(consumer, timing)
    for segment, loans in BySegment(consumer):
        step.warn(
            Note(
                "The dates of defaults and recoveries are assumptions: see [lending_club]. The book is young and then "
                "runs off, so its yearly figures follow the loans' age and the lender's collections as much as the "
                "economy."
            ),
            **segment,
        )
        if repaid := loans.filter(pl.col("default_date").is_not_null(), pl.col("ead") <= 0).height:
            step.warn(
                Note(f"{repaid:,} charged-off loan(s) had no principal left, and count as no default."), **segment
            )
    sources = [freddie_mac.defaults(latest), lending_club.defaults(consumer, timing)]
    return shards.keyed(frames.stack(workouts.DEFAULTS, sources), public=True)


@table_asset(workouts.BOOK, own=raw.BOOK, tape=tapes.tape, **PUBLIC)
def book(
    step: Step, own: pl.DataFrame, tape: tapes.Tape, multifamily: pl.DataFrame, consumer: pl.DataFrame
) -> pl.DataFrame:
    sources = [
        own,
        tapes.book(step, tape, own),
        freddie_mac.book(freddie_mac.latest_release(multifamily)),
        lending_club.book(lending_club.dated(consumer, step.settings.lending_club)),
    ]
    rows = frames.stack(workouts.BOOK, sources)
    refuse_repeats(rows, workouts.BOOK.key, "year")
    return rows.filter(step.known(pl.date("year", 1, 1)))
