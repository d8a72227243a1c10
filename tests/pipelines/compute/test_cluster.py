"""A real scheduler and two worker processes. The tests run in order, and the later ones have fewer workers."""

import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from importlib import import_module
from unittest import mock

import pytest

from pipelines import versions
from pipelines.compute import shards
from pipelines.compute.cluster import Cluster
from pipelines.compute.scheduler import Scheduler
from pipelines.errors import ClusterError
from pipelines.settings import Compute
from tests.stand_ins import banks, s3
from tests.stand_ins.dask_cluster import DaskCluster
from warehouse.working.pieces import Store

CHECKSUMS = "SELECT table_name, row_count, data_version FROM audit.table_versions ORDER BY ALL"


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with mock.patch.dict(os.environ, s3.ENVIRONMENT), closing(DaskCluster(tmp_path_factory.mktemp("dask"))) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def local(new_trial):
    with mock.patch.multiple(shards, DEFAULTS_A_SHARD=400, FLOWS_A_SHARD=4000):
        yield banks.fill(new_trial()).refresh()


def on(dask, trial, more=""):
    return banks.fill(trial).configure(f'{banks.SETTINGS}[compute]\nscheduler = "{dask.address}"\n{more}')


def cluster(tmp_path, **settings):
    return closing(Cluster(Store(tmp_path / ".lgd" / "pieces"), Compute(**settings)))


def test_two_workers_give_the_local_results_to_the_last_bit(dask, local, trial, tmp_path):
    (tmp_path / "another project's").touch()
    dask.client.get_task_stream()
    on(dask, trial, f'shared_storage = "{tmp_path}"').refresh()
    assert trial.rows(CHECKSUMS) == local.rows(CHECKSUMS)
    assert trial.warnings() == local.warnings()
    done = [(task["key"].partition("-")[0], task["worker"]) for task in dask.client.get_task_stream()]
    assert {name for name, _ in done} >= {"screened", "passed", "finish", "computed", "reviewed"}
    assert len({worker for name, worker in done if name == "passed"}) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["another project's"]


def test_an_object_store_gives_the_same_and_is_left_as_it_was(dask, local, trial, tmp_path):
    if not (program := os.environ.get("LGD_TEST_SEAWEEDFS")):
        pytest.skip("LGD_TEST_SEAWEEDFS does not name SeaweedFS's program")
    with closing(s3.S3(program, tmp_path)) as server:
        server.put("another project's")
        on(dask, trial, f'shared_storage = "{server.address}"').refresh()
        assert trial.rows(CHECKSUMS) == local.rows(CHECKSUMS)
        assert server.names() == ["another project's"]
        with (
            cluster(
                tmp_path, scheduler=dask.address, shared_storage=server.address.replace("bucket", "absent")
            ) as lost,
            pytest.raises(ClusterError, match="Cannot write to s3://absent"),
        ):
            lost.each(abs, [-1])


def test_an_error_in_the_data_comes_back_with_its_place(dask, trial):
    trial.put("d.csv", "facility_id,product,default_date,ead,ltv\n1,loan,2020-01-01,100,high\n")
    trial.put("f.csv", "facility_id,date,kind,amount\n1,2020-01-01,recovery,5\n")
    trial.configure(f'[prediction]\nnumbers = ["ltv"]\n[compute]\nscheduler = "{dask.address}"')
    assert trial.refusal().startswith("d.csv, line 2, column ltv: 'high' is not a number")


def test_a_worker_with_other_code_is_refused(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(versions, "code_version", lambda: "0123456789ab")
    with (
        cluster(tmp_path, scheduler=dask.address) as workers,
        pytest.raises(ClusterError, match="machine 0123456789ab"),
    ):
        workers.each(abs, [-1])


def test_a_worker_without_the_code_says_so_and_lives(dask, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def same(value):\n    return value\n")
    monkeypatch.syspath_prepend(tmp_path)
    with cluster(tmp_path, scheduler=dask.address) as workers, pytest.raises(ClusterError, match="lacks this release"):
        workers.each(import_module("only_here").same, [1, 2])
    assert [worker.poll() for worker in dask.workers.values()] == [None, None]


def test_a_worker_that_does_not_see_the_shared_files_is_refused(dask, tmp_path):
    with cluster(tmp_path, scheduler=dask.address) as workers:
        assert workers.each(abs, [-1, -2]) == [1, 2]
        workers.store.remove("")
        with pytest.raises(ClusterError, match="cannot see the files"):
            workers.each(abs, [-1])


def test_a_worker_that_is_killed_at_work_changes_nothing(dask, local, trial):
    victim = dask.workers["second"]
    with ThreadPoolExecutor(1) as pool:
        refresh = pool.submit(on(dask, trial).refresh)
        # Stopped, it cannot finish between being seen at work and being killed.
        while not refresh.done():
            victim.send_signal(signal.SIGSTOP)
            if any(name.startswith("passed") for name in dask.held_by("second")):
                victim.kill()
                break
            victim.send_signal(signal.SIGCONT)
            time.sleep(0.02)
        refresh.result()
    assert victim.wait(5) == -signal.SIGKILL
    assert trial.rows(CHECKSUMS) == local.rows(CHECKSUMS)


def test_without_a_worker_the_refresh_gives_up(dask, tmp_path):
    for worker in dask.workers.values():
        worker.kill()
    with (
        cluster(tmp_path, scheduler=dask.address, wait_seconds=1.0) as workers,
        pytest.raises(ClusterError, match="no worker for 1 seconds"),
    ):
        workers.each(abs, [-1])


def test_a_scheduler_that_falls_silent_is_given_up(dask, tmp_path):
    with closing(Scheduler(dask.address, 1.0)) as scheduler:
        dask.scheduler.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(TimeoutError, match="no answer within 1 seconds"):
                scheduler.run("abs", [partial(abs, -1)])
            with pytest.raises(ClusterError, match="Cannot reach"):
                Scheduler(dask.address, 0.5)
        finally:
            dask.scheduler.send_signal(signal.SIGCONT)


def test_without_a_scheduler_nothing_is_published(trial):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        trial.put("d.csv", "facility_id,product,default_date,ead\n1,loan,2020-01-01,100\n")
        with pytest.raises(ClusterError, match=f"Cannot reach the Dask scheduler at {address}"):
            trial.configure(f'[compute]\nscheduler = "{address}"\nwait_seconds = 0.5').refresh()
    assert not trial.warehouse.exists()
