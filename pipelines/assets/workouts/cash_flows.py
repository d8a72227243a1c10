"""The cash flows of every source, screened shard by shard."""

from dataclasses import dataclass
from functools import partial

import polars as pl

from pipelines.assets.table_asset import Step, pieces_of, table_asset
from pipelines.assets.workouts import bad_rows, flow_rules
from pipelines.assets.workouts.records import PUBLIC, tally_shards
from pipelines.compute import shards
from pipelines.errors import InputError, raise_together
from pipelines.ingest.formats.tally import Tally
from pipelines.ingest.sources import freddie_mac, lending_club
from warehouse import frames
from warehouse.catalogue import raw, workouts
from warehouse.catalogue.fields import ORIGIN_KEY
from warehouse.working.pieces import Piece, Pieces, Storage

_OF_DEFAULTS = (
    *("portfolio", "product", "default_date", "ead", "status", "end_date", "cure_balance"),
    *("currency", "records_until", *ORIGIN_KEY),
)


@dataclass(frozen=True, slots=True)
class _Shard:
    own: list[Piece]
    public: pl.DataFrame
    defaults: shards.ShardOfDefaults
    lost: pl.DataFrame
    """The defaults that were set aside."""


@dataclass(frozen=True, slots=True)
class _Screened:
    piece: Piece
    used: dict[str, int]
    set_aside: Piece
    unfit: bad_rows.Unfit
    totals: pl.DataFrame
    findings: flow_rules.Findings


@table_asset(
    workouts.CASH_FLOWS,
    own=pieces_of(raw.CASH_FLOWS),
    sound=pieces_of(workouts.DEFAULTS),
    after=[raw.DEFAULTS],
    **PUBLIC,
)
def cash_flows(step: Step, own: Pieces, sound: Pieces, multifamily: pl.DataFrame, consumer: pl.DataFrame) -> Pieces:
    """The verdict on the bad rows of both tables is given here, so that they are reported together."""
    workers, inputs, lost = step.workers, step.settings.inputs, step.rejected_from(raw.DEFAULTS, workouts.DEFAULTS)
    sources = [
        freddie_mac.cash_flows(freddie_mac.latest_release(multifamily)),
        lending_club.cash_flows(lending_club.dated(consumer, step.settings.lending_club)),
    ]
    public = frames.stack(workouts.CASH_FLOWS, sources).sort(workouts.CASH_FLOWS.key)
    count = max(len(sound), shards.count_for(flows=own.height + public.height))
    split = shards.split_by_facility(workers, raw.CASH_FLOWS, own, count)
    defaults = shards.ShardOfDefaults.each(sound, count)
    tasks = list(map(_Shard, split, shards.by_shard(public, count), defaults, shards.by_shard(lost, count)))

    def screened(turned: list[str]) -> list[_Screened]:
        return workers.each_shard(partial(_screened, workers.store, turned), tasks)

    # Only the sound flows decide which kinds are turned. All the flows nearly always say the same, and are known first.
    turned = flow_rules.negative_kinds(
        workers.each_shard(partial(_totals, workers.store), own if inputs.signed_ledger else ())
    )
    found = screened(turned)
    if inputs.signed_ledger and turned != (decided := flow_rules.negative_kinds([one.totals for one in found])):
        turned, found = decided, screened(decided)
    pieces = Pieces(one.piece for one in found)

    def counts() -> pl.DataFrame:
        return pl.concat(workers.each_shard(partial(_counted_by_sign, workers.store), pieces))

    unfit = {
        "defaults": [bad_rows.Unfit.among(lost)],
        "cash_flows": [bad_rows.Unfit.among(step.rejected_from(raw.CASH_FLOWS)), *(one.unfit for one in found)],
    }
    used, errors = {name: sum(one.used[name] for one in found) for name in unfit}, []
    for judge in (
        partial(bad_rows.verdict, unfit, used, inputs.quarantine_share),
        partial(flow_rules.conclude, [one.findings for one in found], turned, counts, signed=inputs.signed_ledger),
    ):
        try:
            for message in judge():
                step.warn(message)
        except InputError as error:
            errors.append(error)
    raise_together(errors)
    tally_shards(step, own, [one.set_aside for one in found])
    return pieces


def _totals(store: Storage, piece: Piece) -> pl.DataFrame:
    return flow_rules.totals(store.get([piece], ["kind", "amount"]))


def _counted_by_sign(store: Storage, piece: Piece) -> pl.DataFrame:
    return flow_rules.counted_by_sign(store.get([piece], flow_rules.SIGN_COLUMNS))


def _screened(store: Storage, turned: list[str], shard: _Shard) -> _Screened:
    # Only public loans come with the end of their records.
    defaults, tally = shard.defaults.read(store, _OF_DEFAULTS).filter(pl.col("records_until").is_null()), Tally()
    sound = bad_rows.sound_flows(store.read(raw.CASH_FLOWS, shard.own), defaults, shard.lost, tally)
    flows, findings = flow_rules.reconciled(sound, defaults, turned)
    set_aside = tally.rejected_rows
    return _Screened(
        piece=store.write(workouts.CASH_FLOWS, pl.concat([frames.conform(workouts.CASH_FLOWS, flows), shard.public])),
        used={"defaults": defaults.height, "cash_flows": flows.height},
        set_aside=store.put(set_aside),
        unfit=bad_rows.Unfit.among(set_aside),
        totals=flow_rules.totals(sound),
        findings=findings,
    )
