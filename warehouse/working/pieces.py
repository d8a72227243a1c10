"""Tables that are too large for memory, as Parquet files of at most a few million rows each."""

import json
import secrets
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path, PurePosixPath
from typing import Any

import polars as pl
from xxhash import xxh3_128

from warehouse import frames
from warehouse.catalogue.fields import FACILITY_KEY
from warehouse.tables import Table
from warehouse.working import column_rules, piece_files

SCRATCH = "scratch"
"""The folder for pieces that no table keeps."""


@dataclass(frozen=True, slots=True)
class Piece:
    """Its fields are plain, so that `asdict` and JSON keep it whole."""

    name: str
    """Its path within the store. The file is named by its content, so writing it twice does no harm."""
    rows: int
    size: int
    constants: str = "{}"
    """The empty columns, and texts or truth values that never vary, as a JSON object. The file leaves them out."""
    fits: bool = False
    """Its values were seen to meet their columns' rules as it was written."""
    lines: str = "null"
    """Its first and last line, as a JSON list, if each of its rows has a line of its own."""
    last_day: int | None = None
    """The latest in its column `date`, since 1970."""
    driver_bytes: int = 0
    """The length of all its `drivers`, which may be many times that of its other columns."""

    @property
    def digest(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def empty_columns(self) -> set[str]:
        return {name for name, value in json.loads(self.constants).items() if value is None}

    def is_in(self, data: bytes) -> bool:
        return _digest(data, self.constants) == self.digest


class Pieces(tuple[Piece, ...]):
    """A whole table."""

    __slots__ = ()

    @property
    def height(self) -> int:
        return sum(piece.rows for piece in self)


@dataclass(frozen=True, slots=True)
class Derived:
    """Stands for the rows of a table that is a query."""

    height: int


def folder_of(table: Table) -> str:
    return f"tables/{table}"


def alike(pieces: Sequence[Piece]) -> Iterator[tuple[dict[str, Any], list[Piece]]]:
    """Each run of pieces that have the same constants."""
    for constants, run in groupby(pieces, lambda piece: piece.constants):
        yield json.loads(constants), list(run)


def _digest(data: bytes | memoryview, constants: str) -> str:
    digest = xxh3_128(data)
    digest.update(constants.encode())
    return digest.hexdigest()


def _constants(rows: pl.DataFrame) -> dict[str, Any]:
    """One column is always left. Taking a literal's column out as a series would fill in all its rows."""
    types = {name: dtype for name, dtype in rows.schema.items() if dtype in (pl.String, pl.Boolean) and rows.height}
    if not (texts := rows.select(list(types)[: rows.width - 1])).width:
        return {}
    ends = zip(texts.columns, texts.row(0), texts.row(-1), strict=True)
    likely = {name: one for name, one, last in ends if one == last and (one is not None or types[name] == pl.String)}
    same = rows.select(pl.col(name).eq_missing(pl.col(name).first()).all() for name in likely)
    return {name: one for name, one in likely.items() if same[name][0]}


class Storage(ABC):
    @abstractmethod
    def save(self, name: str, data: bytes | memoryview) -> None:
        """A reader sees all of the file or none of it."""

    @abstractmethod
    def load(self, name: str) -> bytes: ...

    @abstractmethod
    def remove(self, folder: str) -> None: ...

    def put(self, rows: pl.DataFrame, folder: str = SCRATCH, absent: Sequence[str] = ()) -> Piece:
        constants = _constants(rows)
        data, listed = piece_files.encoded(rows.drop(constants)), json.dumps(constants | dict.fromkeys(absent))
        self.save(name := f"{folder}/{_digest(data, listed)}.parquet", data)
        return Piece(name, rows.height, len(data), listed)

    def runs(
        self, pieces: Sequence[Piece], columns: Sequence[str] = (), keys: range | None = None
    ) -> Iterator[tuple[dict[str, Any], pl.DataFrame]]:
        """For each run of `alike` pieces, its constants and those of `columns` that it stores, or at least one."""
        for constants, run in alike(pieces):
            wanted = [name for name in columns if name not in constants]
            stored = self._scan(run, wanted, keys)
            if keys:
                stored = stored.filter(pl.col(FACILITY_KEY.name).is_between(keys.start, keys.stop - 1))
            yield constants, stored.select(wanted or (pl.first() if columns else pl.all())).collect()

    def get(
        self,
        pieces: Sequence[Piece],
        columns: Sequence[str] = (),
        keys: range | None = None,
        types: Mapping[str, Any] = {},
    ) -> pl.DataFrame:
        """Of one or more pieces. Without `columns`, all come, in no set order. An empty one is text, or of `types`."""
        runs = list(self.runs(pieces, columns, keys))
        first, rows = runs[0]
        columns = columns or [*rows.columns, *first]

        def filled(rows: pl.DataFrame, constants: Mapping[str, Any], names: set[str]) -> pl.DataFrame:
            return rows.with_columns(
                pl.lit(one, types.get(name, pl.Boolean if isinstance(one, bool) else pl.String)).alias(name)
                for name, one in constants.items()
                if name in names
            )

        # What all pieces share is added once, and then takes no memory.
        shared = {name for name in first if all(name in fixed and fixed[name] == first[name] for fixed, _ in runs)}
        own = [name for name in columns if name not in shared]
        each = (filled(rows, fixed, set(own)).select(own) for fixed, rows in runs)
        found = pl.concat(each) if own else pl.DataFrame(height=sum(rows.height for _, rows in runs))
        return filled(found, first, shared.intersection(columns)).select(columns)

    def write(self, table: Table, rows: pl.DataFrame, folder: str | None = None) -> Piece:
        """An optional column that `rows` lack is null, and one without a value takes no room."""
        present = frames.with_values(rows).columns
        absent = [one for one in table.columns if one.name not in present and not one.required]
        stored = replace(table, columns=tuple(one for one in table.columns if one not in absent))
        rows = frames.conform(stored, rows).rechunk()
        piece = self.put(rows, folder or folder_of(table), [one.name for one in absent])
        return replace(
            piece,
            fits=column_rules.all_hold(stored, rows),
            lines=json.dumps(piece_files.lines(rows)),
            last_day=piece_files.last_day(rows),
            driver_bytes=piece_files.driver_bytes(rows),
        )

    def read(
        self, table: Table, pieces: Sequence[Piece], columns: Sequence[str] = (), keys: range | None = None
    ) -> pl.DataFrame:
        part = table.only(columns)
        return self.get(pieces, part.column_names, keys, frames.schema(part)) if pieces else frames.empty(part)

    @abstractmethod
    def _scan(self, pieces: Sequence[Piece], columns: list[str], keys: range | None) -> pl.LazyFrame:
        """It may leave out rows beyond `keys`, and if any `columns` are named, others than those and the key."""


@dataclass(frozen=True)
class Store(Storage):
    """In a folder."""

    root: Path
    sound: set[str] = field(default_factory=set, compare=False)
    """The pieces that this run has written or hashed."""

    def save(self, name: str, data: bytes | memoryview) -> None:
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{secrets.token_hex(4)}")
        try:
            unfinished.write_bytes(data)
            unfinished.replace(path)
            self.sound.add(name)
        finally:
            unfinished.unlink(missing_ok=True)

    def load(self, name: str) -> bytes:
        return (self.root / name).read_bytes()

    def remove(self, folder: str) -> None:
        shutil.rmtree(self.root / folder, ignore_errors=True)

    def is_sound(self, piece: Piece) -> bool:
        is_there = (path := self.root / piece.name).is_file() and path.stat().st_size == piece.size
        if is_there and (piece.name in self.sound or piece.is_in(self.load(piece.name))):
            self.sound.add(piece.name)
            return True
        return False

    def are_sound(self, pieces: Sequence[Piece]) -> bool:
        return all(map(self.is_sound, pieces))

    def _scan(self, pieces: Sequence[Piece], columns: list[str], keys: range | None) -> pl.LazyFrame:
        return pl.scan_parquet([self.root / piece.name for piece in pieces], glob=False, hive_partitioning=False)
