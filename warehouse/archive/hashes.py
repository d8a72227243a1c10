"""Hashing files, and telling from a file's status alone that its bytes are still the same."""

import hashlib
import os
import time
from pathlib import Path
from typing import BinaryIO

_SECOND = 10**9
# The file systems whose ctime moves with every write and cannot be set back, each with how long a file must have rested
# before a further write is sure to get a later time. A file server has a clock of its own.
_LOCAL = ("bcachefs", "btrfs", "ext2", "ext3", "ext4", "f2fs", "overlay", "tmpfs", "xfs", "zfs")
_REST = dict.fromkeys(_LOCAL, _SECOND // 20) | dict.fromkeys(("nfs", "nfs4"), 300 * _SECOND)

_hashed: dict[str, str] = {}
"""By signature, for as long as this process lives."""
_kinds: dict[int, str] = {}
"""Each device's file system."""


def sha256_of(path: Path) -> str:
    return signed(path)[0]


def signed(path: Path, known: dict[str, str] | None = None) -> tuple[str, str | None]:
    """The file's SHA-256, and a signature if there is one that any later write would change.

    The file is not read if its signature is among the `known` hashes, or this process has hashed it before.
    """
    with path.open("rb") as file:
        signature = _signature(file)
        if signature and (sha256 := _hashed.get(signature) or (known or {}).get(signature)):
            return sha256, signature
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        if not signature or signature != _signature(file):
            return sha256, None
    _hashed[signature] = sha256
    return sha256, signature


def signature_of(path: Path) -> str | None:
    with path.open("rb") as file:
        return _signature(file)


def date_back(copy: Path) -> bool:
    """For a file that this process has just written. Any further write will then show at once, in its mtime."""
    earlier = copy.stat().st_mtime_ns - 3 * _SECOND
    try:
        os.utime(copy, ns=(earlier, earlier))
    except OSError:  # some network shares refuse
        return False
    return True


def vouch_for(copy: Path, sha256: str) -> str | None:
    """For a file that was hashed as it was written, and dated back. Returns its signature."""
    with copy.open("rb") as file:
        if signature := _signature(file, has_rested=True):
            _hashed[signature] = sha256
    return signature


def _signature(file: BinaryIO, *, has_rested: bool = False) -> str | None:
    """None for what git calls racily clean: a file so new that another write could leave its times as they are."""
    now, found = time.time_ns(), os.fstat(file.fileno())
    if found.st_dev not in _kinds:
        _kinds[found.st_dev] = _file_system_of(file)
    if (rest := _REST.get(_kinds[found.st_dev])) is None:
        return None
    in_whole_seconds = found.st_ctime_ns % _SECOND == 0
    if not has_rested and now - found.st_ctime_ns <= rest + 2 * _SECOND * in_whole_seconds:
        return None
    return f"{found.st_dev} {found.st_ino} {found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}"


def _file_system_of(file: BinaryIO) -> str:
    """As Linux names it. Elsewhere it is unknown, and so every file is read."""
    try:
        status = Path(f"/proc/self/fdinfo/{file.fileno()}").read_bytes().split()
        mounts = [line.split() for line in Path("/proc/self/mountinfo").read_bytes().splitlines()]
        mount = status[status.index(b"mnt_id:") + 1]
        return {fields[0]: fields[fields.index(b"-") + 1] for fields in mounts}[mount].decode()
    except (OSError, LookupError, ValueError):
        return "unknown"
