"""What was downloaded from a publisher, and when. It lies in the archive, so a backup of that holds it too."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from warehouse.archive import Archive
from warehouse.errors import WarehouseError
from warehouse.files import write_atomically


class Release(BaseModel):
    sha256: str
    retrieved_at: datetime
    confirmed_at: datetime
    last_period: date
    figures: int = 0
    next_expected: date | None = None
    etag: str | None = None
    last_modified: str | None = None
    origin: str | None = None
    """Where it came from, if that is not its entry's address."""
    partial: bool = False
    """It lacks a part that the next try should ask for."""


class Entry(BaseModel):
    address: str
    release: Release | None = None
    """The last good one. A failure leaves it in place."""
    failure: str | None = None
    not_offered: bool = False
    """The publisher has no such file. Only a backfill asks for it again."""


class Ledger(BaseModel):
    """Stored with the project: a later release may add fields with defaults, and must keep these."""

    tried_at: datetime | None = None
    failure: str | None = None
    """Why not even the list of files could be had."""
    asked: list[str] = []
    """The files that the settings asked for when that list was last had."""
    listed: list[str] = []
    """Those that were taken from the list then."""
    files: dict[str, Entry] = {}


@dataclass(frozen=True, slots=True)
class LedgerFile:
    archive: Archive
    publisher: str

    @property
    def _path(self) -> Path:
        return self.archive.root / "downloads" / f"{self.publisher}.json"

    def load(self) -> Ledger:
        try:
            return Ledger.model_validate_json(self._path.read_bytes())
        except FileNotFoundError:
            return Ledger()
        except ValidationError:
            raise WarehouseError(
                f"{self._path} is damaged. Restore it, or delete it to download this publisher's files again."
            ) from None

    def forget(self) -> None:
        """The files stay in the archive, for the runs that used them."""
        self._path.unlink(missing_ok=True)

    def save(self, ledger: Ledger) -> None:
        write_atomically(self._path, ledger.model_dump_json(indent=1))
