"""Queries' results, kept among the parsed files. One that is lost or damaged is made again from the archive."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

from pipelines.ingest.inbox import checked_json
from pipelines.ingest.inbox.parsed_files import Parsed
from pipelines.ingest.inbox.queries import running
from pipelines.ingest.inbox.queries.query import Query
from pipelines.ingest.inbox.queries.running import Findings


def identity(sha256: str, reads: str | None) -> str:
    """What stands for a file's content: its hash, and for a query also `reads`, as raw.files has it."""
    return sha256 if reads is None else hashlib.sha256(f"{sha256} {reads}".encode()).hexdigest()


def result_of(parsed: Parsed, name: str, sha256: str, reads: str) -> tuple[Path, Findings]:
    """The query's result, as Parquet."""
    archive, hashes = parsed.archive, dict(json.loads(reads))
    if (query := Query.load(name, archive.path(sha256))).connection:
        return archive.path(*hashes.values()), Findings()
    folder = parsed.folder_of(name, identity(sha256, reads))
    path, record = folder / "result.parquet", folder / "result.json"
    if (kept := checked_json.load(record)) and path.is_file() and archive.hash_of(path) == kept["sha256"]:
        return path, Findings(**kept["findings"])
    files = {file: archive.path(own) for file, own in hashes.items()}
    folder.mkdir(parents=True, exist_ok=True)
    found = running.run(query, files, parsed.reading.inputs, parsed.megabytes, path)
    checked_json.save(record, {"sha256": archive.hash_of(path), "findings": asdict(found)})
    return path, found
