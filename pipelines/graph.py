"""The Dagster assets: the inbox, one asset per table, and publishing with the views that it makes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg

from pipelines.assets.all_tables import ASSETS
from pipelines.assets.table_asset import TableAsset
from pipelines.errors import InputError
from pipelines.workspace import RELEASE, Workspace
from warehouse.catalogue import marts, results
from warehouse.checks import checks_of
from warehouse.errors import WarehouseError
from warehouse.tables import Relation

INBOX = dg.AssetSpec(
    "inbox", description="The source files: the user's tables and publishers' downloads.", group_name="sources"
)
_WAREHOUSE = dg.AssetKey("warehouse")


def _key(relation: Relation) -> dg.AssetKey:
    return dg.AssetKey([relation.schema, relation.name])


def _metadata(relation: Relation) -> dict[str, Any]:
    columns = [
        dg.TableColumn(
            column.name, column.type, column.comment, dg.TableColumnConstraints(nullable=not column.required)
        )
        for column in relation.columns
    ]
    return {"dagster/table_name": str(relation), "dagster/column_schema": dg.TableSchema(columns)}


@contextmanager
def _workspace(context: dg.AssetExecutionContext) -> Iterator[Workspace]:
    workspace: Workspace = context.resources.workspace
    try:
        yield workspace
    except Exception as error:
        workspace.failures.append(error)
        if isinstance(error, InputError | WarehouseError):
            raise dg.Failure(str(error), allow_retries=False) from None
        raise


def _asset_of(asset: TableAsset) -> dg.AssetsDefinition:
    table = asset.table

    @dg.asset(
        key=_key(table),
        deps=[_key(source) for source in asset.inputs.values()] or [INBOX.key],
        description=table.description,
        group_name="results" if table in results.TABLES else table.schema,
        kinds={"polars", "duckdb"},
        metadata=_metadata(table),
        code_version=RELEASE,
        check_specs=[
            dg.AssetCheckSpec(check.name, asset=_key(table), description=check.description, blocking=True)
            for check in checks_of(table)
        ],
        required_resource_keys={"workspace"},
    )
    def build(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[None]]:
        with _workspace(context) as workspace:
            written, warnings = workspace.build(asset)
        for warning in warnings:
            context.log.warning(warning)
        for name, failure in written.failures.items():
            if failure:
                workspace.failures.append(WarehouseError(f"{table} failed the check {name}. {failure}"))
        yield dg.MaterializeResult(
            metadata={"dagster/row_count": written.rows, "warnings": len(warnings), **_metadata(table)},
            data_version=dg.DataVersion(written.data_version),
            check_results=[
                dg.AssetCheckResult(check_name=name, passed=failure is None, description=failure)
                for name, failure in written.failures.items()
            ],
        )

    return build


_READ = {table for asset in ASSETS for table in asset.inputs.values()}


@dg.multi_asset(
    specs=[
        dg.AssetSpec(
            _WAREHOUSE,
            deps=[_key(asset.table) for asset in ASSETS if asset.table not in _READ],
            description="warehouse.duckdb: a checked copy of all tables, put in place by one rename.",
            group_name="published",
            kinds={"duckdb"},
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
    required_resource_keys={"workspace"},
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
        yield dg.MaterializeResult(asset_key=_key(view), data_version=version, metadata={"run_id": run_id})


def definitions(workspace: Workspace | dg.ResourceDefinition) -> dg.Definitions:
    return dg.Definitions(
        assets=[INBOX, *map(_asset_of, ASSETS), publish],
        jobs=[dg.define_asset_job("refresh", description="Read the inbox, compute and check every table, publish.")],
        resources={"workspace": workspace},
        # DuckDB takes one writer, and Polars already uses every core.
        executor=dg.in_process_executor,
    )
