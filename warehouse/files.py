"""Putting a finished file in place, so that a reader or a crash sees either the old one or the new one."""

import hashlib
import os
import shutil
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any

from xxhash import xxh3_128

from warehouse.errors import InUseError

_CHUNK, _WORTH_CACHING = 1 << 22, 1 << 26
_PAUSES = (0.1, 0.2, 0.5, 1.0, 2.0)


def replace_atomically(finished: Path, target: Path) -> None:
    with finished.open("rb+") as file:
        os.fsync(file.fileno())
    for pause in (*_PAUSES, None):
        try:
            finished.replace(target)
            break
        except PermissionError as error:
            # Windows refuses to replace a file that another program has open.
            if pause is None:
                raise InUseError("replace", target, error) from error
            time.sleep(pause)
    if os.name == "posix":
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write_atomically(target: Path, content: str | bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    unfinished = target.with_name(f".{target.name}.part")
    try:
        unfinished.write_bytes(content.encode() if isinstance(content, str) else content)
        replace_atomically(unfinished, target)
    finally:
        unfinished.unlink(missing_ok=True)


def sha256_of(path: Path) -> str:
    return _digest_of(path, "sha256")


def checksum_of(path: Path) -> str:
    """Only for seeing that a file of our own has changed or is damaged, in a fraction of the time of SHA-256."""
    return _digest_of(path, xxh3_128)


def _digest_of(path: Path, kind: Any) -> str:
    with path.open("rb") as file:
        return str(hashlib.file_digest(file, kind).hexdigest())


def copy_and_hash(source: Path, target: Path) -> str:
    """The SHA-256 of the very bytes that were written, found on another core meanwhile."""
    digest = hashlib.sha256()
    with source.open("rb") as original, target.open("wb") as copy, ThreadPoolExecutor(1) as hasher:
        hashing: Future[object] = hasher.submit(int)
        while chunk := original.read(_CHUNK):
            hashing.result()
            hashing = hasher.submit(digest.update, chunk)
            copy.write(chunk)
            uncache(copy)
    return digest.hexdigest()


def uncache(file: IO[bytes]) -> None:
    """For a large file that is gone through from end to end: the system need not keep what has passed in memory."""
    if sys.platform == "linux" and file.tell() > _WORTH_CACHING:
        os.posix_fadvise(file.fileno(), 0, file.tell(), os.POSIX_FADV_DONTNEED)


def state_of(path: Path) -> tuple[int, ...]:
    """What a write to the file changes."""
    found = path.stat()
    return found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def log_of(database: Path) -> Path:
    """DuckDB's write-ahead log, which it replays into whatever file has the database's name."""
    return database.with_name(database.name + ".wal")


def copy_database(database: Path, copy: Path) -> None:
    try:
        shutil.copyfile(database, copy)
    except PermissionError as error:
        raise InUseError("copy", database, error) from error


def link_or_copy(source: Path, link: Path) -> None:
    """Windows lets few users make a link."""
    link.parent.mkdir(parents=True, exist_ok=True)
    try:
        link.symlink_to(source.resolve())
    except OSError:
        shutil.copyfile(source, link)


def remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except PermissionError as error:
        raise InUseError("delete", path, error) from error


def remove_database(database: Path) -> None:
    remove(log_of(database))
    remove(database)
