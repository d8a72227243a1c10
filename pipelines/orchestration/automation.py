"""What starts runs by itself: the schedule and the inbox's sensor. Also the job that backfills Call Reports."""

import json
import time
from collections.abc import Iterator
from pathlib import Path

import dagster as dg

from pipelines.calendar_periods import quarter_end, quarter_name
from pipelines.errors import InputError
from pipelines.ingest import settings_file
from pipelines.ingest.downloads import ffiec, standing
from pipelines.ingest.inbox.queries.pulls import database_queries, last_pull
from pipelines.orchestration import dagster_runs, graph, inbox_settling, own_runs, steps
from pipelines.project import Project
from pipelines.run.workspace import Workspace
from pipelines.settings import Schedule
from warehouse.archive import Archive
from warehouse.errors import LockedError, WarehouseError
from warehouse.working.opening import write_lock

OFFLINE_TAG = "lgd/offline"

# By then, in UTC, New York's releases of the day before are out, and Hong Kong's office hours are over.
_EACH_WEEKDAY = "0 10 * * 1-5"
# A live run takes the project's lock within seconds, and its last step ends within seconds of giving it up.
_SILENT_SECONDS = 120


def _seconds() -> float:
    return time.time()


def schedule(
    project: Project, settings: Schedule, *, offline: bool, inbox: Path | None = None
) -> dg.ScheduleDefinition:
    @dg.schedule(
        job_name="refresh",
        cron_schedule=settings.cron or _EACH_WEEKDAY,
        execution_timezone=settings.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING if settings.enabled else dg.DefaultScheduleStatus.STOPPED,
    )
    def publishers_calendars(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Refreshes when a publisher's release is expected or failed, or a query reads a database; else once a week."""
        if _is_queued(context.instance, project, online_only=True):
            return dg.SkipReason("A refresh is waiting in the queue already.")
        try:
            downloads = settings_file.load(project.settings_file).downloads
            standings = [] if offline else standing.of_all(Archive(project.archive), downloads)
            reasons = [f"{one.publisher.name}: {reason}" for one in standings if (reason := one.due())]
            queries = () if offline else database_queries(inbox or project.inbox)
            reasons += [f"{query.name}: only its database can tell what has changed" for query in queries]
        except (InputError, WarehouseError) as error:
            # A failed run is noticed, and a failed tick is not.
            reasons = [str(error)]
        if not (reasons or settings.cron or _is_week_old(project)):
            return dg.SkipReason("No release is expected, and the last refresh is under a week old.")
        context.log.info("; ".join(reasons) or "It is time.")
        return dg.RunRequest(tags={dagster_runs.SETTLED_TAG: "unknown"})

    return publishers_calendars


def _is_week_old(project: Project) -> bool:
    week = dagster_runs.PUBLISH_EVERY.total_seconds()
    return not project.warehouse.exists() or _seconds() - project.warehouse.stat().st_mtime > week


def sensor(project: Project, inbox: Path, settings: Schedule) -> dg.SensorDefinition:
    @dg.sensor(
        job_name="refresh",
        minimum_interval_seconds=max(settings.settle_seconds // 2, 1),
        default_status=dg.DefaultSensorStatus.RUNNING if settings.enabled else dg.DefaultSensorStatus.STOPPED,
    )
    def inbox_changes(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Refreshes, without downloading, once a change to the inbox or the settings has come to rest."""
        state, now = json.loads(context.cursor or "{}"), inbox_settling.glance(project, inbox)
        if state.get("seen") != now.fingerprint:
            state |= {"seen": now.fingerprint, "since": _seconds()}
            context.update_cursor(json.dumps(state))
        if state.get("refreshed") == now.fingerprint or not (now.files or "refreshed" in state):
            return dg.SkipReason("Nothing has changed.")
        if now.unfinished:
            return dg.SkipReason(f"{now.unfinished} is still arriving. Remove it if its transfer was given up.")
        if _seconds() - state["since"] < settings.settle_seconds:
            return dg.SkipReason(f"Waiting until nothing has changed for {settings.settle_seconds} seconds.")
        if _is_queued(context.instance, project, online_only=False):
            return dg.SkipReason("A refresh is waiting in the queue already.")
        context.update_cursor(json.dumps(state | {"refreshed": now.fingerprint}))
        tags = {dagster_runs.SETTLED_TAG: now.fingerprint} | (
            {} if _awaits_a_pull(project, inbox) else {OFFLINE_TAG: "true"}
        )
        return dg.RunRequest(run_key=f"{now.fingerprint} {state['since']}", tags=tags)

    return inbox_changes


def _awaits_a_pull(project: Project, inbox: Path) -> bool:
    """A query of a database is new or was edited, so an offline run would refuse it."""
    try:
        return not all(last_pull(Archive(project.archive), query) for query in database_queries(inbox))
    except InputError:
        return False


def _is_queued(instance: dg.DagsterInstance, project: Project, *, online_only: bool) -> bool:
    runs = own_runs.with_status(instance, project, [dg.DagsterRunStatus.QUEUED])
    return any(run.job_name == "refresh" and not (online_only and OFFLINE_TAG in run.tags) for run in runs)


def queue_keeper(project: Project) -> dg.SensorDefinition:
    @dg.sensor(minimum_interval_seconds=30, default_status=dg.DefaultSensorStatus.RUNNING)
    def dead_runs(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Fails any run of this project's whose process was killed, so that the queue moves on. It starts no run."""
        close_dead_runs(context.instance, project)
        return dg.SkipReason("This sensor starts no run.")

    return dead_runs


def close_dead_runs(instance: dg.DagsterInstance, project: Project) -> None:
    """A run whose process was killed stays started, and would hold the queue's one place for ever."""
    in_progress = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
    for run in own_runs.with_status(instance, project, in_progress):
        latest = instance.get_records_for_run(run.run_id, limit=1, ascending=False).records
        if latest and _seconds() - latest[0].event_log_entry.timestamp < _SILENT_SECONDS:
            continue
        try:
            with write_lock(project.working_database):
                instance.report_run_failed(run, "Its process ended before the run did.")
        except LockedError:
            return


@dg.op(required_resource_keys={graph.WORKSPACE}, out=dg.Out(dg.Nothing))
def _download_quarter(context: dg.OpExecutionContext) -> Iterator[dg.AssetMaterialization | dg.Output[None]]:
    workspace: Workspace = getattr(context.resources, graph.WORKSPACE)
    outcomes = workspace.download([ffiec.FFIEC], [quarter_end(context.partition_key)])
    if not outcomes:
        raise dg.Failure("This project is offline, or [downloads] sources lacks ffiec.", allow_retries=False)
    for outcome in outcomes:
        if not outcome.has_file:
            raise dg.Failure(f"{outcome.file_name}: {outcome.result}, {outcome.detail}.", allow_retries=False)
        yield dg.AssetMaterialization(steps.download_key(ffiec.FFIEC), f"{outcome.file_name} is {outcome.result}")
    yield dg.Output(None)


def backfill(project: Project) -> dg.JobDefinition:
    @dg.job(
        partitions_def=dg.StaticPartitionsDefinition(list(map(quarter_name, ffiec.complete_quarters()))),
        executor_def=dg.in_process_executor,
        tags=own_runs.tags(project),
    )
    def backfill_call_reports() -> None:
        """Downloads one quarter's Call Reports into the archive. The next refresh uses them."""
        _download_quarter.alias("download_quarter")()

    return backfill_call_reports
