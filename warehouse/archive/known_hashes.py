"""The hashes of a project's files, carried from run to run, so that an unchanged file is not read again."""

from pathlib import Path

from warehouse.archive import checked_json, hashes


class KnownHashes:
    """Without a `record`, only what this process has hashed is known."""

    def __init__(self, record: Path | None = None) -> None:
        self._record = record
        saved = (checked_json.load(record) if record else None) or {}
        self._earlier: dict[str, str] = saved.get("by_signature", {})
        self._earlier_sizes: set[int] = set(saved.get("sizes", ()))
        self._met: dict[str, str] = {}
        self._sizes: set[int] = set()

    def of(self, path: Path, *, verified: bool = False) -> str:
        """With `verified`, this process has read every byte."""
        sha256, signature = hashes.signed(path, None if verified else self._earlier)
        self.note(path, signature, sha256)
        if signature and self._earlier.get(signature, sha256) != sha256:
            # The disk changed the bytes. The next run must know that, even if this one fails.
            self._save(self._earlier | self._met, self._earlier_sizes | self._sizes)
        return sha256

    def is_new(self, path: Path) -> bool:
        """No file of this size was met, so its hash would find nothing, and may wait until the file is copied."""
        size = path.stat().st_size
        return size not in self._sizes and size not in self._earlier_sizes and hashes.signature_of(path) is not None

    def note(self, path: Path, signature: str | None, sha256: str) -> None:
        self._sizes.add(path.stat().st_size)
        if signature:
            self._met[signature] = sha256

    def save(self) -> None:
        """Files that this run has not met are forgotten."""
        if (self._met, self._sizes) != (self._earlier, self._earlier_sizes):
            self._save(dict(self._met), set(self._sizes))

    def _save(self, by_signature: dict[str, str], sizes: set[int]) -> None:
        self._earlier, self._earlier_sizes = by_signature, sizes
        if self._record:
            checked_json.save(self._record, {"by_signature": by_signature, "sizes": sorted(sizes)})
