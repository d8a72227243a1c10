"""Telling that a refresh would publish just what is published already.

A whole refresh leaves a stamp of all that it depended on. It is only a cache: without one, the next refresh runs.
"""

import json
import os
from contextlib import suppress
from datetime import date, datetime

from pydantic import BaseModel, ValidationError

from lgd_models.threads import side_by_side
from pipelines import clock, versions
from pipelines.errors import DOWNLOADED, PULLED, InputError
from pipelines.ingest.downloads import PUBLISHERS, standing
from pipelines.ingest.formats.containers import is_hidden
from pipelines.ingest.inbox import files_in
from pipelines.ingest.inbox.queries.pulls import database_queries
from pipelines.run.workspace import Workspace
from warehouse.archive.journal import Journal
from warehouse.catalogue import BUILT_TABLES, audit, raw
from warehouse.errors import WarehouseError
from warehouse.files import checksum_of, log_of, write_atomically
from warehouse.published import kept_tables

REPORT = "report"
# What these checks find is in the data, and they would find it again. The others compare with the last run.
_LASTING_FINDINGS = {"agrees_with_the_fed", "filer_count_is_steady"}


class Stamp(BaseModel):
    run_id: str
    published_at: datetime
    last_day: date
    """A result that depends on the date holds only on its own day."""
    terms: str
    downloads: str
    pulls: str
    inbox: dict[str, str]
    archived: list[str]
    outputs: list[str]


def leave(workspace: Workspace) -> None:
    """After a run. It leaves none unless it did everything, and doing so again would give the same."""
    run = workspace.recording.run
    whole = workspace.done >= {*map(str, BUILT_TABLES), REPORT} and not workspace.failures
    if not (whole and run.published_at and run.started_at.date() == clock.today()) or _warned_once(workspace):
        return
    query = f"SELECT file_name, sha256, status FROM {raw.FILES}"
    rows = workspace.working.connection.execute(query).fetchall()
    with suppress(OSError, WarehouseError, InputError):
        stamp = Stamp(
            run_id=run.run_id,
            published_at=run.published_at,
            last_day=run.started_at.date() if workspace.dated else date.max,
            terms=_terms(workspace),
            downloads=_downloads(workspace),
            pulls=versions.stamp(workspace.pulls.answered()),
            inbox={name: sha256 for name, sha256, _ in rows if not name.startswith((DOWNLOADED, PULLED))},
            archived=[sha256 for name, sha256, status in rows if status == "read" or name.startswith(DOWNLOADED)],
            outputs=[kept_tables.published_checksum(workspace.working), checksum_of(workspace.project.report)],
        )
        write_atomically(workspace.project.stamp, stamp.model_dump_json())


def unchanged_after_downloading(workspace: Workspace) -> Stamp | None:
    """As `unchanged`, once the publishers were asked."""
    workspace.downloaded = workspace.download(PUBLISHERS)
    return unchanged(workspace)


def unchanged(workspace: Workspace) -> Stamp | None:
    """The last refresh, if nothing has changed since. Whatever is amiss counts as a change, for the run to report."""
    project = workspace.project
    with suppress(OSError, ValidationError, WarehouseError, InputError):
        stamp = Stamp.model_validate_json(project.stamp.read_bytes())
        if (
            (stamp.terms, stamp.downloads) == (_terms(workspace), _downloads(workspace))
            and stamp.published_at.date() <= clock.today() <= stamp.last_day
            # A failed run goes on record only with a publication.
            and all(run.run_id == workspace.recording.run.run_id for run in Journal(project.journal).runs())
            and not log_of(project.warehouse).exists()
            and _same_files(workspace, stamp)
            and stamp.pulls == _pulled(workspace)
        ):
            return stamp
    return None


def _same_files(workspace: Workspace, stamp: Stamp) -> bool:
    archive, inbox = workspace.archive, dict(files_in(workspace.inbox))
    # The survey passes over a hidden file that it cannot read.
    inbox = {name: path for name, path in inbox.items() if not is_hidden(name) or os.access(path, os.R_OK)}
    if inbox.keys() != stamp.inbox.keys():
        return False
    inputs = [*(inbox[name] for name in stamp.inbox), *map(archive.place, stamp.archived)]
    if side_by_side(archive.hash_of, inputs) != [*stamp.inbox.values(), *stamp.archived]:
        return False
    return [checksum_of(workspace.project.warehouse), checksum_of(workspace.project.report)] == stamp.outputs


def _terms(workspace: Workspace) -> str:
    run = workspace.recording.run
    # A warehouse that was put back from a backup lacks runs or approvals that the working database would give it again.
    counts = f"SELECT (SELECT count(*) FROM {audit.RUNS}), (SELECT count(*) FROM {audit.APPROVALS})"
    return versions.stamp(
        [run.package_version, workspace.recording.surroundings],
        [workspace.project.root, run.inbox, run.as_of, run.settings],
        workspace.working.connection.execute(counts).fetchall(),
    )


def _downloads(workspace: Workspace) -> str:
    """raw.downloads and its warnings as they would be today. That a file was confirmed once more is no change."""
    standings = standing.of_all(workspace.archive, workspace.settings.downloads)
    return versions.stamp(
        [record | {"confirmed_at": None} for one in standings for record in one.records()],
        list(standing.warnings(standings, workspace.inbox, offline=workspace.offline)),
    )


def _pulled(workspace: Workspace) -> str:
    """Only its database can tell whether a query's result has changed. The run that follows gets the same answers."""
    for query in database_queries(workspace.inbox):
        workspace.pulls(query)
    return versions.stamp(workspace.pulls.answered())


def _warned_once(workspace: Workspace) -> bool:
    tables = workspace.working.connection.execute(f"SELECT checks FROM {audit.TABLE_VERSIONS}").fetchall()
    checks = (check for (checks,) in tables for check in json.loads(checks or "[]"))
    return any(check["finding"] and check["name"] not in _LASTING_FINDINGS for check in checks)
