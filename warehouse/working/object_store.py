"""Pieces in an object store, through Arrow's own clients, which take their credentials from the environment."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import polars as pl

from warehouse.catalogue.fields import FACILITY_KEY
from warehouse.working.pieces import Piece, Storage


@cache
def _opened(address: str) -> tuple[Any, str]:
    from pyarrow.fs import FileSystem

    files, root = FileSystem.from_uri(address)
    return files, root.rstrip("/")


@dataclass(frozen=True)
class ObjectStore(Storage):
    address: str
    folder: str

    def save(self, name: str, data: bytes | memoryview) -> None:
        files, path = self._place(name)
        with files.open_output_stream(path, compression=None) as file:
            file.write(data)

    def load(self, name: str) -> bytes:
        files, path = self._place(name)
        with files.open_input_stream(path, compression=None) as file:
            return bytes(file.read())

    def remove(self, folder: str) -> None:
        files, path = self._place(folder)
        with suppress(FileNotFoundError):
            files.delete_dir(path.rstrip("/"))

    def _scan(self, pieces: Sequence[Piece], columns: list[str], keys: range | None) -> pl.LazyFrame:
        from pyarrow.parquet import read_table

        files, paths = _opened(self.address)[0], [self._place(piece.name)[1] for piece in pieces]
        within = [(FACILITY_KEY.name, ">=", keys.start), (FACILITY_KEY.name, "<=", keys.stop - 1)] if keys else None
        wanted = list({*columns, *[FACILITY_KEY.name] * bool(keys)}) if columns else None
        return pl.DataFrame(
            read_table(paths, columns=wanted, filesystem=files, filters=within, partitioning=None)
        ).lazy()

    def _place(self, name: str) -> tuple[Any, str]:
        files, root = _opened(self.address)
        return files, f"{root}/{self.folder}/{name}"
