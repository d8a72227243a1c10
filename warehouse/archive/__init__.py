"""The archive: every input that a refresh read, stored once under its SHA-256."""

from dataclasses import dataclass, field
from pathlib import Path

from warehouse.errors import StillArrivingError, WarehouseError
from warehouse.files import copy_and_hash, replace_atomically, sha256_of, state_of


@dataclass(frozen=True, slots=True)
class Archive:
    root: Path
    _hashed: dict[tuple[int, ...], str] = field(default_factory=dict, compare=False)

    def hash_of(self, path: Path) -> str:
        """Of any file. One run reads it once, unless it changes."""
        if (state := state_of(path)) not in self._hashed:
            self._hashed[state] = sha256_of(path)
        return self._hashed[state]

    def by_size(self) -> dict[int, Path]:
        """One file of each size."""
        return {path.stat().st_size: path for path in self.root.glob("??/*") if not path.suffix}

    def store(self, source: Path, sha256: str) -> None:
        """Keep a copy of `source`, which had the hash `sha256` when it was recognised. A damaged copy is mended."""
        if not self.has(sha256):
            self._copy(source, self.place(sha256).with_suffix(".arriving"), sha256)

    def take(self, source: Path) -> str:
        """Keep a copy of `source`, and return its hash. Only the holder of the project's lock may call this."""
        return self._copy(source, self.root / ".arriving", None)

    def path(self, sha256: str) -> Path:
        """Where the file is, once this run has confirmed all its bytes."""
        target = self.place(sha256)
        if not self.has(sha256):
            raise WarehouseError(f"{target} is missing or damaged. Run a whole refresh to archive the inbox again.")
        return target

    def has(self, sha256: str) -> bool:
        target = self.place(sha256)
        return target.is_file() and self.hash_of(target) == sha256

    def place(self, sha256: str) -> Path:
        """Where the file belongs. To read it, use `path`."""
        return self.root / sha256[:2] / sha256

    def _copy(self, source: Path, arriving: Path, expected: str | None) -> str:
        arriving.parent.mkdir(parents=True, exist_ok=True)
        try:
            sha256 = copy_and_hash(source, arriving)
            if expected not in (None, sha256):
                raise StillArrivingError(source)
            target = self.place(sha256)
            target.parent.mkdir(exist_ok=True)
            replace_atomically(arriving, target)
        finally:
            arriving.unlink(missing_ok=True)
        self._hashed[state_of(target)] = sha256
        return sha256
