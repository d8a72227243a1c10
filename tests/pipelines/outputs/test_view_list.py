"""The views by subject, in `lgd sql` and in the data dictionary."""

import json
import re

import duckdb
import pytest
from typer.testing import CliRunner

from pipelines import cli
from warehouse.catalogue import dictionary, marts
from warehouse.catalogue.subjects import SUBJECTS

NAMES = [name for summaries in SUBJECTS.values() for name in summaries]


def listing(trial, views, *arguments, columns=80):
    with duckdb.connect(trial.warehouse) as connection:
        connection.execute("CREATE SCHEMA marts")
        for name in views:
            connection.execute(f"CREATE VIEW marts.{name} AS SELECT 1; COMMENT ON VIEW marts.{name} IS 'Of {name}.'")
    result = CliRunner().invoke(
        cli.app, ["sql", *arguments, "--project", str(trial.root)], env={"COLUMNS": str(columns)}
    )
    assert result.exit_code == 0, result.output
    return result.stdout


def test_every_view_has_one_subject_and_ten_come_first():
    assert sorted(NAMES) == sorted(view.name for view in marts.VIEWS)
    assert len(next(iter(SUBJECTS.values()))) == 10


def test_the_dictionary_has_the_views_in_that_order():
    assert re.findall(r"(?m)^### marts\.(\w+)", dictionary.render()) == NAMES


def test_each_view_takes_one_line_of_80_columns(trial):
    lines = listing(trial, sorted(NAMES)).splitlines()
    assert [line.split()[0] for line in lines if line.startswith(" ")] == [f"marts.{name}" for name in NAMES]
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize("columns", [40, 64])
def test_a_narrow_terminal_loses_no_word(trial, columns):
    shown = listing(trial, NAMES, columns=columns)
    assert max(map(len, shown.splitlines())) <= columns
    assert all(summary in " ".join(shown.split()) for own in SUBJECTS.values() for summary in own.values())


def test_a_warehouse_of_another_release_lists_just_its_own_views(trial):
    rows = json.loads(listing(trial, ["added_later", "capital", "downturn_lgd"], "--format", "json"))
    assert list(rows[0]) == ["view", "comment", "subject", "summary"]
    assert [(row["view"], row["comment"], row["subject"]) for row in rows] == [
        ("marts.downturn_lgd", "Of downturn_lgd.", "Start here"),
        ("marts.capital", "Of capital.", "Start here"),
        ("marts.added_later", "Of added_later.", "Other views"),
    ]
