"""The hashes of a project's files, carried from run to run, so that an unchanged file is not read again."""

from pathlib import Path

from warehouse import hashes, sealed


class KnownHashes:
    """Without a `record`, only what this process has hashed is known."""

    def __init__(self, record: Path | None = None) -> None:
        self._record = record
        saved = (sealed.load(record) if record else None) or {}
        earlier = {signature: (sha256, size) for signature, (sha256, size) in saved.items()}
        self._sha256: dict[str, str] = {signature: sha256 for signature, (sha256, _) in earlier.items()}
        self._sizes = {size for _, size in earlier.values()}
        self._met: dict[str, tuple[str, int]] = {}
        self._earlier = earlier

    def of(self, path: Path, *, verified: bool = False) -> str:
        """With `verified`, this process has read every byte."""
        sha256, signature = hashes.signed(path, None if verified else self._sha256)
        self.note(path, signature, sha256)
        if signature and self._sha256.get(signature, sha256) != sha256:
            # The disk changed the bytes. The next run must know that, even if this one fails.
            self._sha256[signature] = sha256
            self._save(self._earlier | self._met)
        return sha256

    def is_new(self, path: Path) -> bool:
        """No file of this size was met, so its hash would find nothing, and may wait until the file is copied."""
        return path.stat().st_size not in self._sizes and hashes.signature_of(path) is not None

    def note(self, path: Path, signature: str | None, sha256: str) -> None:
        self._sizes.add(size := path.stat().st_size)
        if signature:
            self._met[signature] = sha256, size

    def save(self) -> None:
        """Files that this run has not met are forgotten."""
        if self._met != self._earlier:
            self._save(self._met)

    def _save(self, files: dict[str, tuple[str, int]]) -> None:
        self._earlier = dict(files)
        if self._record:
            sealed.save(self._record, files)
