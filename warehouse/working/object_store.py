"""Pieces in an object store, through Arrow's own clients, which take their credentials from the environment."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from warehouse.working.pieces import Storage


@cache
def _opened(address: str) -> tuple[Any, str]:
    from pyarrow.fs import FileSystem

    files, root = FileSystem.from_uri(address)
    return files, root.rstrip("/")


@dataclass(frozen=True)
class ObjectStore(Storage):
    address: str
    folder: str

    def save(self, name: str, data: bytes) -> None:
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

    def _place(self, name: str) -> tuple[Any, str]:
        files, root = _opened(self.address)
        return files, f"{root}/{self.folder}/{name}"
