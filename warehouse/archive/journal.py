"""The runs that are under way or failed. They are kept in the archive, as a failure leaves the warehouse untouched."""

import json
from dataclasses import asdict, dataclass, fields
from datetime import date, datetime
from pathlib import Path
from typing import Literal

from warehouse.errors import WarehouseError
from warehouse.files import write_atomically


@dataclass(frozen=True, slots=True, kw_only=True)
class Run:
    """A row of audit.runs."""

    run_id: str
    status: Literal["unfinished", "failed", "published"] = "unfinished"
    started_at: datetime
    published_at: datetime | None = None
    dagster_run_id: str | None = None
    package_version: str
    code_version: str
    libraries: str
    seeds: str
    settings: str | None = None
    as_of: date | None
    inbox: str
    error: str | None = None


@dataclass(frozen=True, slots=True)
class Journal:
    """One file for each run that the warehouse does not hold yet. A later release may only add fields to them."""

    folder: Path

    def write(self, run: Run) -> None:
        write_atomically(self._path(run), json.dumps(asdict(run), default=str, indent=1))

    def remove(self, run: Run) -> None:
        self._path(run).unlink(missing_ok=True)

    def runs(self) -> list[Run]:
        """Oldest first."""
        found, known = [], {field.name for field in fields(Run)}
        for path in sorted(self.folder.glob("*.json")):
            try:
                entry = {name: value for name, value in json.loads(path.read_bytes()).items() if name in known}
                entry["started_at"] = datetime.fromisoformat(entry["started_at"])
                entry["as_of"] = entry["as_of"] and date.fromisoformat(entry["as_of"])
                found.append(Run(**entry))
            except FileNotFoundError:
                continue  # its run has just been published
            except (ValueError, KeyError, TypeError, AttributeError):
                raise WarehouseError(
                    f"{path} is damaged. Restore it, or delete it to forget that failed run."
                ) from None
        return sorted(found, key=lambda run: run.started_at)

    def _path(self, run: Run) -> Path:
        return self.folder / f"{run.run_id}.json"
