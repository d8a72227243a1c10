"""Taking the steps in a run that Dagster has started: by its schedule, its sensor, or a user's click."""

from collections.abc import Iterator
from datetime import timedelta

import dagster as dg

from pipelines import clock
from pipelines.errors import InputError
from pipelines.orchestration import graph, steps
from pipelines.orchestration.outline import Event, Made
from pipelines.run import last_refresh
from pipelines.run.workspace import Workspace
from warehouse.errors import StillArrivingError, WarehouseError

SETTLED_TAG = "lgd/settled_inbox"
"""On every run that nobody started by hand: the fingerprint of the inbox once it had settled, if it was seen to."""
UNCHANGED_TAG = "lgd/unchanged_since"
"""On such a run if it skipped its steps: the published run that still holds."""
PUBLISH_EVERY = timedelta(days=6.5)
"""After so long, such a run publishes though nothing changed. So a stale warehouse means that the runs have stopped."""


def take(step: str, context: dg.AssetExecutionContext) -> Iterator[Event]:
    workspace: Workspace = getattr(context.resources, graph.WORKSPACE)
    keys = context.selected_asset_keys | {check.asset_key for check in context.selected_asset_check_keys}
    try:
        workspace.started_as(context.run.run_id)
        events = steps.STEPS[step](workspace, {tuple(key.path) for key in keys})
        if step == "download":
            found, needless = list(events), _is_needless(context, workspace)
            events = (event for event in found if not (needless and isinstance(event, Made)))
        yield from events
    except Exception as error:
        if not (workspace.failures and isinstance(error, InputError | WarehouseError)):
            workspace.failures.append(error)
        if isinstance(error, InputError | WarehouseError):
            raise dg.Failure(str(error), allow_retries=isinstance(error, StillArrivingError)) from None
        raise


def _is_needless(context: dg.AssetExecutionContext, workspace: Workspace) -> bool:
    """Whoever starts a run by hand, or starts one again, wants it to run."""
    run = context.run
    if SETTLED_TAG not in run.tags or run.parent_run_id:
        return False
    workspace.before_reading()
    last = last_refresh.unchanged(workspace)
    if last is None or clock.now() - last.published_at > PUBLISH_EVERY:
        return False
    context.instance.add_run_tags(run.run_id, {UNCHANGED_TAG: last.run_id})
    context.log.info(f"Nothing has changed since run {last.run_id}, so the other steps are skipped.")
    return True
