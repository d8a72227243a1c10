"""Tables that are too large for memory, as Parquet files of at most a few million rows each."""

import hashlib
import io
import json
import secrets
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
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
    constants: str = "{}"
    """The text columns that have one value throughout, as a JSON object. The file leaves them out."""

    @property
    def digest(self) -> str:
        return PurePosixPath(self.name).stem

    def is_in(self, data: bytes) -> bool:
        return _digest(data, self.constants) == self.digest


class Pieces(tuple[Piece, ...]):
    """A whole table."""

    __slots__ = ()

    @property
    def height(self) -> int:
        return sum(piece.rows for piece in self)


def folder_of(table: Table) -> str:
    return f"tables/{table}"


def alike(pieces: Sequence[Piece]) -> Iterator[tuple[dict[str, str | None], list[Piece]]]:
    """Each run of pieces that have the same constants."""
    for constants, run in groupby(pieces, lambda piece: piece.constants):
        yield json.loads(constants), list(run)


def _digest(data: bytes, constants: str) -> str:
    digest = hashlib.sha256(data)
    digest.update(constants.encode())
    return digest.hexdigest()[:32]


def _is_constant(column: pl.Series) -> bool:
    if column.has_nulls():
        return not column.count()
    # It must also do as a literal in SQL.
    return bool(column[0] == column[-1] and column[0].isprintable() and (column == column[0]).all())


class Storage(ABC):
    @abstractmethod
    def save(self, name: str, data: bytes) -> None:
        """A reader sees all of the file or none of it."""

    @abstractmethod
    def load(self, name: str) -> bytes: ...

    @abstractmethod
    def remove(self, folder: str) -> None: ...

    def put(self, rows: pl.DataFrame, folder: str = SCRATCH) -> Piece:
        texts = [column for column in rows if column.dtype == pl.String] if rows.height else []
        constants = {column.name: column[0] for column in texts[: rows.width - 1] if _is_constant(column)}
        written, listed = io.BytesIO(), json.dumps(constants)
        rows.drop(constants).write_parquet(written, compression="lz4", statistics=False, row_group_size=_ROW_GROUP)
        data = written.getvalue()
        self.save(name := f"{folder}/{_digest(data, listed)}.parquet", data)
        return Piece(name, rows.height, len(data), listed)

    def get(self, pieces: Sequence[Piece], columns: Sequence[str] = ()) -> pl.DataFrame:
        """Of one or more pieces. Without `columns`, all come, in no set order."""
        found: list[pl.DataFrame] = []
        for constants, run in alike(pieces):
            stored = pl.scan_parquet(self._sources(run), glob=False, hive_partitioning=False)
            columns = columns or [*stored.collect_schema(), *constants]
            rows = stored.select([name for name in columns if name not in constants] or pl.first()).collect()
            texts = (pl.lit(value, pl.String).alias(name) for name, value in constants.items())
            found.append(rows.with_columns(texts).select(columns))
        return pl.concat(found)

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
