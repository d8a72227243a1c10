"""Small projects as databases, engines and spreadsheets export them, each with what a refresh must do.

A whole refresh of each would take a minute. So each is read, and those that give the same rows share the later steps.
"""

import csv
import re
import shutil
from pathlib import Path
from unittest import mock

import polars as pl
import pytest

from pipelines.assets.all_tables import ASSETS
from pipelines.errors import InputError
from pipelines.ingest import settings_file
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.sources import READERS
from pipelines.run.workspace import open_workspace
from warehouse.tables import Relation

EXPORTS = Path(__file__).parents[2] / "reference" / "exports"
with (EXPORTS / "expected.csv").open(encoding="utf-8") as file:
    CASES = {row["case"]: row for row in csv.DictReader(file)}
WORKOUTS = {"files", "defaults", "cash_flows", "cash_flow_files", "derived_flows", "realized_lgd"}
WORKOUTS |= {"snapshots", "snapshot_files", "snapshot_defaults", "snapshot_flows", "portfolios_with_flows"}
OUTCOMES = {}


def as_read(trial):
    """All that the later steps depend on, and the readers' warnings."""
    settings = settings_file.load(trial.settings_file)
    files, read = trial.survey(Reading(settings.inputs, (warnings := []).append))
    used = [reader for reader in READERS if reader.name in files["readers"].str.split(", ").explode()]
    tables = map(read, used)
    rows = [(own["file_name"].n_unique(), own.select(pl.exclude("file_name", "part", "line")).rows()) for own in tables]
    return repr((rows, settings.workout)), warnings


def computed(trial, query):
    """The query's value, and the warnings."""
    if "marts.realized_lgd" not in query:
        return trial.refresh().value(query), [trial.warnings()]
    with (
        mock.patch.object(Relation, "comment_statements", return_value=[]),
        mock.patch("warehouse.working.checks.failures", return_value={}),
        open_workspace(trial.warm(), offline=True) as workspace,
    ):
        built = [workspace.build(asset) for asset in ASSETS if asset.table.name in WORKOUTS]
        [value] = workspace.working.connection.execute(query.replace("marts.", "core.")).fetchone()
    return value, [warning for one in built for warning in one.warnings]


@pytest.mark.parametrize("name", CASES)
def test_a_refresh_does_what_it_must(trial, name):
    case = CASES[name]
    query = case["query"] or "select avg(lgd) from marts.realized_lgd"
    shutil.copytree(EXPORTS / name, trial.root, dirs_exist_ok=True)
    try:
        rows, said = as_read(trial)
        if (rows, query) not in OUTCOMES:
            OUTCOMES[rows, query] = computed(trial, query)
        value, later = OUTCOMES[rows, query]
        said, allowed = said + later, case["must"] != "refuse"
    except InputError as error:
        value, said, allowed = "refused", [str(error)], "refuse" in case["must"]
    assert allowed, said
    if case["value"] and value != "refused":
        assert value == pytest.approx(float(case["value"]), abs=1e-5)
    else:
        assert re.search(case["message_matches"], "\n".join(said), re.IGNORECASE)
