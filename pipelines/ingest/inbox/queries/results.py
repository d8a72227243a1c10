"""Queries' results, kept among the parsed files. One that is lost or damaged is made again from the archive."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from pipelines.ingest.inbox import checked_json
from pipelines.ingest.inbox.parsed_files import Parsed
from pipelines.ingest.inbox.queries import running
from pipelines.ingest.inbox.queries.query import Query
from pipelines.ingest.inbox.queries.running import Findings
from warehouse.archive import Archive


def identity(sha256: str, reads: str | None) -> str:
    """What stands for a file's content: its hash, and for a query also `reads`, as raw.files has it."""
    return sha256 if reads is None else hashlib.sha256(f"{sha256} {reads}".encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class Results:
    archive: Archive
    parsed: Parsed
    megabytes: int

    def of(self, name: str, sha256: str, reads: str) -> tuple[Path, Findings]:
        """The query's result, as Parquet."""
        query, hashes = Query.load(name, self.archive.path(sha256)), dict(json.loads(reads))
        if query.connection:
            return self.archive.path(*hashes.values()), Findings()
        folder = self.parsed.folder_of(name, identity(sha256, reads))
        path, record = folder / "result.parquet", folder / "result.json"
        if (kept := checked_json.load(record)) and path.is_file() and self.archive.hash_of(path) == kept["sha256"]:
            return path, Findings(**kept["findings"])
        files = {file: self.archive.path(own) for file, own in hashes.items()}
        folder.mkdir(parents=True, exist_ok=True)
        found = running.run(query, files, self.parsed.reading.inputs, self.megabytes, path)
        checked_json.save(record, {"sha256": self.archive.hash_of(path), "findings": asdict(found)})
        return path, found
