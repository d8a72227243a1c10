"""SIGKILL at seeded points of the real command."""

import random
import subprocess
import time

import dagster as dg
import pytest

from pipelines.assets.all_tables import ASSETS

ANNUAL = "product,year,default_rate,lgd\nloan,2020,0.01,{}\n"
# One figure from each end of the graph and from the record, which agree in a whole warehouse.
STATE = """
    SELECT (SELECT lgd FROM raw.annual_tables), (SELECT long_run_lgd FROM marts.downturn_lgd),
        (SELECT arg_max(long_run_lgd, published_at) FROM marts.downturn_lgd_history)
"""


def state(trial):
    [figures] = trial.rows(STATE)
    assert figures == pytest.approx([figures[0]] * 3)
    return figures[0]


def killed(trial, wait):
    with subprocess.Popen(
        trial.command("refresh", "--offline"), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as run:
        wait(run)
        run.kill()
    return run.returncode


def after_tables(count, pause):
    def wait(run):
        for _ in range(count):
            assert run.stderr.readline().startswith(b"[")
        time.sleep(pause)

    return wait


def while_publishing(trial, moment, pause):
    candidate = trial.working_database.with_name("candidate.duckdb")

    def wait(run):
        after_tables(len(ASSETS), 0)(run)
        for wanted in (True, False)[: 1 + (moment == "renamed")]:
            while candidate.exists() != wanted and run.poll() is None:
                time.sleep(0.001)
        time.sleep(pause)

    return wait


def test_the_warehouse_is_old_or_new_and_the_next_refresh_succeeds(trial):
    seeded = random.Random(6)
    # Early points cost less, so they lie closer together.
    points = [after_tables(0, seeded.uniform(0.5, 4)) for _ in range(5)]
    points += [after_tables(1 + int(len(ASSETS) * (at / 20) ** 2), seeded.uniform(0, 0.1)) for at in range(20)]
    points += [while_publishing(trial, "copying", seeded.uniform(0, most)) for most in (0.01, 0.3, 0.6)]
    points += [while_publishing(trial, "renamed", seeded.uniform(0, most)) for most in (0.005, 0.1)]
    old, outcomes = state(trial.put("a.csv", ANNUAL.format(0.1)).refresh()), []
    for number, point in enumerate(points):
        new = round(0.2 + number / 100, 2)
        assert killed(trial.put("a.csv", ANNUAL.format(new)), point) == -9
        outcomes.append({old: "old", new: "new"}[state(trial)])
        if number < len(points) - 1:
            old = state(trial.refresh())
            assert old == new
    assert (outcomes[:26], outcomes[-2:]) == (["old"] * 26, ["new"] * 2)
    assert trial.lgd("refresh", "--offline").returncode == 0
    assert trial.value("SELECT count(*) FROM audit.runs WHERE error LIKE '%interrupted%'") >= 21
    assert trial.value("SELECT count(*) = max(run_number) FROM audit.runs WHERE status = 'published'")
    with dg.DagsterInstance.from_config(str(trial.dagster_home)) as instance:
        assert {run.status.value for run in instance.get_runs()} == {"SUCCESS", "FAILURE"}
    assert not list(trial.journal.glob("*.json"))
