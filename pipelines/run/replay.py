"""A published run's archived inputs computed again in a scratch folder. The project is only read."""

import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import wraps
from pathlib import Path

import polars as pl

from pipelines.assets.all_tables import ASSETS
from pipelines.assets.raw import readers
from pipelines.assets.table_asset import Step, TableAsset
from pipelines.errors import PULLED
from pipelines.ingest import inbox
from pipelines.ingest.inbox.queries.pulls import Answer
from pipelines.ingest.inbox.queries.query import Query
from pipelines.project import Project
from pipelines.run.workspace import open_workspace
from pipelines.settings import Settings
from warehouse import connections
from warehouse.archive import Archive
from warehouse.catalogue import audit
from warehouse.errors import WarehouseError
from warehouse.files import copy_database, remove_database, state_of
from warehouse.published.history import History, Row
from warehouse.tables import Table
from warehouse.working.database import WorkingDatabase
from warehouse.working.pieces import Derived, Pieces

_PIECE = re.compile(r"[0-9a-f]{32}\.parquet")


def assets_for(wanted: Sequence[Table]) -> list[TableAsset]:
    """Those that build the `wanted` tables and all their inputs, in order."""
    needed = set(wanted)
    for asset in reversed(ASSETS):
        needed.update(asset.inputs if asset.table in needed else ())
    return [asset for asset in ASSETS if asset.table in needed]


@dataclass(frozen=True, slots=True)
class Replay:
    project: Project
    archive: Archive
    hashes: Mapping[str, str]
    """Of each file that the run read, by its name."""
    as_of: date | None

    @classmethod
    def of(cls, project: Project, record: History, run: Row) -> "Replay":
        """Raises `WarehouseError` unless the archive holds every file of the run."""
        hashes = {file["file_name"]: file["sha256"] for file in record.kept(audit.RUN_INPUTS, run)}
        archive = Archive(project.archive)
        if damaged := [f"{file} ({sha256})" for file, sha256 in hashes.items() if not archive.has(sha256)]:
            raise WarehouseError(
                f"These files of run {run['run_id']} are missing from the archive, or no longer match their hash:\n"
                + "\n".join([*damaged, "Restore archive/ from a backup."])
            )
        return cls(project, archive, hashes, run["as_of"])

    @contextmanager
    def built(
        self, assets: Sequence[TableAsset], settings: Settings, on_built: Callable[[str], None], *, reuse: bool
    ) -> Iterator[WorkingDatabase]:
        """With `reuse`, the project's tables and parsed files count under their stamps, as they do in a refresh."""
        with tempfile.TemporaryDirectory(prefix="lgd-") as folder:
            scratch = Project(Path(folder))
            scratch.inbox.mkdir()
            if reuse:
                _borrow_tables(self.project, scratch)
                _borrow_pieces(self.project, scratch)
            with open_workspace(scratch, as_of=self.as_of, offline=True, settings=settings, on_cluster=False) as space:
                space.on_built = on_built
                list(space.build_each([self._from_archive(asset) for asset in assets]))
                space.raise_failures()
                yield space.working

    def _from_archive(self, asset: TableAsset) -> TableAsset:
        def pulled(query: Query) -> Answer:
            return Answer(self.hashes[PULLED + query.name])

        def survey(step: Step, **inputs: pl.DataFrame) -> pl.DataFrame:
            files = {name: sha256 for name, sha256 in self.hashes.items() if not name.startswith(PULLED)}
            return inbox.survey(step.inbox, files, replace(step.parsed, archive=self.archive), pulled)

        # A table's stamp holds the name of its function, and must come out as it does in a refresh.
        @wraps(asset.compute)
        def read(step: Step, **inputs: pl.DataFrame) -> pl.DataFrame | Pieces | Derived:
            return asset.compute(replace(step, archive=self.archive), **inputs)

        if asset is readers.files:
            return replace(asset, compute=survey)
        return replace(asset, compute=read) if asset in readers.ASSETS[2:] else asset


def _borrow_tables(project: Project, scratch: Project) -> None:
    """It takes no lock, which would turn a refresh away. So a copy during which anything was written is not used."""
    source, copy = project.working_database, scratch.working_database
    copy.parent.mkdir()
    with suppress(OSError, WarehouseError):
        before = state_of(source)
        copy_database(source, copy)
        if state_of(source) == before:
            with connections.writing(copy):
                return
    remove_database(copy)


def _borrow_pieces(project: Project, scratch: Project) -> None:
    """Each is checked by its content before use, and whatever is lacking is made again."""
    for folder, _, names in os.walk(project.pieces):
        target = scratch.pieces / Path(folder).relative_to(project.pieces)
        target.mkdir(parents=True, exist_ok=True)
        for name in names:
            with suppress(OSError):
                _share(Path(folder, name), target / name)


def _share(source: Path, target: Path) -> None:
    """A piece is never written in place, so two folders on one disk can hold the same file. Other files may be."""
    if _PIECE.fullmatch(source.name):
        with suppress(OSError):
            target.hardlink_to(source)
            return
    shutil.copyfile(source, target)
