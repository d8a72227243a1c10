"""The archive: every input that a refresh read, stored once under its SHA-256."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from warehouse.errors import StillArrivingError, WarehouseError
from warehouse.files import replace_atomically
from warehouse.hashes import sha256_of as sha256_of


@dataclass(frozen=True, slots=True)
class Archive:
    root: Path

    def store(self, source: Path, sha256: str) -> None:
        """Keep a copy of `source`, which had the hash `sha256` when it was recognised. A damaged copy is mended."""
        target = self._place(sha256)
        if self.has(sha256):
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        arriving = target.with_suffix(".arriving")
        try:
            shutil.copyfile(source, arriving)
            if sha256_of(arriving) != sha256:
                raise StillArrivingError(source)
            replace_atomically(arriving, target)
        finally:
            arriving.unlink(missing_ok=True)

    def path(self, sha256: str) -> Path:
        """Where the file is, once its bytes are confirmed."""
        target = self._place(sha256)
        if not self.has(sha256):
            raise WarehouseError(f"{target} is missing or damaged. Run a whole refresh to archive the inbox again.")
        return target

    def has(self, sha256: str) -> bool:
        target = self._place(sha256)
        return target.is_file() and sha256_of(target) == sha256

    def _place(self, sha256: str) -> Path:
        return self.root / sha256[:2] / sha256
