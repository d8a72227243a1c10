"""What Dagster's own tools load.

LGD_PROJECT names the project folder, LGD_INBOX an inbox elsewhere, and LGD_OFFLINE=1 forbids downloads.
"""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import dagster as dg

from pipelines.errors import InputError, UsageError
from pipelines.ingest import settings_file
from pipelines.orchestration import automation, dagster_runs, graph, inbox_settling, steps
from pipelines.project import Project
from pipelines.run import last_refresh
from pipelines.run.workspace import Workspace, open_workspace
from pipelines.settings import Schedule
from warehouse.errors import WarehouseError

__all__ = ["defs"]

# For a refresh that was started from the command line, outside Dagster's queue.
_WAIT_SECONDS = 3600
_RETRY = dg.RetryPolicy(max_retries=2, delay=10, backoff=dg.Backoff.EXPONENTIAL)


def _project() -> tuple[Project, Path | None]:
    inbox = os.environ.get("LGD_INBOX")
    return Project(Path(os.environ.get("LGD_PROJECT") or ".").resolve()), Path(inbox) if inbox else None


def _is_offline() -> bool:
    return os.environ.get("LGD_OFFLINE", "").lower() not in ("", "0", "false", "no")


@dg.resource(description="The project's settings, inbox and working database, held for the length of a run.")
def _workspace(context: dg.InitResourceContext) -> Iterator[Workspace]:
    (project, inbox), tags = _project(), context.run.tags if context.run else {}
    offline = _is_offline() or automation.OFFLINE_TAG in tags
    with ExitStack() as stack:
        try:
            workspace = stack.enter_context(open_workspace(project, inbox, offline=offline, wait=_WAIT_SECONDS))
        except (InputError, UsageError, WarehouseError) as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        if settled := tags.get(dagster_runs.SETTLED_TAG):

            def wait() -> None:
                nonlocal settled
                seconds = workspace.settings.schedule.settle_seconds
                settled = inbox_settling.wait_until_settled(project, workspace.inbox, seconds, settled)

            workspace.before_reading = wait
        yield workspace
        last_refresh.leave(workspace)


def _definitions() -> dg.Definitions:
    project, inbox = _project()
    try:
        settings = settings_file.load(project.settings_file).schedule
    except InputError:
        # A slip in the settings must not switch the schedule off unnoticed. It stays on, and its runs name the slip.
        settings = Schedule(enabled=bool(re.search(rb"(?m)^\s*enabled\s*=\s*true", project.settings_file.read_bytes())))
    return dg.Definitions.merge(
        graph.definitions(project, steps.outline(), dagster_runs.take, _workspace, _RETRY),
        dg.Definitions(
            jobs=[automation.backfill(project)],
            schedules=[automation.schedule(project, settings, offline=_is_offline(), inbox=inbox)],
            sensors=[automation.sensor(project, inbox or project.inbox, settings), automation.queue_keeper(project)],
        ),
    )


defs = _definitions()
