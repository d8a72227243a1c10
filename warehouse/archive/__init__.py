"""The archive: every input that a refresh read, stored once under its SHA-256."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

from warehouse.archive.hashes import date_back, signature_of, vouch_for
from warehouse.archive.hashes import sha256_of as sha256_of
from warehouse.archive.known_hashes import KnownHashes
from warehouse.errors import StillArrivingError, WarehouseError
from warehouse.files import replace_atomically

_CHUNK = 1 << 20


@dataclass(frozen=True, slots=True)
class Archive:
    root: Path
    hashes: KnownHashes = field(default_factory=KnownHashes, compare=False)

    def store(self, source: Path, sha256: str) -> None:
        """Keep a copy of `source`, which had the hash `sha256` when it was recognised. A damaged copy is mended."""
        if not self.has(sha256):
            self._copy(source, self.place(sha256).with_suffix(".arriving"), sha256)

    def take(self, source: Path) -> str:
        """Keep a copy of `source`, and return its hash. Only the holder of the project's lock may call this."""
        signature = signature_of(source)
        sha256 = self._copy(source, self.root / ".arriving", None)
        self.hashes.note(source, signature, sha256)
        return sha256

    def path(self, sha256: str) -> Path:
        """Where the file is, once this run has confirmed all its bytes."""
        target = self.place(sha256)
        if not self.has(sha256, verified=True):
            raise WarehouseError(f"{target} is missing or damaged. Run a whole refresh to archive the inbox again.")
        return target

    def has(self, sha256: str, *, verified: bool = False) -> bool:
        target = self.place(sha256)
        return target.is_file() and self.hashes.of(target, verified=verified) == sha256

    def place(self, sha256: str) -> Path:
        """Where the file belongs. To read it, use `path`."""
        return self.root / sha256[:2] / sha256

    def _copy(self, source: Path, arriving: Path, expected: str | None) -> str:
        arriving.parent.mkdir(parents=True, exist_ok=True)
        digest = hashlib.sha256()
        try:
            with source.open("rb") as original, arriving.open("wb") as copy:
                while chunk := original.read(_CHUNK):
                    digest.update(chunk)
                    copy.write(chunk)
            sha256 = digest.hexdigest()
            if expected not in (None, sha256):
                raise StillArrivingError(source)
            target = self.place(sha256)
            target.parent.mkdir(exist_ok=True)
            is_dated_back = date_back(arriving)
            replace_atomically(arriving, target)
        finally:
            arriving.unlink(missing_ok=True)
        if is_dated_back:
            self.hashes.note(target, vouch_for(target, sha256), sha256)
        return sha256
