"""Splitting a book so that all the records of a facility id lie together.

A facility's key is a hash of its id, so a file can be stored without knowing any other. A shard is a range of keys. The
number of shards follows from the size of the data alone, so neither the memory limit nor a cluster changes a result.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import polars as pl

from warehouse.catalogue.fields import FACILITY_KEY
from warehouse.working.piece_files import KEY_BITS
from warehouse.working.pieces import Piece

DEFAULTS_A_SHARD = 400_000
FLOWS_A_SHARD = 8_000_000
SNAPSHOTS_A_SHARD = 3_200_000
EXPOSURES_A_SHARD = 1_000_000
DRIVER_BYTES_A_SHARD = 200_000_000

KEY = FACILITY_KEY.name


def ranges(
    defaults: int = 0, flows: int = 0, snapshots: int = 0, exposures: int = 0, with_drivers: Sequence[Piece] = ()
) -> list[range]:
    """Their number is a power of two, so that each shard of a finer split lies within one of a coarser.

    The pieces `with_drivers` are those whose drivers the shards will read.
    """
    sizes = (
        (defaults, DEFAULTS_A_SHARD),
        (flows, FLOWS_A_SHARD),
        (snapshots, SNAPSHOTS_A_SHARD),
        (exposures, EXPOSURES_A_SHARD),
        (sum(piece.driver_bytes for piece in with_drivers), DRIVER_BYTES_A_SHARD),
    )
    needed = max(1, *(-(-size // most) for size, most in sizes))
    size = 1 << KEY_BITS - (needed - 1).bit_length()
    return [range(start, start + size) for start in range(0, 1 << KEY_BITS, size)]


def keyed(rows: pl.DataFrame, *, public: bool = False) -> pl.DataFrame:
    """A user's flow need not name its portfolio, so a public loan with the same id must have another key."""
    keys = rows["facility_id"].hash(int(public)).to_numpy() >> 64 - KEY_BITS
    return rows.with_columns(pl.Series(KEY, keys.view(np.int64)))


@cache
def hashing() -> str:
    """Tells apart processors and releases of Polars that give an id different keys."""
    return str(pl.Series(["facility"]).hash().item())


def within(rows: pl.DataFrame, keys: range) -> pl.DataFrame:
    """For a table that is small enough to hand out."""
    return rows.filter(pl.col(KEY).is_between(keys.start, keys.stop - 1))
