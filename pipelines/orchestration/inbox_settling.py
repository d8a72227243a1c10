"""Telling when the inbox has changed, and when its files have finished arriving."""

import hashlib
import time
from dataclasses import dataclass
from pathlib import Path

from pipelines.errors import InputError
from pipelines.ingest.formats.containers import is_hidden
from pipelines.ingest.inbox import files_in, is_unfinished
from pipelines.project import Project
from warehouse.errors import WarehouseError
from warehouse.files import state_of

_LONGEST_WAIT = 3600


@dataclass(frozen=True, slots=True)
class Glance:
    fingerprint: str
    """Of the names, sizes and times of the inbox's files and the settings. It compares no clock with another."""
    files: int
    unfinished: str | None


def glance(project: Project, inbox: Path) -> Glance:
    try:
        files = [(name, path) for name, path in files_in(inbox) if not is_hidden(name)]
    except InputError as error:
        # A refresh will refuse it, and say why.
        return Glance(_hash(str(error)), 1, None)
    states = [(name, _state(path)) for name, path in (*files, ("", project.settings_file))]
    return Glance(_hash(states), len(files), next((name for name, _ in files if is_unfinished(name)), None))


def wait_until_settled(project: Project, inbox: Path, seconds: float, settled: str | None) -> str:
    """Returns the inbox's fingerprint once nothing has changed for `seconds`; at once if it still is `settled`."""
    deadline, now = time.monotonic() + _LONGEST_WAIT, glance(project, inbox)
    while now.fingerprint != settled:
        if time.monotonic() > deadline:
            raise WarehouseError(f"The files in {inbox} are still changing after an hour.")
        settled = now.fingerprint
        time.sleep(seconds)
        now = glance(project, inbox)
    return now.fingerprint


def _state(path: Path) -> tuple[int, ...] | None:
    try:
        return state_of(path)[2:]
    except OSError:
        return None


def _hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
