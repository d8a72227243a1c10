"""The process that keeps Dagster's record of `lgd refresh`."""

import os
import signal
import subprocess

import dagster as dg
import pytest

from pipelines.errors import InputError
from pipelines.orchestration import dagster_home, steps
from pipelines.orchestration.refresh import Follower, refresh
from pipelines.run.workspace import open_workspace
from warehouse.errors import WarehouseError

ANNUAL = "product,year,default_rate,lgd\nloan,2020,0.01,{}\n"


def refreshed(trial, follower=None, on_built=lambda what: None):
    with open_workspace(trial.warm(), offline=True) as workspace:
        workspace.on_built = on_built
        refresh(workspace, follower or Follower())


def failure_on_record(trial):
    with dg.DagsterInstance.from_config(str(trial.dagster_home)) as instance:
        [run] = instance.get_runs()
        [event] = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.STEP_FAILURE)
    assert run.is_failure
    return event.step_key, event.dagster_event.step_failure_data.error.message


def test_a_refusal_fails_its_step_with_the_same_words(trial):
    with pytest.raises(InputError) as caught:
        refreshed(trial.put("a.csv", ANNUAL.format("half")))
    step, message = failure_on_record(trial)
    assert (step, str(caught.value) in message) == ("tables", True)


def test_a_command_that_falls_silent_leaves_a_failed_run(trial):
    follower = Follower()
    follower.tell((trial, steps.outline(), "8a3e0c1e-5d1f-4b52-9f0e-3c6d2b7a4e19"))
    follower.close()
    step, message = failure_on_record(trial)
    assert (step, "killed before it finished" in message) == ("download", True)


def test_ctrl_c_shows_no_traceback_and_is_on_both_records(trial):
    """A terminal sends it to every process of the group."""
    trial.put("a.csv", ANNUAL.format(0.5))
    # Python acts on a signal that comes just before a sleep only when that sleep is over, so the sleeps are short.
    publish = "lambda *_: print() or [time.sleep(0.05) for _ in range(1200)]"
    wait = f"import time, warehouse.published.publishing as p; p.publish = {publish}"
    python, flag, main, *arguments = trial.warm().command("refresh", "--offline")
    with subprocess.Popen(
        [
            python,
            "-u",
            flag,
            f"import signal; signal.signal(2, signal.default_int_handler); {wait}; {main}",
            *arguments,
        ],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as command:
        command.stdout.readline()
        os.killpg(command.pid, signal.SIGINT)
        assert "Traceback" not in command.communicate(timeout=50)[1]
    assert command.returncode == 130
    step, message = failure_on_record(trial)
    assert (step, "The run was interrupted." in message) == ("publish", True)
    assert "The run was interrupted." in trial.lgd("runs").stdout


@pytest.mark.parametrize("text", ["storage:\n  nonsense: 1\n", "storage:\n  password: @hunter2\n"])
def test_nothing_is_published_if_dagster_cannot_begin_its_record(trial, text):
    (dagster_home.prepare(trial) / "dagster.yaml").write_text(text)
    with pytest.raises(WarehouseError, match=r"Dagster cannot open the storage .* not valid") as caught:
        refreshed(trial.put("a.csv", ANNUAL.format(0.5)))
    assert not trial.warehouse.exists()
    assert "hunter2" not in str(caught.value)


def test_a_damaged_history_of_dagsters_has_a_remedy_that_works(trial):
    (history := dagster_home.prepare(trial) / "history").mkdir()
    (history / "runs.db").write_bytes(bytes(4096))
    with pytest.raises(WarehouseError, match=r"Dagster's own history is damaged.*\.lgd/dagster/history"):
        refreshed(trial.put("a.csv", ANNUAL.format(0.5)))
    history.rename(trial.root / "old history")
    refreshed(trial)
    assert trial.value("SELECT long_run_lgd FROM marts.downturn_lgd") == 0.5


def test_a_record_that_ends_early_is_an_error_that_says_what_was_published(trial):
    follower = Follower()
    with pytest.raises(WarehouseError, match="The warehouse is published, but Dagster has no whole record"):
        refreshed(
            trial.put("a.csv", ANNUAL.format(0.5)),
            follower,
            lambda what: what == "published" and follower._process.kill(),
        )
    assert trial.value("SELECT long_run_lgd FROM marts.downturn_lgd") == 0.5
    assert not trial.stamp.exists()
