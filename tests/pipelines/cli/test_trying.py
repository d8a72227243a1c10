"""`lgd try`, against worked cases and against refreshes with the same settings."""

import csv
import io
import json
import shutil
import subprocess
import sys
from datetime import date

import duckdb
import pytest
from typer.testing import CliRunner

from pipelines import cli, versions
from pipelines.run import replay
from warehouse.working.opening import write_lock

SETTINGS = """
[workout]
discount_rate = 0.0
[segments.bank.cards]
asset_class = "other_retail"
[segments.bank.loans]
margin_a = 0.0
"""
# Each default lasts 365 days. Those of loans have a rate of their own.
DEFAULTS = """facility_id,product,default_date,ead,discount_rate
1,cards,2017-01-01,100,
2,cards,2018-01-01,100,
3,loans,2017-01-01,100,0.25
4,loans,2018-01-01,100,0.25
"""
FLOWS = """facility_id,date,kind,amount
1,2018-01-01,recovery,55
2,2019-01-01,recovery,33
3,2018-01-01,recovery,50
4,2019-01-01,recovery,75
"""
EXPOSURES = "product,ead,pd\ncards,1000,0.02\nloans,5000,0.01\n"
# It is 75 days late at worst.
TAPE = """facility_id,portfolio,product,date,balance,days_past_due,payment,write_off
9,cars,auto,2018-01-31,100,0,0,0
9,cars,auto,2018-02-28,100,45,0,0
9,cars,auto,2018-03-31,100,75,0,0
9,cars,auto,2018-04-30,0,0,100,0
"""
FIGURES = ("long_run_lgd", "downturn_lgd", "lower", "upper", "method", "binding_rule", "verdict", "rwa")


def run(project, *arguments):
    return CliRunner().invoke(cli.app, ["try", *arguments, "--project", str(project.root)])


def said(project, *arguments):
    result = run(project, *arguments)
    assert result.exit_code == 0, result.output
    return " ".join(result.stdout.split())


def tried(project, *arguments):
    result = run(project, *arguments, "--format", "json")
    assert result.exit_code == 0, result.output
    return {row["product"]: row for row in json.loads(result.stdout)}


def published(project):
    names = ", ".join(f"capital.{name}" if name == "rwa" else f"final.{name}" for name in FIGURES)
    query = f"SELECT product, {names} FROM marts.downturn_lgd final LEFT JOIN marts.capital USING (portfolio, product)"
    return {(row[0], name): value for row in project.rows(query) for name, value in zip(FIGURES, row[1:], strict=True)}


def side(rows, which):
    present = (row for row in rows.values() if row[f"{which}_lgd_basis"])
    return {(row["product"], name): row[f"{which}_{name}"] for row in present for name in FIGURES}


def contents(project):
    return {path: path.read_bytes() for path in project.root.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def bank(new_trial, moodys_file):
    trial = new_trial().configure(SETTINGS).put("d.csv", DEFAULTS).put("f.csv", FLOWS).put("e.csv", EXPOSURES)
    return trial.put("tape.csv", TAPE).put("m.csv", moodys_file).refresh()


@pytest.fixture
def copy(bank, trial):
    shutil.copytree(bank.root, trial.root, dirs_exist_ok=True)
    return trial


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["regime=eba", "edition=2"], f'edition = 2\n{SETTINGS}[downturn]\nregime = "eba"'),
        (
            ["discount_rate=", "snapshots.default_days=61", 'segments."bank".cards.asset_class=corporate'],
            SETTINGS.replace("discount_rate = 0.0", "[snapshots]\ndefault_days = 61").replace(
                "other_retail", "corporate"
            ),
        ),
    ],
)
def test_it_gives_what_a_refresh_gives_and_changes_no_byte(copy, arguments, text):
    before, values = contents(copy), published(copy)
    rows = tried(copy, *arguments)
    assert contents(copy) == before
    assert side(rows, "published") == values
    assert side(rows, "tried") == published(copy.configure(text).refresh())
    assert side(rows, "tried") != values


def test_a_flat_rate_moves_only_the_defaults_without_their_own(bank):
    result = run(bank, "workout.discount_rate=0.1", "--format", "csv", "--verbose")
    rows = {row["product"]: row for row in csv.DictReader(io.StringIO(result.stdout))}
    # 1 - (55 + 33) / 200, and then 1 - (50 + 30) / 200.
    found = [float(rows["cards"][name]) for name in ("published_long_run_lgd", "tried_long_run_lgd")]
    assert (*found, float(rows["cards"]["long_run_lgd_change"])) == pytest.approx((0.56, 0.60, 0.04))
    assert [rows[name]["status"] for name in ("cards", "loans")] == ["moved", "same"]
    assert "raw.cash_flows: 4 rows, unchanged" in result.stderr
    assert "core.realized_lgd: 4 rows\n" in result.stderr


def test_the_table_puts_own_segments_first_and_leaves_out_benchmarks_that_stay(copy):
    copy.configure(SETTINGS + "benchmark = true").refresh()
    shown = said(copy, "discount_rate=0.1")
    assert "bank cards workout published 56.00%" in shown
    assert "tried 60.00%" in shown
    assert "change +4.00 points" in shown
    assert ("loans" in shown, "Notes" in shown) == (False, False)
    shown = said(copy, "regime=eba")
    assert shown.index("moodys") < shown.index("Benchmarks that move") < shown.index("bank loans")
    assert "The data support no estimate" in shown.partition("New warnings that need action")[2]


def test_it_says_when_nothing_moved_as_of_the_runs_date(trial):
    trial.put("d.csv", DEFAULTS.replace("100,\n", "100,0.1\n")).put("f.csv", FLOWS).refresh(date(2018, 6, 30))
    shown = said(trial, "discount_rate=0.07")
    assert "Nothing moved" in shown
    assert "only to defaults that have no discount_rate of their own" in shown
    assert "New warnings" not in shown


def test_segments_appear_and_vanish(copy):
    assert "cars auto workout appears" in said(copy, "default_days=61")
    copy.configure(SETTINGS + "[snapshots]\ndefault_days = 61").refresh()
    gone = tried(copy, "default_days=")["auto"]
    assert (gone["status"], gone["tried_downturn_lgd"], gone["downturn_lgd_change"]) == ("vanishes", None, None)


def test_a_key_of_downturn_reaches_every_segment_that_did_not_set_its_own(bank):
    """The record shows 0 for both cards and loans, and only loans said so itself."""
    changes = {name: row["downturn_lgd_change"] for name, row in tried(bank, "margin_a=0.02").items()}
    assert changes == pytest.approx({"cards": 0.02, "loans": 0, "corporate_bonds": 0.02})


def test_it_starts_from_the_run_and_says_what_has_changed_since(copy, monkeypatch):
    copy.configure("[workout]\ndiscount_rate = 0.5").put("f.csv", FLOWS.replace("55", "5"))
    monkeypatch.setattr(versions, "code_version", lambda: "another")
    shown = said(copy, "margin_a=0.02")
    assert "tried 56.00%" in shown
    assert "lgd.toml has changed since the run" in shown
    assert "margin_a of bank.cards, bank.loans equals that of [downturn], and is taken as inherited" in shown
    assert "in 1 file(s), such as f.csv" in shown
    assert "The code is not the run's" in shown


def test_a_verdict_that_the_run_lacks_has_not_moved(copy):
    with duckdb.connect(copy.warehouse) as connection:
        connection.execute("UPDATE audit.run_results SET verdict = NULL")
    shown = said(copy, "regime=basel")
    assert ("Nothing moved" in shown, "gave no verdicts" in shown) == (True, True)


def test_a_file_that_the_run_did_not_recognise_is_named(copy):
    copy.put("odd.csv", "a,b\n1,2\n").refresh()
    shown = said(copy, "inputs.date_order=day_first")
    assert "The run did not recognise 1 file(s), such as odd.csv" in shown
    assert "The inbox" not in shown


@pytest.mark.parametrize("fault", ["damaged", "written meanwhile"])
def test_working_files_that_cannot_be_trusted_are_not_used(copy, monkeypatch, fault):
    if fault == "damaged":
        for path in (copy.working_database, *copy.pieces.rglob("*.*")):
            if path.is_file():
                path.write_bytes(b"x" * path.stat().st_size)
    else:
        monkeypatch.setattr(replay, "copy_database", lambda source, to: (shutil.copyfile(source, to), source.touch()))
    before = contents(copy)
    result = run(copy, "discount_rate=0.1", "--verbose")
    assert ("60.00%" in result.stdout, "unchanged" in result.stderr) == (True, False)
    assert contents(copy) == before


def test_it_needs_neither_dagster_nor_the_lock(bank):
    command = bank.command("try", "regime=basel")
    with write_lock(bank.working_database):
        result = subprocess.run([sys.executable, "-X", "importtime", *command[1:]], capture_output=True, check=True)
    assert b"These are the settings of the published run" in result.stdout
    assert b" dagster" not in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["regime"], "'regime' is not KEY=VALUE"),
        (["downturn..regime=eba"], "is not KEY=VALUE"),
        (["regim=eba"], "regim is not a setting. Did you mean downturn.regime?"),
        (["regime=ebaa"], "downturn.regime is 'ebaa', and should be 'basel'"),
        (["discount_rate=7"], "Write a fraction: 5% is 0.05."),
        (["discount_rate=7%"], "Write a fraction without quotes"),
        (["drivers=[us_gdp]"], "The shell removes quotes"),
        (["regime=eba", "downturn.regime=us"], "downturn.regime is given twice"),
        (["edition.number=2"], "Did you mean edition?"),
        (["workout=1"], "workout is a section"),
        (["discount_rat="], "cannot be unset. Did you mean workout.discount_rate?"),
        (["segments.bank.cards.margin_a="], "is not set in the published run"),
        (["segments.bank.cards.override=0.5"], "needs a reason"),
        (["segments.bank.card.maturity=2"], "[segments.bank.card] names no segment. Did you mean bank.cards?"),
        (["downloads.sources=[]"], "downloads.sources cannot be tried"),
    ],
)
def test_a_bad_key_or_value_is_wrong_usage(bank, arguments, message):
    result = run(bank, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert "lgd.toml" not in result.stderr


def test_it_needs_a_published_run_and_its_archive(copy, new_trial):
    shutil.rmtree(copy.archive)
    for project, message in ((new_trial(), "Run `lgd refresh`"), (copy, "Restore archive/ from a backup")):
        result = run(project, "regime=eba")
        assert (result.exit_code, message in result.stderr) == (1, True)
