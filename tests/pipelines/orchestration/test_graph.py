from dataclasses import replace
from datetime import timedelta

import dagster as dg
import polars as pl
import pytest

from pipelines import clock
from pipelines.assets.history import annual
from pipelines.definitions import defs
from pipelines.orchestration import dagster_runs, inbox_settling, steps
from pipelines.orchestration.refresh import Follower, refresh
from pipelines.run.workspace import open_workspace
from warehouse.catalogue import BUILT_TABLES
from warehouse.errors import WarehouseError


def test_every_table_and_source_lies_upstream_of_the_published_result():
    dg.Definitions.validate_loadable(defs)
    assets = defs.resolve_asset_graph()
    upstream = dg.AssetSelection.assets("marts/downturn_lgd").upstream().resolve(assets)
    assert {dg.AssetKey([table.schema, table.name]) for table in BUILT_TABLES} <= upstream
    assert {"downloads/ffiec", "downloads/hkma"} <= {key.to_user_string() for key in upstream}
    assert dg.AssetKey(["marts", "downturn_lgd"]) in dg.AssetSelection.assets("inbox").downstream().resolve(assets)


def test_the_groups_follow_the_stages_with_no_arrow_back():
    stages = [
        "sources",
        "raw",
        "public",
        "workouts",
        "history",
        "downturn",
        "capital",
        "validation",
        "lineage",
        "published",
    ]
    assets = defs.resolve_asset_graph()
    place = {node.key: stages.index(node.group_name) for node in assets.asset_nodes}
    assert set(place.values()) == set(range(len(stages)))
    assert [
        (parent, key) for key in place for parent in assets.get(key).parent_keys if place[parent] > place[key]
    ] == []


def test_dagsters_own_tools_find_the_project_and_an_unattended_run_skips_if_it_can(trial, moodys_file, monkeypatch):
    monkeypatch.setenv("LGD_PROJECT", str(trial.warm().put("moodys.csv", moodys_file).root))
    monkeypatch.setenv("LGD_OFFLINE", "1")
    job, instance = defs.resolve_job_def("refresh"), dg.DagsterInstance.ephemeral()
    assert job.execute_in_process().success
    assert trial.value("SELECT downturn_lgd FROM marts.downturn_lgd") == pytest.approx(0.77948, abs=1e-5)

    unattended = {dagster_runs.SETTLED_TAG: inbox_settling.glance(trial, trial.inbox).fingerprint}
    result = job.execute_in_process(tags=unattended, instance=instance)
    assert all(map(result.is_node_skipped, ("tables", "publish", "report")))
    assert instance.get_run_by_id(result.run_id).tags[dagster_runs.UNCHANGED_TAG] == trial.value(
        "SELECT run_id FROM audit.runs"
    )

    def downloads_go_on(tags):
        result = job.execute_in_process(tags=tags, asset_selection=[dg.AssetKey(["downloads", "fred"])])
        return bool(result.get_asset_materialization_events())

    assert downloads_go_on({})
    later = clock.now() + timedelta(days=7)
    monkeypatch.setattr(clock, "now", lambda: later)
    assert downloads_go_on(unattended)


def test_a_failed_check_stops_everything_downstream(trial, moodys_file, monkeypatch):
    def negative(step, **inputs):
        return annual.annual_history.compute(step, **inputs).with_columns(lgd=-pl.col("lgd"))

    assets = [replace(asset, compute=negative) if asset is annual.annual_history else asset for asset in steps.ASSETS]
    monkeypatch.setattr(steps, "ASSETS", assets)
    built = []
    with open_workspace(trial.put("moodys.csv", moodys_file), offline=True) as workspace:
        workspace.on_built = built.append
        with pytest.raises(WarehouseError, match=r"core\.annual_history failed .*=lgd is below 0"):
            refresh(workspace, Follower())
    assert {line.partition(":")[0] for line in built} & {"core.annual_history", "core.segments"} == {
        "core.annual_history"
    }
    assert not trial.warehouse.exists()
