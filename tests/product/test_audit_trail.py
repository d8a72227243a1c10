"""An auditor's questions, each answered by the real command."""

import json
import re
import shutil

import duckdb
import pytest
from dagster import AssetKey
from openlineage.client import event_v2, facet_v2
from openlineage.client.serde import Serde

from pipelines.assets.all_tables import ASSETS
from pipelines.definitions import defs
from pipelines.outputs.audit import differences
from warehouse.catalogue import BUILT_TABLES, column_sources, marts
from warehouse.files import sha256_of

ANNUAL = "product,year,default_rate,lgd\nloan,2020,0.01,{}\n"
DEFAULTS = "facility_id,portfolio,product,default_date,ead,currency\n{0},own,{0},2020-01-01,100,USD\n"
FLOWS = "facility_id,date,kind,amount\n{},2020-12-31,recovery,55\n"
RATES = "series,date,value\nbase,2020-01-01,0.05\n"
SETTINGS = """
[workout]
reference_rates = { USD = "base" }
[downturn]
periods = [{ start = 2000-01-01, end = 2002-12-31, reason = "A date must survive the record" }]
"""


@pytest.fixture(scope="module")
def project(new_trial, moodys_file):
    """Run 1; a failed run; and run 2, with another file and another setting."""
    trial = new_trial().put("moodys.csv", moodys_file).put("a.csv", ANNUAL.format(0.25)).put("rates.csv", RATES)
    for name in ("cards", "cars"):
        trial.put(f"{name}.csv", DEFAULTS.format(name)).put(f"{name}_flows.csv", FLOWS.format(name))
    trial.configure(SETTINGS).refresh().put("a.csv", ANNUAL.format("lots")).refusal()
    return trial.put("a.csv", ANNUAL.format(0.5)).configure(SETTINGS + "confidence = 0.99").refresh()


@pytest.fixture
def backup(project, new_trial):
    """All that the manual says to keep, in another folder."""
    restored = new_trial()
    shutil.copytree(project.archive, restored.archive)
    for path in (project.warehouse, project.settings_file):
        shutil.copy(path, restored.root)
    return restored


def said(project, *arguments):
    result = project.lgd(*arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_runs_lists_the_published_and_the_failed(project):
    runs = json.loads(said(project, "runs", "--format", "json"))
    assert [(run["run_number"], run["status"]) for run in runs] == [
        (1, "published"),
        (None, "failed"),
        (2, "published"),
    ]
    assert "a.csv, line 2, column lgd" in runs[1]["error"]
    assert project.rows("SELECT run_id, status FROM audit.runs ORDER BY started_at") == [
        (r["run_id"], r["status"]) for r in runs
    ]


def test_a_failure_shows_at_once_also_without_a_warehouse(trial):
    assert trial.configure("nonsense = 1").lgd("refresh", "--offline").returncode == 1
    assert re.search(r"failed .* lgd.toml, line 1: nonsense is not a setting", said(trial, "runs"))


def test_a_run_records_what_made_it(project):
    [(settings, libraries, seeds, code)] = project.rows(
        "SELECT settings, libraries, seeds, code_version FROM audit.runs WHERE run_number = 2"
    )
    assert (json.loads(settings)["downturn"]["confidence"], json.loads(libraries)["duckdb"]) == (
        0.99,
        duckdb.__version__,
    )
    assert (len(code), "rosch_scheule_interval" in json.loads(seeds)) == (64, True)
    path = project.inbox / "moodys.csv"
    query = "SELECT DISTINCT sha256, size_bytes, origin, retrieved_at = (SELECT min(started_at) FROM audit.runs)"
    assert project.rows(f"{query} FROM audit.run_inputs WHERE file_name = 'moodys.csv'") == [
        (sha256_of(path), path.stat().st_size, str(path), True)
    ]
    assert project.rows(
        "SELECT count(*), bool_and(passed) FROM marts.run_checks WHERE check_name = 'not_below_long_run'"
    ) == [(2, True)]
    history = (
        "SELECT downturn_lgd FROM marts.downturn_lgd_by_method_history "
        "WHERE product = 'loan' AND method = 'eba_fallback'"
    )
    assert project.rows(history) == [(0.4,), (0.65,)]


def test_explain_gives_the_rule_parameters_years_and_only_the_segments_files(project):
    text = said(project, "explain", "moodys", "corporate_bonds", "--run", "1")
    for expected in (
        "0.779479",
        "Rule that bound: rosch_scheule",
        r"rho +0.7662",
        r"2001 +4.35% +78.40%",
        sha256_of(project.inbox / "moodys.csv"),
    ):
        assert re.search(expected, text)
    assert set(re.findall(r"\w+\.csv", text)) == {"moodys.csv"}
    files = {"cards.csv", "cards_flows.csv", "rates.csv"}
    assert set(re.findall(r"\w+\.csv", said(project, "explain", "own", "cards"))) == files
    assert {name for (name,) in project.rows("SELECT file_name FROM marts.lineage WHERE product = 'cards'")} == files


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["explain", "own", "crds"], "Did you mean own cards"),
        (["diff", "1", "7"], "No published run is '7'"),
        (["reproduce", "approved"], "No run is approved"),
    ],
)
def test_what_does_not_exist_is_refused(project, arguments, message):
    result = project.lgd(*arguments)
    assert (result.returncode, result.stdout, message in result.stderr) == (1, "", True)


def test_diff_names_what_moved_and_why(project):
    text = said(project, "diff", "1", "latest")
    for expected in (
        r"bank +loan +31.00% +54.00% +\+23.00 points +long_run_lgd 25.00% to 50.00% +a.csv",
        r"moodys +corporate_bonds +77.95%",
        r"a.csv +changed",
        r"downturn.confidence +0.999 +0.99",
        "The same in both: code",
    ):
        assert re.search(expected, text), expected
    assert "cards" not in text
    assert "No final value moved" in said(project, "diff", "2", "2")


def test_an_approval_outlasts_refreshes_and_the_working_database(backup):
    approved = (
        "SELECT downturn_lgd, approved_by, run_has_synthetic_inputs FROM marts.approved_downturn_lgd "
        "WHERE product = 'loan'"
    )
    failed = backup.value("SELECT run_id FROM audit.runs WHERE status = 'failed'")
    assert (backup.rows(approved), backup.lgd("approve", failed, "--by", "A").returncode) == ([], 1)
    said(backup, "approve", "1", "--by", "Risk'; --")
    backup.put("a.csv", "product,year,default_rate,lgd,synthetic_demo_data\nloan,2020,0.01,0.75,true\n").configure(
        ""
    ).refresh()
    assert backup.rows(approved) == [(pytest.approx(0.31), "Risk'; --", False)]
    assert "1 input file(s) are synthetic" in said(backup, "approve", "latest", "--by", "Audit")
    shutil.rmtree(backup.working_database.parent)
    assert backup.refresh().rows(approved) == [(pytest.approx(0.77), "Audit", True)]
    assert backup.rows("SELECT approval_number, approved_by FROM marts.approvals") == [(1, "Risk'; --"), (2, "Audit")]
    assert backup.value("SELECT count(*) FROM marts.downturn_lgd_history WHERE product = 'loan'") == 4


def test_a_run_reproduces_from_a_backup_alone_until_something_is_changed(backup):
    backup.inbox.rmdir()
    before = backup.configure("not even TOML").warehouse.read_bytes()
    assert "reproduces from 7 archived file(s): 4 final value(s)" in said(backup, "reproduce", "1")
    assert (backup.warehouse.read_bytes(), backup.working_database.exists()) == (before, False)

    with duckdb.connect(backup.warehouse) as connection:
        connection.execute("UPDATE audit.run_results SET downturn_lgd = downturn_lgd + 1e-8 WHERE product = 'loan'")
    result = backup.lgd("reproduce", "2")
    assert (result.returncode, "1 figure(s) differ" in result.stderr, "bank / loan" in result.stdout) == (1, True, True)

    sha256 = backup.value("SELECT DISTINCT sha256 FROM audit.run_inputs WHERE file_name = 'rates.csv'")
    (backup.archive / sha256[:2] / sha256).write_text(RATES.replace("0.05", "0.06"))
    result = backup.lgd("reproduce", "2")
    assert (result.returncode, f"rates.csv ({sha256})" in result.stderr) == (1, True)


def test_the_first_format_is_read_without_being_changed(trial, root):
    with duckdb.connect(trial.warehouse) as connection:
        connection.execute((root / "tests" / "warehouse" / "working" / "formats" / "0001.sql").read_text())
    before = trial.warehouse.read_bytes()
    assert re.search(r"old +published", said(trial, "runs"))
    assert "annual.csv" in said(trial, "explain", "bank", "loan")
    assert "Run `lgd refresh`" in trial.lgd("approve", "old", "--by", "A").stderr
    assert trial.warehouse.read_bytes() == before
    said(trial.refresh(), "approve", "old", "--by", "A")
    assert trial.value("SELECT downturn_lgd FROM marts.approved_downturn_lgd") == 0.5
    assert "(absent)" in said(trial, "diff", "approved", "latest")


FACETS = {
    "schema": facet_v2.schema_dataset.SchemaDatasetFacet,
    "version": facet_v2.dataset_version_dataset.DatasetVersionDatasetFacet,
    "columnLineage": facet_v2.column_lineage_dataset.ColumnLineageDatasetFacet,
    "outputStatistics": facet_v2.output_statistics_output_dataset.OutputStatisticsOutputDatasetFacet,
    "errorMessage": facet_v2.error_message_run.ErrorMessageRunFacet,
}


def as_the_client_writes(event):
    """Through OpenLineage's own classes, which are generated from its schema and refuse missing or unknown fields."""

    def facet(name, _producer, _schemaURL, **fields):  # noqa: N803
        if name == "schema":
            fields["fields"] = [facet_v2.schema_dataset.SchemaDatasetFacetFields(**one) for one in fields["fields"]]
        if name == "columnLineage":
            own = facet_v2.column_lineage_dataset
            fields["fields"] = {
                column: own.Fields([own.InputField(**one) for one in sources["inputFields"]])
                for column, sources in fields["fields"].items()
            }
        made = FACETS[name](**fields, producer=_producer)
        assert made._schemaURL == _schemaURL
        return made

    def part(kind, fields):
        return kind(
            **{
                key: {n: facet(n, **f) for n, f in value.items()} if key.lower().endswith("facets") else value
                for key, value in fields.items()
            }
        )

    made = event_v2.RunEvent(
        eventType=event_v2.RunState(event["eventType"]),
        eventTime=event["eventTime"],
        producer=event["producer"],
        run=part(event_v2.Run, event["run"]),
        job=part(event_v2.Job, event["job"]),
        inputs=[part(event_v2.InputDataset, one) for one in event["inputs"]],
        outputs=[part(event_v2.OutputDataset, one) for one in event["outputs"]],
    )
    return Serde.to_dict(made)


def test_each_run_has_its_open_lineage_events(project):
    ends = []
    for (run_id,) in project.rows("SELECT run_id FROM audit.runs ORDER BY started_at"):
        start, end = map(json.loads, project.lineage_of(run_id).read_text().splitlines())
        assert (start["eventType"], start["run"]["runId"]) == ("START", end["run"]["runId"])
        for event in (start, end):
            theirs = as_the_client_writes(event)
            assert (set(theirs), theirs["schemaURL"]) == (set(event), event["schemaURL"])
        ends.append(end)
    assert [end["eventType"] for end in ends] == ["COMPLETE", "FAIL", "COMPLETE"]
    assert sha256_of(project.inbox / "a.csv") in [
        one["facets"]["version"]["datasetVersion"] for one in ends[2]["inputs"]
    ]


def test_column_lineage_names_real_inputs_and_leads_from_the_result_to_the_files(project):
    columns = {str(one): one.column_names for one in (*BUILT_TABLES, *marts.VIEWS)}
    inputs = {str(asset.table): set(map(str, asset.inputs)) for asset in ASSETS}
    for relation, column, source, used in project.rows("FROM marts.column_lineage"):
        assert (column in columns[relation], used in columns[source]) == (True, True), (relation, column, source, used)
        assert source in inputs.get(relation, [source]), (relation, source)
    reached, waiting = set(), [("marts.downturn_lgd", "downturn_lgd")]
    while waiting:
        relation, column = waiting.pop()
        sources = set(column_sources.by_relation().get(relation, {}).get(column, ())) - reached
        assert relation.startswith("raw.") or column in column_sources.by_relation()[relation], (relation, column)
        reached, waiting = reached | sources, [*waiting, *sources]
    assert {("raw.cash_flows", "amount"), ("raw.annual_tables", "lgd"), ("raw.fred", "value")} <= reached
    shown = defs.resolve_asset_graph().get(AssetKey(["marts", "downturn_lgd"])).metadata["dagster/column_lineage"]
    assert shown.deps_by_column["downturn_lgd"][0].asset_key.path == ["core", "downturn_lgd"]


@pytest.mark.parametrize(
    ("column", "now", "excused"),
    [
        ("std_error", 0.200001, True),
        ("std_error", 0.2001, False),
        ("std_error", None, False),
        ("estimate", 0.200001, False),
    ],
)
def test_other_code_is_excused_only_the_rounding_of_standard_errors(column, now, excused):
    assert differences.is_rounding(differences.Difference((), column, 0.2, now)) == excused
