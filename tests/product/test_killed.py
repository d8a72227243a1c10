"""SIGKILL at seeded points of the real command."""

import random
import signal
import time

import dagster as dg
import pytest

from pipelines.assets.all_tables import ASSETS
from tests.stand_ins import forks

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


def killed(trial, tables, pause, candidate_states=()):
    """After so many tables, then each of these states of the file that is being published, and then a pause."""
    log, candidate = trial.root / "log", trial.working_database.with_name("candidate.duckdb")
    log.write_bytes(b"")
    run = forks.start(["refresh", "--offline", "--verbose", "--project", trial.root], log, log)
    while log.read_bytes().count(b"\n") < tables and run.is_alive():
        time.sleep(0.005)
    for wanted in candidate_states:
        while candidate.exists() != wanted and run.is_alive():
            time.sleep(0.001)
    time.sleep(pause)
    run.kill()
    run.join()
    assert run.exitcode == -signal.SIGKILL, log.read_text()


def test_the_warehouse_is_old_or_new_and_the_next_refresh_succeeds(trial):
    seeded = random.Random(6)
    # Early points cost less, so they lie closer together.
    points = [(0, seeded.uniform(0, 0.5)) for _ in range(5)]
    points += [(1 + int(len(ASSETS) * (at / 20) ** 2), seeded.uniform(0, 0.05)) for at in range(20)]
    points += [(len(ASSETS), seeded.uniform(0, most), [True]) for most in (0.01, 0.3, 0.6)]
    points += [(len(ASSETS), seeded.uniform(0, most), [True, False]) for most in (0.005, 0.05)]
    old, outcomes = state(trial.put("a.csv", ANNUAL.format(0.1)).refresh()), []
    for number, point in enumerate(points):
        new = round(0.2 + number / 100, 2)
        killed(trial.put("a.csv", ANNUAL.format(new)), *point)
        outcomes.append({old: "old", new: "new"}[state(trial)])
        if number < len(points) - 1:
            old = state(trial.refresh_again())
            assert old == new
    assert (outcomes[:26], outcomes[-2:]) == (["old"] * 26, ["new"] * 2)
    assert trial.lgd("refresh", "--offline").returncode == 0
    assert trial.value("SELECT count(*) FROM audit.runs WHERE error LIKE '%interrupted%'") >= 21
    assert trial.value("SELECT count(*) = max(run_number) FROM audit.runs WHERE status = 'published'")
    with dg.DagsterInstance.from_config(str(trial.dagster_home)) as instance:
        assert {run.status.value for run in instance.get_runs()} == {"SUCCESS", "FAILURE"}
    assert not list(trial.journal.glob("*.json"))
