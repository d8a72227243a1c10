"""Running the whole graph in this process, recorded in the project's Dagster instance."""

import re
from pathlib import Path

import dagster as dg
import sqlalchemy

from pipelines.orchestration import dagster_home, event_log, graph, own_runs
from pipelines.project import Project
from pipelines.run import last_refresh
from pipelines.run.workspace import Workspace
from warehouse.errors import WarehouseError

_COMMAND = {"lgd/command": "refresh"}
# Its inbox and as-of date are this command's own, so the daemon must not try it again with others.
_NO_RETRIES = {"dagster/max_retries": "0"}


def refresh(workspace: Workspace) -> None:
    """Raises what stopped the run."""
    job = graph.definitions(workspace.project, workspace).resolve_job_def("refresh")
    with dagster_home.plain_path(workspace.project) as home, _instance(workspace.project, home) as instance:
        _close_killed_runs(instance, workspace.project)
        result = job.execute_in_process(
            instance=instance,
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            tags=own_runs.tags(workspace.project) | own_runs.LOCATION_TAG | _COMMAND | _NO_RETRIES,
            raise_on_error=False,
        )
    workspace.raise_failures()
    if not result.success:
        raise WarehouseError(f"Dagster run {result.run_id} was interrupted or failed. `lgd ui` shows its log.")
    last_refresh.leave(workspace)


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
    if isinstance(error, dg.DagsterInvalidConfigError):
        return "The file is not valid. Run again with --debug for Dagster's reasons."
    cause = error.__cause__ or error
    if isinstance(cause, sqlalchemy.exc.DBAPIError) and type(cause.orig).__module__.startswith("psycopg"):
        return f"PostgreSQL's client says: {str(cause.orig).splitlines()[0]}"
    return None


def _close_killed_runs(instance: dg.DagsterInstance, project: Project) -> None:
    """This process holds the project's lock, so no other refresh of it can still be running."""
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTED]
    for run in own_runs.with_status(instance, project, unfinished):
        if _COMMAND.items() <= run.tags.items():
            instance.report_run_failed(run, "The command was killed before it finished.")
