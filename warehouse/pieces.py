"""Tables that are too large for memory, as Parquet files of at most a few million rows each."""

import hashlib
import io
import secrets
import shutil
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import polars as pl

from warehouse import frames
from warehouse.tables import Table

SCRATCH = "scratch"
"""The folder for pieces that no table keeps."""

# DuckDB's own, so that it reads and writes them side by side.
_ROW_GROUP = 122_880


@dataclass(frozen=True, slots=True)
class Piece:
    """Its fields are plain, so that `asdict` and JSON keep it whole."""

    name: str
    """Its path within the store. The file is named by its content, so writing it twice does no harm."""
    rows: int
    size: int

    @property
    def digest(self) -> str:
        return PurePosixPath(self.name).stem

    def is_in(self, data: bytes) -> bool:
        return _digest(data) == self.digest


class Pieces(tuple[Piece, ...]):
    """A whole table."""

    __slots__ = ()

    @property
    def height(self) -> int:
        return sum(piece.rows for piece in self)


def folder_of(table: Table) -> str:
    return f"tables/{table}"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


class Storage(ABC):
    @abstractmethod
    def save(self, name: str, data: bytes) -> None:
        """A reader sees all of the file or none of it."""

    @abstractmethod
    def load(self, name: str) -> bytes: ...

    @abstractmethod
    def remove(self, folder: str) -> None: ...

    def put(self, rows: pl.DataFrame, folder: str = SCRATCH) -> Piece:
        written = io.BytesIO()
        rows.write_parquet(written, compression="lz4", statistics=False, row_group_size=_ROW_GROUP)
        data = written.getvalue()
        self.save(name := f"{folder}/{_digest(data)}.parquet", data)
        return Piece(name, rows.height, len(data))

    def get(self, pieces: Sequence[Piece], columns: Sequence[str] = ()) -> pl.DataFrame:
        """Of one or more pieces."""
        found = pl.scan_parquet(self._sources(pieces), glob=False, hive_partitioning=False)
        return (found.select(columns) if columns else found).collect()

    def write(self, table: Table, rows: pl.DataFrame, folder: str | None = None) -> Piece:
        return self.put(frames.conform(table, rows), folder or folder_of(table))

    def read(self, table: Table, pieces: Sequence[Piece], columns: Sequence[str] = ()) -> pl.DataFrame:
        wanted = {name: dtype for name, dtype in frames.schema(table).items() if not columns or name in columns}
        return self.get(pieces, list(wanted)) if pieces else pl.DataFrame(schema=wanted)

    def _sources(self, pieces: Sequence[Piece]) -> list[bytes] | list[Path]:
        return [self.load(piece.name) for piece in pieces]


@dataclass(frozen=True)
class Store(Storage):
    """In a folder."""

    root: Path

    def save(self, name: str, data: bytes) -> None:
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{secrets.token_hex(4)}")
        try:
            unfinished.write_bytes(data)
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)

    def load(self, name: str) -> bytes:
        return (self.root / name).read_bytes()

    def remove(self, folder: str) -> None:
        shutil.rmtree(self.root / folder, ignore_errors=True)

    def has(self, piece: Piece, *, verified: bool = False) -> bool:
        path = self.root / piece.name
        return path.is_file() and path.stat().st_size == piece.size and (not verified or piece.is_in(path.read_bytes()))

    def _sources(self, pieces: Sequence[Piece]) -> list[Path]:
        return [self.root / piece.name for piece in pieces]
