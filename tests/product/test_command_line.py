import json
import os
import socket
import subprocess
import time
import urllib.request

import dagster as dg
import pytest

from pipelines.ingest.sources.own_layouts import LAYOUTS


@pytest.fixture(scope="module")
def project(new_trial, moodys_file):
    return new_trial().put("moodys.csv", moodys_file).refresh()


def imported(result):
    return {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}


def test_a_new_project_refreshes_with_nothing_but_its_templates(trial):
    trial.configure("# mine")
    assert trial.lgd("init").returncode == 0
    assert trial.settings_file.read_text() == "# mine"
    for template in (trial.root / "templates").glob("*.csv"):
        trial.put(template.name, template)
    result = trial.lgd("refresh", "--offline", "--as-of", "2020-12-31")
    assert result.returncode == 0, result.stderr
    assert "no segment yet" in result.stdout
    assert "as of 2020-12-31" in result.stdout
    assert trial.value("SELECT count(DISTINCT readers) FROM marts.inbox_files") == len(LAYOUTS)

    profiled = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    again = trial.lgd("refresh", "--offline", "--as-of", "2020-12-31", env=profiled)
    assert again.stdout.partition("Nothing has changed")[0] == result.stdout.partition("Published run")[0]
    assert f"Nothing has changed since run {trial.value('SELECT run_id FROM audit.runs')}" in again.stdout
    assert not {"dagster", "scipy.stats._stats_py"} & imported(again)
    assert (len(list((trial.root / "lineage").iterdir())), list(trial.journal.iterdir())) == (1, [])


def test_bad_files_are_named_together_and_leave_the_warehouse_as_it_was(trial, moodys_file):
    before = trial.put("moodys.csv", moodys_file).refresh().warehouse.read_bytes()
    trial.put("d.csv", "facility_id,product,default_date,ead\n1,loan,2020-01-01,5\n2,loan,2020-01-01,lots\n")
    result = trial.put("f.csv", "facility_id,date,kind,amount\n1,soon,cost,1\n").lgd("refresh", "--offline")
    assert (result.returncode, result.stdout) == (1, "")
    assert "d.csv, line 3, column ead: 'lots' is not a number. Write a plain number" in result.stderr
    assert "f.csv, line 2, column date" in result.stderr
    assert "Traceback" not in result.stderr
    assert trial.warehouse.read_bytes() == before
    with dg.DagsterInstance.from_config(str(trial.dagster_home)) as instance:
        assert [run.is_failure for run in instance.get_runs()] == [True]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["refresh", "--inbox", "nowhere"], 2, "no inbox folder"),
        (["refresh", "--as-of", "31/12/2020"], 2, "--as-of"),
        (["sql", "SELECT 1", "--format", "xml"], 2, "--format"),
        (["sql", "SELECT 1 AS a, 2 AS a", "--format", "json"], 2, "Rename"),
        (["sql", "FROM marts.downturn"], 1, "does not exist"),
        (["sql", "DELETE FROM audit.runs"], 1, "read-only"),
    ],
)
def test_errors_have_their_exit_status_and_no_traceback(project, arguments, status, message):
    result = project.lgd(*arguments)
    assert (result.returncode, result.stdout) == (status, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_debug_shows_the_traceback(trial):
    result = trial.lgd("sql", "SELECT 1", "--debug")
    assert result.returncode == 1
    assert "Traceback" in result.stderr
    assert "Run `lgd refresh`" in result.stderr


def test_the_three_formats(project):
    query = "SELECT DATE '2020-01-31' AS d, 0.1::DOUBLE + 0.2 AS x, NULL AS n, 'a,[b]' AS t, true AS b"
    assert json.loads(project.lgd("sql", query, "--format", "json").stdout) == [
        {"d": "2020-01-31", "x": 0.1 + 0.2, "n": None, "t": "a,[b]", "b": True}
    ]
    assert project.lgd("sql", "-", "--format", "csv", input=query).stdout == (
        'd,x,n,t,b\n2020-01-31,0.30000000000000004,,"a,[b]",true\n'
    )
    assert project.lgd("sql", query).stdout.split()[-5:] == ["2020-01-31", "0.3", "NULL", "a,[b]", "true"]
    assert json.loads(project.lgd("sql", "SELECT 1 WHERE false", "--format", "json").stdout) == []


def test_sql_lists_the_views_without_loading_dagster_or_polars(project):
    result = project.lgd("sql", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "marts.downturn_lgd " in result.stdout
    assert "duckdb" in imported(result)
    assert not {"dagster", "polars"} & imported(result)


def test_ui_serves_the_graph_on_loopback_and_stops(project):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert project.lgd("ui", "--port", str(port)).returncode == 2
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/graphql",
        json.dumps({"query": "{ assetNodes { assetKey { path } } }"}).encode(),
        {"Content-Type": "application/json"},
    )
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(project.command("ui", "--port", str(port))) as server:
        try:
            nodes, deadline = [], time.monotonic() + 180
            while not nodes and server.poll() is None and time.monotonic() < deadline:
                time.sleep(1)
                try:
                    with direct.open(request, timeout=60) as reply:
                        nodes = json.load(reply)["data"]["assetNodes"]
                except OSError:
                    continue
        finally:
            server.terminate()
    assert {"inbox", "raw/files", "marts/downturn_lgd"} <= {"/".join(node["assetKey"]["path"]) for node in nodes}
