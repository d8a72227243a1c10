"""The process that puts the steps of `lgd refresh` on Dagster's record, as a run of the same graph.

It reads pickles from its standard input: the run, and then each step's events up to None or to what stopped the step.
It answers with None or an error when the run has begun, and when it has ended. Its argument is the descriptor for that.
"""

import os
import pickle
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy
import yaml

from pipelines.errors import UsageError, described
from pipelines.orchestration import dagster_home, event_log, graph, own_runs
from pipelines.orchestration.outline import Event, Outline
from pipelines.project import Project
from warehouse.errors import WarehouseError

_COMMAND = {"lgd/command": "refresh"}
# Its inbox and as-of date are this command's own, so the daemon must not try it again with others.
_NO_RETRIES = {"dagster/max_retries": "0"}
_KILLED = "The command was killed before it finished."


def _follow(project: Project, outline: Outline, run_id: str) -> None:
    def take(step: str, context: dg.AssetExecutionContext) -> Iterator[Event]:
        if step == next(iter(outline)):
            _answer(None)
        while (event := _received()) is not None:
            if isinstance(event, Exception):
                raise dg.Failure(str(event), allow_retries=False)
            yield event

    job = graph.definitions(project, outline, take, None).resolve_job_def("refresh")
    with dagster_home.plain_path(project) as home, _instance(project, home) as instance:
        _close_killed_runs(instance, project)
        job.execute_in_process(
            instance=instance,
            run_id=run_id,
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            tags=own_runs.tags(project) | own_runs.LOCATION_TAG | _COMMAND | _NO_RETRIES,
        )


def _instance(project: Project, home: Path) -> dg.DagsterInstance:
    try:
        return event_log.instance_in(home)
    except Exception as error:
        if (fault := _storage_fault(error)) is None:
            raise
        settings = project.dagster_home / "dagster.yaml"
        raise WarehouseError(f"Dagster cannot open the storage that {settings} names. {fault}") from error


def _storage_fault(error: BaseException) -> str | None:
    """It goes on the run's record, so it never quotes the file, which may hold a password."""
    if "import module dagster_postgres" in str(error):
        return "Install downturn-lgd with its extra `postgres`."
    if isinstance(error, ModuleNotFoundError) and error.name == "psycopg":
        return "Add `scheme: postgresql+psycopg2` under postgres_db, or start postgres_url with that scheme."
    if unset := re.search(r'environment variable "(\w+)" which is not set', str(error)):
        return f"Set the environment variable {unset[1]}."
    if isinstance(error, dg.DagsterInvalidConfigError | yaml.YAMLError):
        return "The file is not valid. Run again with --debug for Dagster's reasons."
    cause = error.__cause__ or error
    if isinstance(cause, sqlalchemy.exc.DBAPIError) and type(cause.orig).__module__.startswith("psycopg"):
        return f"PostgreSQL's client says: {str(cause.orig).splitlines()[0]}"
    return None


def _close_killed_runs(instance: dg.DagsterInstance, project: Project) -> None:
    """The command holds the project's lock, so no other refresh of it can still be running."""
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTED]
    for run in own_runs.with_status(instance, project, unfinished):
        if _COMMAND.items() <= run.tags.items():
            instance.report_run_failed(run, _KILLED)


def _received() -> Any:
    try:
        return pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        return WarehouseError(_KILLED)


def _answer(error: Exception | None) -> None:
    with suppress(OSError):
        os.write(int(sys.argv[1]), pickle.dumps(error))


def main() -> None:
    if isinstance(run := _received(), Exception):
        return
    try:
        _follow(*run)
    except Exception as error:
        told = (UsageError if isinstance(error, UsageError) else WarehouseError)(described(error))
        told.add_note(traceback.format_exc())
        _answer(told)
    else:
        _answer(None)
