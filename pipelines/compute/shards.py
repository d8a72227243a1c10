"""Splitting tables so that all the records of a facility id, or of a segment, lie together.

The number of shards follows from the number of rows alone, so neither the memory limit nor a cluster changes a result.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from pipelines.compute.workers import Workers
from warehouse.catalogue import workouts
from warehouse.tables import Table
from warehouse.working.pieces import Piece, Pieces, Storage

DEFAULTS_A_SHARD = 125_000
FLOWS_A_SHARD = 2_000_000


def count_for(defaults: int = 0, flows: int = 0) -> int:
    """A power of two, so that each shard of a finer split lies within one of a coarser."""
    needed = max(-(-defaults // DEFAULTS_A_SHARD), -(-flows // FLOWS_A_SHARD), 1)
    return 1 << (needed - 1).bit_length()


def shard_of(count: int) -> pl.Expr:
    return (pl.col("facility_id").hash() % count).alias("shard")


def by_shard(rows: pl.DataFrame, count: int) -> list[pl.DataFrame]:
    """For a table that is small enough to hand out."""
    found = rows.with_columns(shard_of(count)).partition_by("shard", as_dict=True, include_key=False)
    return [found.get((shard,), rows.clear()) for shard in range(count)]


@dataclass(frozen=True, slots=True)
class ShardOfDefaults:
    """core.defaults has fewer shards than the cash flows where there are many flows to a default."""

    whole: Piece
    within: pl.Expr | None

    @classmethod
    def each(cls, defaults: Pieces, count: int) -> Iterator["ShardOfDefaults"]:
        for shard in range(count):
            yield cls(defaults[shard % len(defaults)], None if count == len(defaults) else shard_of(count) == shard)

    def read(self, store: Storage, columns: Sequence[str] = ()) -> pl.DataFrame:
        rows = store.read(workouts.DEFAULTS, [self.whole], ("facility_id", *columns) if columns else ())
        return rows if self.within is None else rows.filter(self.within)


def split(
    workers: Workers, table: Table, pieces: Pieces, by: Sequence[pl.Expr], columns: Sequence[str] = ()
) -> dict[tuple[Any, ...], list[Piece]]:
    """Scratch pieces for each key, which keep the order of the rows and may have only some `columns`."""
    parts: dict[tuple[Any, ...], list[Piece]] = defaultdict(list)
    for found in workers.each_shard(partial(_split, workers.store, table, by, columns), _batches(table, pieces)):
        for key, piece in found.items():
            parts[key].append(piece)
    return dict(sorted(parts.items()))


def split_by_facility(workers: Workers, table: Table, pieces: Pieces, count: int) -> list[list[Piece]]:
    parts = {(0,): list(pieces)} if count == 1 else split(workers, table, pieces, [shard_of(count)])
    return [parts.get((shard,), []) for shard in range(count)]


def _batches(table: Table, pieces: Pieces) -> list[list[Piece]]:
    """As many rows together as memory takes, since each batch leaves a file for each key."""
    most = FLOWS_A_SHARD if "amount" in table.column_names else 4 * DEFAULTS_A_SHARD
    batches: list[list[Piece]] = []
    for piece in pieces:
        if batches and sum(one.rows for one in batches[-1]) + piece.rows <= most:
            batches[-1].append(piece)
        else:
            batches.append([piece])
    return batches


def _split(
    store: Storage, table: Table, by: Sequence[pl.Expr], columns: Sequence[str], pieces: list[Piece]
) -> dict[tuple[Any, ...], Piece]:
    rows = store.read(table, pieces, columns)
    keys = {f"key {at}": key for at, key in enumerate(by)}
    parts = rows.with_columns(**keys).partition_by(list(keys), as_dict=True, include_key=False)
    return {key: store.put(part) for key, part in parts.items()}
