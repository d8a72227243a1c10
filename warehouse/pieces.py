"""Tables that are too large for memory, as Parquet files of at most a few million rows each."""

import hashlib
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from warehouse import frames
from warehouse.tables import Table


@dataclass(frozen=True, slots=True)
class Piece:
    """Its fields are plain, so that `asdict` and JSON keep it whole."""

    name: str
    """Its path within the store. The file is named by its content, so writing it twice does no harm."""
    rows: int
    size: int


@dataclass(frozen=True, slots=True)
class Store:
    root: Path

    def write(self, table: Table, rows: pl.DataFrame, folder: str) -> Piece:
        data = io.BytesIO()
        frames.conform(table, rows).write_parquet(data, compression="lz4", statistics=False)
        name = f"{folder}/{hashlib.sha256(data.getbuffer()).hexdigest()[:32]}.parquet"
        (self.root / folder).mkdir(parents=True, exist_ok=True)
        return Piece(name, rows.height, (self.root / name).write_bytes(data.getbuffer()))

    def has(self, piece: Piece) -> bool:
        path = self.root / piece.name
        return path.is_file() and path.stat().st_size == piece.size

    def read(self, table: Table, pieces: Sequence[Piece]) -> pl.DataFrame:
        return frames.stack(table, (pl.read_parquet((self.root / piece.name).read_bytes()) for piece in pieces))
