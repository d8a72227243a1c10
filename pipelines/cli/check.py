"""`lgd check`: what a refresh would say of some files, found in a scratch project."""

import shutil
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from pipelines.assets.history import measures
from pipelines.assets.raw import readers
from pipelines.assets.workouts import realized, records
from pipelines.errors import InputError, Place, UsageError, raise_together
from pipelines.ingest import inbox, settings_file
from pipelines.ingest.formats.containers import is_hidden, parts_of
from pipelines.ingest.sources import reader_of
from pipelines.outputs.terminal import printable
from pipelines.project import Project
from pipelines.run.workspace import Workspace, open_workspace
from pipelines.settings import Inputs
from warehouse.catalogue import raw
from warehouse.files import sha256_of
from warehouse.tables import Table


def check(project: Project, files: Sequence[Path]) -> None:
    """Raises `InputError` with all that a refresh would refuse. The project is not changed."""
    given = {path.name: path for path in files}
    if len(given) < len(files):
        raise UsageError("Two of the files have one name. Check them one at a time.")
    beside = _workout_files(project, given, settings_file.load(project.settings_file).inputs)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Project(Path(folder))
        if project.settings_file.exists():
            shutil.copyfile(project.settings_file, scratch.settings_file)
        for name, path in (beside | given).items():
            (link := scratch.inbox / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                link.symlink_to(path.resolve())
            except OSError:
                shutil.copyfile(path, link)
        with open_workspace(scratch, offline=True, on_cluster=False) as workspace:
            warnings = _build(workspace)
            found = workspace.working.read(raw.FILES).filter(pl.col("file_name").is_in(list(given)))
            counts = {asset.table.name: _rows_by_file(workspace, asset.table) for asset in readers.ASSETS[2:]}
    remedy = "Compare its header with the templates, or map your headings in [inputs] columns."
    unknown = found.filter(pl.col("status").is_in(["not_recognised", "hidden"]))["file_name"]
    raise_together(InputError.at(Place(name), "nothing recognises this file", remedy) for name in unknown)
    for name, used_as, note in found.select("file_name", "readers", "note").iter_rows():
        tables = (
            [f"{counts[reader].get(name, 0):,} row(s) of {reader}" for reader in used_as.split(", ")]
            if used_as
            else [note]
        )
        print(printable(f"{name}: {', '.join(tables)}"))
    if beside:
        print(printable(f"Checked together with {', '.join(beside)} in the inbox."))
    for warning in warnings:
        print(printable(f"Warning: {warning}"))


def _rows_by_file(workspace: Workspace, table: Table) -> dict[str, int]:
    return dict(
        workspace.working.connection.execute(f"SELECT file_name, count(*) FROM {table} GROUP BY ALL").fetchall()
    )


def _workout_files(project: Project, given: dict[str, Path], inputs: Inputs) -> dict[str, Path]:
    """The inbox's defaults and cash flows, if a given file has some too. One with a given name or bytes gives way."""

    def has_workouts(name: str, path: Path) -> bool:
        with suppress(InputError, OSError):
            readers = map(reader_of, parts_of(path, name, inputs))
            return any(reader and reader.table in (raw.DEFAULTS, raw.CASH_FLOWS) for reader in readers)
        return False

    if not project.inbox.is_dir() or not any(has_workouts(*file) for file in given.items()):
        return {}
    hashes = set(map(sha256_of, given.values()))
    return {
        name: path
        for name, path in inbox.files_in(project.inbox)
        if path.name not in given and not is_hidden(name) and has_workouts(name, path) and sha256_of(path) not in hashes
    }


def _build(workspace: Workspace) -> list[str]:
    assets = (*readers.ASSETS, records.defaults, realized.checked_flows, measures.market_lgd)
    warnings = [warning for _, built in workspace.build_each(assets) for warning in built.warnings]
    workspace.raise_failures()
    return warnings
