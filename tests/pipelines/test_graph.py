from dataclasses import replace

import dagster as dg
import polars as pl
import pytest

from pipelines import graph
from pipelines.assets import history
from pipelines.definitions import defs
from pipelines.refresh import refresh
from pipelines.workspace import open_workspace
from warehouse.catalogue import BUILT_TABLES
from warehouse.errors import WarehouseError


def test_every_table_and_source_lies_upstream_of_the_published_result():
    dg.Definitions.validate_loadable(defs)
    assets = defs.resolve_asset_graph()
    upstream = dg.AssetSelection.assets("marts/downturn_lgd").upstream().resolve(assets)
    assert {dg.AssetKey([table.schema, table.name]) for table in BUILT_TABLES} <= upstream
    assert {"downloads/ffiec", "downloads/hkma"} <= {key.to_user_string() for key in upstream}
    assert dg.AssetKey(["marts", "downturn_lgd"]) in dg.AssetSelection.assets("inbox").downstream().resolve(assets)


def test_dagsters_own_tools_find_the_project_by_its_variable(trial, moodys_file, monkeypatch):
    monkeypatch.setenv("LGD_PROJECT", str(trial.put("moodys.csv", moodys_file).root))
    monkeypatch.setenv("LGD_OFFLINE", "1")
    assert defs.resolve_job_def("refresh").execute_in_process().success
    assert trial.value("SELECT downturn_lgd FROM marts.downturn_lgd") == pytest.approx(0.77948, abs=1e-5)


def test_a_failed_check_stops_everything_downstream(trial, moodys_file, monkeypatch):
    def negative(step, **inputs):
        return history.annual_history.compute(step, **inputs).with_columns(lgd=-pl.col("lgd"))

    assets = [replace(asset, compute=negative) if asset is history.annual_history else asset for asset in graph.ASSETS]
    monkeypatch.setattr(graph, "ASSETS", assets)
    built = []
    with open_workspace(trial.put("moodys.csv", moodys_file), offline=True) as workspace:
        workspace.on_built = built.append
        with pytest.raises(WarehouseError, match=r"core\.annual_history failed .*=lgd is below 0"):
            refresh(workspace)
    assert {line.partition(":")[0] for line in built} & {"core.annual_history", "core.segments"} == {
        "core.annual_history"
    }
    assert not trial.warehouse.exists()
