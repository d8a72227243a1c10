"""A file's bytes, or those of a file within it, read only when and as far as they are needed."""

import gzip
import io
import os
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any, cast

import fastexcel

from pipelines.errors import InputError, Place
from warehouse.files import uncache

PREVIEW_BYTES = 1 << 17
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, fastexcel.FastExcelError)


@dataclass(frozen=True)
class Stream:
    """It holds no file open between uses, so any number may wait to be read."""

    place: Place
    source: Path | Callable[[], AbstractContextManager[Any]]
    """A file, or a way to unpack one."""

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Raises `InputError` where the bytes turn out to be damaged."""
        opened = self.source.open("rb") if isinstance(self.source, Path) else self.source()
        with refusing_damage(self.place), opened as file:
            yield file

    def read(self, size: int = -1) -> bytes:
        with self.open() as file:
            return file.read(size)

    def chunks(self, size: int) -> Iterator[bytes]:
        with self.open() as file:
            while chunk := file.read(size):
                yield chunk
                if isinstance(self.source, Path):
                    uncache(file)

    @cached_property
    def start(self) -> bytes:
        return self.read(PREVIEW_BYTES)

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """For formats that end in their index. What is packed is unpacked once, into a temporary file."""
        if isinstance(self.source, Path):
            with self.open() as file:
                yield file
        else:
            self._unpacked.seek(0)
            yield self._unpacked

    @cached_property
    def _unpacked(self) -> IO[bytes]:
        copy = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, copy.close)
        with self.open() as file:
            shutil.copyfileobj(file, copy, 1 << 20)
        copy.flush()
        return copy

    def gunzipped(self) -> "Stream":
        @contextmanager
        def unpack() -> Iterator[gzip.GzipFile]:
            with self.open() as packed, gzip.GzipFile(fileobj=packed) as file:
                yield file

        return Stream(self.place, unpack)

    def as_zip(self) -> zipfile.ZipFile:
        return zipfile.ZipFile(cast("IO[bytes]", _Reopened(self)))


class _Reopened(io.RawIOBase):
    """A file that is open only during each read."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self._position = stream, 0

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            with self._stream.seekable() as file:
                self._position = file.seek(offset, whence)
        else:
            self._position = offset + (self._position if whence == os.SEEK_CUR else 0)
        return self._position

    def read(self, size: int = -1) -> bytes:
        if self._position < 0:
            raise zipfile.BadZipFile("its index points outside it")
        with self._stream.seekable() as file:
            file.seek(self._position)
            data = file.read(size)
        self._position += len(data)
        return data


@contextmanager
def refusing_damage(place: Place, *more: type[BaseException]) -> Iterator[None]:
    damage: tuple[type[BaseException], ...] = (*_DAMAGE, *more)
    try:
        yield
    except damage as error:
        raise InputError.at(
            place,
            f"the file is damaged, incomplete or protected ({str(error).partition(chr(10))[0]})",
            "Copy or export it again, without a password, or take it out of the inbox.",
        ) from error
