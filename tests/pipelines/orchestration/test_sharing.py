"""The project beside other teams: in their Dagster instance, and merged with their definitions."""

import dagster as dg
import pytest
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin
from dagster._core.test_utils import create_run_for_test

from pipelines import definitions
from pipelines.orchestration import automation, dagster_home
from pipelines.settings import Schedule

STARTED = dg.DagsterRunStatus.STARTED
OUR_LOCATION = {".dagster/repository": "__repository__@downturn_lgd"}
ANOTHER_PROJECT = {"lgd/project": "/srv/another", **OUR_LOCATION}


@pytest.fixture
def defs(trial, monkeypatch):
    monkeypatch.setenv("LGD_PROJECT", str(trial.root))
    return definitions._definitions()


def failed_by_the_sensor(instance, trial, *each_runs_tags):
    runs = [create_run_for_test(instance, job_name="refresh", status=STARTED, tags=tags) for tags in each_runs_tags]
    automation.queue_keeper(trial)(dg.build_sensor_context(instance=instance))
    return [instance.get_run_by_id(run.run_id).is_failure for run in runs]


def test_in_a_shared_instance_only_this_projects_runs_count(trial, defs):
    ours = [defs.resolve_job_def(name).run_tags for name in ("refresh", "backfill_call_reports")]
    with dg.instance_for_test() as instance:
        found = failed_by_the_sensor(instance, trial, {}, OUR_LOCATION, ANOTHER_PROJECT, *ours)
        assert found == [False, False, False, True, True]
        origin = RemoteJobOrigin(RemoteRepositoryOrigin(RegisteredCodeLocationOrigin("theirs"), "theirs"), "refresh")
        create_run_for_test(instance, job_name="refresh", status=dg.DagsterRunStatus.QUEUED, remote_job_origin=origin)
        schedule = automation.schedule(trial, Schedule(), offline=True)
        assert isinstance(schedule(dg.build_schedule_context(instance)), dg.RunRequest)


@pytest.mark.parametrize("names_a_storage", [False, True])
def test_in_its_own_instance_so_do_the_untagged_runs_of_its_location(trial, names_a_storage):
    """Where the storage is the folder's own, a run under another path is from before the project was moved."""
    home = dagster_home.prepare(trial)
    if names_a_storage:
        with (home / "dagster.yaml").open("a") as file:
            file.write(f"storage:\n  sqlite:\n    base_dir: {trial.root / 'shared'}\n")
    with dg.DagsterInstance.from_config(str(home)) as instance:
        found = failed_by_the_sensor(instance, trial, {}, OUR_LOCATION, ANOTHER_PROJECT)
    assert found == [False, True, not names_a_storage]


@pytest.mark.parametrize("executor", [None, dg.multiprocess_executor.configured({"max_concurrent": 3}, name="theirs")])
def test_merged_definitions_leave_the_users_jobs_and_assets_alone(defs, executor):
    @dg.asset(deps=[["marts", "downturn_lgd"]], required_resource_keys={"workspace"})
    def provisions():
        pass

    job = dg.define_asset_job("nightly", [provisions])
    theirs = dg.Definitions(assets=[provisions], jobs=[job], resources={"workspace": "theirs"}, executor=executor)
    merged = dg.Definitions.merge(defs, theirs)
    assert merged.resolve_job_def("nightly").executor_def.name == (
        "theirs" if executor else "multi_or_in_process_executor"
    )
    refresh = merged.resolve_job_def("refresh")
    assert refresh.executor_def.name == "in_process"
    assert provisions.key not in refresh.asset_layer.executable_asset_keys
