"""Disposable JSON files that carry their own checksum, so that a torn or damaged one reads as absent."""

import hashlib
import json
from pathlib import Path
from typing import Any


def save(path: Path, value: object) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    body = json.dumps(value).encode()
    path.write_bytes(_seal(path, body) + b"\n" + body)


def load(path: Path) -> Any:
    """None unless the file is just as it was saved."""
    try:
        seal, _, body = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return json.loads(body) if seal == _seal(path, body) else None


def _seal(path: Path, body: bytes) -> bytes:
    """The name and the folder say what a file is about, so they are covered too."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}\n".encode() + body).hexdigest().encode()
