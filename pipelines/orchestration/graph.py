"""An outline as Dagster's assets: one step for each group of them, and each with its own key, checks and metadata."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import timedelta
from typing import Any, TypeAlias

import dagster as dg

from pipelines.orchestration import own_runs
from pipelines.orchestration.outline import INBOX, WAREHOUSE, Event, Made, Node, Outline
from pipelines.project import Project

WORKSPACE = "lgd_workspace"

_Take: TypeAlias = Callable[[str, dg.AssetExecutionContext], Iterable[Event]]
_SEVERITY = {True: dg.AssetCheckSeverity.ERROR, False: dg.AssetCheckSeverity.WARN}
# The schedule runs at least once a week.
_FRESHNESS = dg.FreshnessPolicy.time_window(timedelta(days=15), warn_window=timedelta(days=9))


def _metadata(node: Node) -> dict[str, Any]:
    if node.relation is None:
        return {}
    columns = [
        dg.TableColumn(one.name, one.type, one.comment, dg.TableColumnConstraints(nullable=not one.required))
        for one in node.relation.columns
    ]
    sources = {
        name: [dg.TableColumnDep(dg.AssetKey(table.split(".")), column) for table, column in own]
        for name, own in node.sources.items()
    }
    lineage = {"dagster/column_lineage": dg.TableColumnLineage(sources)} if sources else {}
    return {"dagster/table_name": str(node.relation), "dagster/column_schema": dg.TableSchema(columns), **lineage}


def _step(name: str, nodes: Sequence[Node], take: _Take) -> dg.AssetsDefinition:
    # The warehouse and its views are made together. Where a step makes nothing, Dagster skips all downstream.
    metadata, in_part = {node.key: _metadata(node) for node in nodes}, nodes[0].group != "published"

    @dg.multi_asset(
        name=name,
        specs=[
            dg.AssetSpec(
                node.key,
                deps=map(dg.AssetKey, node.deps),
                description=node.description,
                group_name=node.group,
                kinds=set(node.kinds),
                metadata=metadata[node.key],
                code_version=node.code_version,
                skippable=in_part,
                freshness_policy=_FRESHNESS if node.key == WAREHOUSE else None,
            )
            for node in nodes
        ],
        check_specs=[
            dg.AssetCheckSpec(check, asset=dg.AssetKey(node.key), description=description, blocking=blocking)
            for node in nodes
            for check, description, blocking in node.checks
        ],
        can_subset=in_part,
        required_resource_keys={WORKSPACE},
    )
    def step(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]:
        keys, checks = context.selected_asset_keys, context.selected_asset_check_keys
        for event in take(name, context):
            if isinstance(event, str):
                context.log.warning(event)
            elif isinstance(event, Made):
                if (key := dg.AssetKey(event.key)) in keys:
                    version = dg.DataVersion(event.version) if event.version else None
                    # The definition has a view's columns, and repeating them in every run takes time.
                    more = {title: one for title, one in metadata[event.key].items() if in_part or "lineage" in title}
                    yield dg.MaterializeResult(asset_key=key, metadata={**event.figures, **more}, data_version=version)
            elif dg.AssetCheckKey(key := dg.AssetKey(event.key), event.name) in checks:
                yield dg.AssetCheckResult(
                    asset_key=key,
                    check_name=event.name,
                    passed=not event.finding,
                    description=event.finding,
                    severity=_SEVERITY[event.blocking],
                )

    return step


def definitions(
    project: Project, outline: Outline, take: _Take, workspace: object, retry: dg.RetryPolicy | None = None
) -> dg.Definitions:
    """They may be merged with a user's own, so the job names its assets, and only the job has an executor."""
    about = "The user's tables, and publishers' files fetched by hand."
    steps = [_step(name, nodes, take) for name, nodes in outline.items()]
    refresh = dg.define_asset_job(
        "refresh",
        selection=dg.AssetSelection.assets(*steps),
        description="Download, read the inbox, compute and check every table, publish, report.",
        tags=own_runs.tags(project),
        op_retry_policy=retry,
        # The steps follow one another, and Polars already uses every core.
        executor_def=dg.in_process_executor,
    )
    inbox = dg.AssetSpec(INBOX, description=about, group_name="sources")
    return dg.Definitions(assets=[inbox, *steps], jobs=[refresh], resources={WORKSPACE: workspace})
