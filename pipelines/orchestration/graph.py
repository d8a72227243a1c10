"""The Dagster assets: the inbox, the downloads, one asset per table, and publishing with the views that it makes."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

import dagster as dg

from pipelines import clock, versions
from pipelines.assets.all_tables import ASSETS
from pipelines.errors import InputError, described
from pipelines.ingest.downloads import PUBLISHERS, standing
from pipelines.ingest.downloads.publisher import Publisher
from pipelines.orchestration import own_runs
from pipelines.outputs import report
from pipelines.project import Project
from pipelines.run import last_refresh
from pipelines.run.workspace import Workspace
from warehouse.catalogue import column_sources, marts, raw
from warehouse.errors import StillArrivingError, WarehouseError
from warehouse.tables import Relation, Table
from warehouse.working.checks import checks_of

INBOX = dg.AssetSpec(
    "inbox", description="The user's tables, and publishers' files fetched by hand.", group_name="sources"
)
WORKSPACE = "lgd_workspace"
SETTLED_TAG = "lgd/settled_inbox"
"""On every run that nobody started by hand: the fingerprint of the inbox once it had settled, if it was seen to."""
UNCHANGED_TAG = "lgd/unchanged_since"
"""On such a run if it skipped its steps: the published run that still holds."""
PUBLISH_EVERY = timedelta(days=6.5)
"""After so long, such a run publishes though nothing changed. So a stale warehouse means that the runs have stopped."""

_WAREHOUSE = dg.AssetKey("warehouse")
_FRESH = "is_fresh"
_WARN = dg.AssetCheckSeverity.WARN


def _key(relation: Relation) -> dg.AssetKey:
    return dg.AssetKey([relation.schema, relation.name])


def _metadata(relation: Relation) -> dict[str, Any]:
    columns = [
        dg.TableColumn(
            column.name, column.type, column.comment, dg.TableColumnConstraints(nullable=not column.required)
        )
        for column in relation.columns
    ]
    return {"dagster/table_name": str(relation), "dagster/column_schema": dg.TableSchema(columns), **_lineage(relation)}


def _lineage(relation: Relation) -> dict[str, Any]:
    sources = {
        name: [dg.TableColumnDep(dg.AssetKey(table.split(".")), column) for table, column in own]
        for name, own in column_sources.by_relation().get(str(relation), {}).items()
    }
    return {"dagster/column_lineage": dg.TableColumnLineage(sources)} if sources else {}


@contextmanager
def _workspace(context: dg.AssetExecutionContext) -> Iterator[Workspace]:
    workspace: Workspace = getattr(context.resources, WORKSPACE)
    try:
        workspace.started_as(context.run.run_id)
        yield workspace
    except Exception as error:
        if not (workspace.failures and isinstance(error, InputError | WarehouseError)):
            workspace.failures.append(error)
        if isinstance(error, InputError | WarehouseError):
            raise dg.Failure(str(error), allow_retries=isinstance(error, StillArrivingError)) from None
        raise


def download_key(publisher: Publisher) -> dg.AssetKey:
    return dg.AssetKey(["downloads", publisher.name])


@dg.multi_asset(
    specs=[
        dg.AssetSpec(
            download_key(publisher),
            description=f"The latest files from {publisher.title}, in the archive. If it is down, the last ones stay.",
            group_name="sources",
            skippable=True,
        )
        for publisher in PUBLISHERS
    ],
    check_specs=[
        dg.AssetCheckSpec(
            _FRESH,
            asset=download_key(publisher),
            description="The last try worked, was within two weeks, and found the periods that are due.",
        )
        for publisher in PUBLISHERS
    ],
    can_subset=True,
    required_resource_keys={WORKSPACE},
)
def download(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]:
    """One step, so that the publishers are asked side by side and a dead network is found once.

    If it materialises nothing, Dagster skips every step downstream.
    """
    with _workspace(context) as workspace:
        if (outcomes := workspace.downloaded) is None:
            outcomes = workspace.download(
                [one for one in PUBLISHERS if download_key(one) in context.selected_asset_keys]
            )
        needless = _is_needless(context, workspace)
        standings = {one.publisher: one for one in standing.of_all(workspace.archive, workspace.settings.downloads)}
    for publisher in PUBLISHERS:
        key, found = download_key(publisher), standings.get(publisher)
        if key in context.selected_asset_keys and not needless:
            results = [outcome.result for outcome in outcomes if outcome.publisher == publisher.name]
            hashes = sorted(release.sha256 for release in found.releases) if found else []
            yield dg.MaterializeResult(
                asset_key=key,
                data_version=dg.DataVersion(hashlib.sha256(" ".join(hashes).encode()).hexdigest()[:16]),
                metadata={
                    "files": len(hashes),
                    **{name: results.count(name) for name in ("new", "unchanged", "failed")},
                },
            )
        if dg.AssetCheckKey(key, _FRESH) in context.selected_asset_check_keys:
            # A project that is kept offline has no downloads to go stale.
            stale = found.staleness() if found and (found.releases or not workspace.offline) else None
            yield dg.AssetCheckResult(
                asset_key=key, check_name=_FRESH, passed=not stale, description=stale, severity=_WARN
            )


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


def _sources_of(table: Table) -> list[dg.AssetKey]:
    return {raw.DOWNLOADS: list(map(download_key, PUBLISHERS)), raw.FILES: [INBOX.key]}.get(table, [])


def _tables() -> dg.AssetsDefinition:
    specs = [
        dg.AssetSpec(
            _key(asset.table),
            deps=[*map(_key, asset.inputs), *_sources_of(asset.table)],
            description=asset.table.description,
            group_name=asset.stage,
            kinds={"polars", "duckdb"},
            metadata=_metadata(asset.table),
            code_version=versions.code_version()[:16],
            skippable=True,
        )
        for asset in ASSETS
    ]
    checks = [
        dg.AssetCheckSpec(one.name, asset=_key(asset.table), description=one.description, blocking=blocking)
        for asset in ASSETS
        for blocking, own in ((True, checks_of(asset.table)), (False, asset.watches))
        for one in own
    ]

    @dg.multi_asset(specs=specs, check_specs=checks, can_subset=True, required_resource_keys={WORKSPACE})
    def tables(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]:
        """One step for all tables, since a step costs more than most of them do."""
        keys, check_keys = context.selected_asset_keys, context.selected_asset_check_keys
        wanted, started = keys | {check.asset_key for check in check_keys}, time.perf_counter()
        with _workspace(context) as workspace:
            workspace.failures.clear()  # those of an earlier try
            for asset, built in workspace.build_each([one for one in ASSETS if _key(one.table) in wanted]):
                key, written, seconds = _key(asset.table), built.written, round(time.perf_counter() - started, 2)
                for warning in built.warnings:
                    context.log.warning(warning)
                if key in keys:
                    figures = {"dagster/row_count": written.rows, "warnings": len(built.warnings), "seconds": seconds}
                    version = dg.DataVersion(written.data_version)
                    yield dg.MaterializeResult(
                        asset_key=key, metadata=figures | _metadata(asset.table), data_version=version
                    )
                for severity, found in ((dg.AssetCheckSeverity.ERROR, written.failures), (_WARN, built.findings)):
                    yield from (
                        dg.AssetCheckResult(
                            asset_key=key, check_name=name, passed=not failure, description=failure, severity=severity
                        )
                        for name, failure in found.items()
                        if dg.AssetCheckKey(key, name) in check_keys
                    )
                started = time.perf_counter()
            workspace.raise_failures()

    return tables


_READ = {table for asset in ASSETS for table in asset.inputs}


@dg.multi_asset(
    specs=[
        dg.AssetSpec(
            _WAREHOUSE,
            deps=[_key(asset.table) for asset in ASSETS if asset.table not in _READ],
            description="warehouse.duckdb: a checked copy of all tables, put in place by one rename.",
            group_name="published",
            kinds={"duckdb"},
            # The schedule runs at least once a week.
            freshness_policy=dg.FreshnessPolicy.time_window(timedelta(days=15), warn_window=timedelta(days=9)),
        ),
        *(
            dg.AssetSpec(
                _key(view),
                deps=[_WAREHOUSE],
                description=view.description,
                group_name="published",
                kinds={"sql"},
                metadata=_metadata(view),
            )
            for view in marts.VIEWS
        ),
    ],
    required_resource_keys={WORKSPACE},
)
def publish(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[None]]:
    with _workspace(context) as workspace:
        run_id = workspace.publish(context.run.run_id)
    version = dg.DataVersion(run_id)
    yield dg.MaterializeResult(
        asset_key=_WAREHOUSE,
        data_version=version,
        metadata={"run_id": run_id, "path": dg.MetadataValue.path(workspace.project.warehouse)},
    )
    for view in marts.VIEWS:
        yield dg.MaterializeResult(
            asset_key=_key(view), data_version=version, metadata={"run_id": run_id, **_lineage(view)}
        )


@dg.asset(
    name="report",
    deps=[_WAREHOUSE],
    description="reports/report.html: every number with its evidence, in one file.",
    group_name="published",
    required_resource_keys={WORKSPACE},
)
def write_report(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
    with _workspace(context) as workspace:
        try:
            path = report.write(workspace.project)
        except OSError as error:
            raise WarehouseError(f"The warehouse is published, but its report is not: {described(error)}") from error
        workspace.on_built("report")
        workspace.done.add(last_refresh.REPORT)
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(path)})


def definitions(
    project: Project, workspace: Workspace | dg.ResourceDefinition, retry: dg.RetryPolicy | None = None
) -> dg.Definitions:
    """They may be merged with a user's own, so the job names its assets, and only the job has an executor."""
    steps = [download, _tables(), publish, write_report]
    refresh = dg.define_asset_job(
        "refresh",
        selection=dg.AssetSelection.assets(*steps),
        description="Download, read the inbox, compute and check every table, publish, report.",
        tags=own_runs.tags(project),
        op_retry_policy=retry,
        # The steps follow one another, and Polars already uses every core.
        executor_def=dg.in_process_executor,
    )
    return dg.Definitions(assets=[INBOX, *steps], jobs=[refresh], resources={WORKSPACE: workspace})
