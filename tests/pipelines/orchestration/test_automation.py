"""The schedule's and the sensor's decisions, one tick at a time."""

import os
from datetime import timedelta

import dagster as dg
import pytest
from dagster._core.test_utils import create_run_for_test

from pipelines import clock, definitions
from pipelines.ingest import inbox
from pipelines.orchestration import automation, dagster_home, inbox_settling, own_runs
from pipelines.settings import Schedule
from tests.stand_ins.publishers import Fault
from warehouse.working.opening import write_lock


@pytest.fixture
def instance():
    with dg.instance_for_test() as instance:
        yield instance


@pytest.fixture
def tick(trial, instance, monkeypatch):
    """Asks the sensor after so many seconds. Returns its run request, or its reason for none."""
    sensor, now, cursor = automation.sensor(trial, trial.inbox, Schedule()), [0.0], [None]
    monkeypatch.setattr(automation, "_seconds", lambda: now[0])

    def tick(seconds=0):
        now[0] += seconds
        context = dg.build_sensor_context(instance=instance, cursor=cursor[0])
        result = sensor(context)
        cursor[0] = context.cursor
        return result.skip_message if isinstance(result, dg.SkipReason) else result

    return tick


def test_the_sensor_waits_for_a_file_to_finish_arriving(trial, tick):
    assert tick() == tick(100) == "Nothing has changed."
    for content in ("a", "ab", "abc"):
        trial.put("defaults.csv", content)
        assert "Waiting" in tick(100)
    assert "Waiting" in tick(59)
    assert tick(1).tags[automation.OFFLINE_TAG]
    assert tick(100) == "Nothing has changed."


def test_the_sensor_waits_for_a_stalled_transfer_and_ignores_hidden_files(trial, tick):
    trial.put("flows.csv.part", "a")
    tick()
    assert "flows.csv.part is still arriving" in tick(1000)
    (trial.inbox / "flows.csv.part").rename(trial.inbox / "flows.csv")
    tick()
    assert isinstance(tick(60), dg.RunRequest)
    trial.put("~$book.xlsx", "lock")
    assert tick(100) == "Nothing has changed."


def test_removals_and_settings_are_changes_too(trial, tick):
    keys = []
    for change in (lambda: trial.put("a.csv", "a"), (trial.inbox / "a.csv").unlink, lambda: trial.configure("# new")):
        change()
        tick()
        keys.append(tick(60).run_key)
    assert len(set(keys)) == 3


def test_a_run_waits_while_a_file_grows(trial, monkeypatch):
    pieces = ["a", "ab", "abc"]
    monkeypatch.setattr(inbox_settling.time, "sleep", lambda seconds: pieces and trial.put("x.csv", pieces.pop(0)))
    inbox_settling.wait_until_settled(trial, trial.inbox, 60, "unknown")
    assert pieces == []


def test_the_schedule_follows_the_publishers(trial, publishers, instance, monkeypatch):
    def runs(settings=None):
        schedule = automation.schedule(trial, settings or Schedule(), offline=False)
        return isinstance(schedule(dg.build_schedule_context(instance)), dg.RunRequest)

    trial.configure(publishers.settings("world_bank"))
    assert runs()
    trial.refresh(offline=False)
    assert not runs()
    assert runs(Schedule(cron="0 6 * * *"))
    with monkeypatch.context() as patch:
        later = clock.now() + timedelta(days=7)
        patch.setattr(clock, "now", lambda: later)
        assert runs()
    publishers.faults["world_bank"] = Fault(500)
    trial.refresh(offline=False)
    assert runs()
    trial.configure("[downloads]\nsources = []")
    assert not runs()
    trial.configure("slip = ")
    assert runs()
    trial.configure("[downloads]\nsources = []")
    os.utime(trial.warehouse, (0, 0))
    assert runs()


def test_a_query_of_a_database_is_sent_at_every_tick_and_when_it_is_new(trial, instance, tick):
    def scheduled(offline):
        schedule = automation.schedule(trial, Schedule(), offline=offline)
        return isinstance(schedule(dg.build_schedule_context(instance=instance)), dg.RunRequest)

    trial.configure("[downloads]\nsources = []").warehouse.touch()
    os.utime(trial.warehouse, (0, 0))
    assert not scheduled(offline=False)
    trial.put("q.lgd.sql", "-- connection: bank\nselect 1")
    assert scheduled(offline=False)
    assert not scheduled(offline=True)
    tick()
    assert automation.OFFLINE_TAG not in tick(60).tags


def test_a_killed_run_gives_up_its_place_in_the_queue(trial, instance):
    run = create_run_for_test(instance, status=dg.DagsterRunStatus.STARTED, tags=own_runs.tags(trial))
    with write_lock(trial.working_database):
        automation.close_dead_runs(instance, trial)
    assert not instance.get_run_by_id(run.run_id).is_finished
    automation.queue_keeper(trial)(dg.build_sensor_context(instance=instance))
    assert instance.get_run_by_id(run.run_id).is_failure


@pytest.mark.parametrize(
    ("text", "status"),
    [("", "STOPPED"), ("[schedule]\nenabled = true", "RUNNING"), ("[schedule]\nenabled = true\nslip = ", "RUNNING")],
)
def test_only_the_setting_switches_them_on_or_off(trial, monkeypatch, text, status):
    monkeypatch.setenv("LGD_PROJECT", str(trial.configure(text).root))
    defs = definitions._definitions()
    assert [one.default_status.value for one in (*defs.schedules, *defs.sensors)] == [status, status, "RUNNING"]


def test_a_passing_fault_is_retried_and_bad_input_is_not(trial, moodys_file, monkeypatch):
    def flaky(*arguments):
        calls.append(1)
        if len(calls) == 1:
            raise OSError("Stale file handle")
        return survey(*arguments)

    calls, survey = [], inbox.survey
    monkeypatch.setattr(inbox, "survey", flaky)
    monkeypatch.setattr(definitions, "_RETRY", dg.RetryPolicy(max_retries=2))
    monkeypatch.setenv("LGD_PROJECT", str(trial.configure("[downloads]\nsources = []").root))
    job = definitions._definitions().resolve_job_def("refresh")
    files = [dg.AssetKey(["raw", "downloads"]), dg.AssetKey(["raw", "files"])]
    assert job.execute_in_process(asset_selection=files).success
    trial.put("empty.csv", "")
    assert not job.execute_in_process(asset_selection=files, raise_on_error=False).success
    assert len(calls) == 3


def test_dagster_backfills_by_quarter(trial, publishers, monkeypatch):
    monkeypatch.setenv("LGD_PROJECT", str(trial.configure(publishers.settings("ffiec")).root))
    job = definitions.defs.resolve_job_def("backfill_call_reports")
    assert job.execute_in_process(partition_key="2009Q3").success
    assert not job.execute_in_process(partition_key="2005Q3", raise_on_error=False).success
    assert trial.refresh().value("SELECT DISTINCT quarter_end::TEXT FROM marts.bank_filings") == "2009-09-30"


def test_an_untouched_instance_file_is_brought_up_to_date_and_an_edited_one_kept(trial):
    settings = dagster_home.prepare(trial) / "dagster.yaml"
    first_release = settings.read_text().partition("# One run at a time")[0]
    for text, is_current in ((first_release, True), (first_release + "# mine\n", False)):
        settings.write_text(text)
        dagster_home.prepare(trial)
        assert ("max_concurrent_runs" in settings.read_text()) == is_current
