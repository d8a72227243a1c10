"""This machine's worker processes, when they or the command are killed."""

import signal
import subprocess
import sys
from concurrent.futures import BrokenExecutor

import polars as pl
import psutil
import pytest

from pipelines.compute.workers import Workers
from pipelines.errors import described
from pipelines.settings import Compute
from warehouse.working.pieces import Store

BUSY = """
from pipelines.compute.workers import Workers
from pipelines.settings import Compute
# An unbuffered print writes its newline separately, so two workers' ids could run together.
task = "import os, time; os.write(1, f'{os.getpid()}{os.linesep}'.encode()); time.sleep(100)"
Workers(None, Compute()).each_shard(exec, [task] * 8)
"""

pytestmark = pytest.mark.skipif(pl.thread_pool_size() < 2, reason="one core gets no worker processes")


def test_a_killed_worker_is_explained_and_the_next_tasks_get_new_ones(tmp_path):
    workers = Workers(Store(tmp_path), Compute())
    with pytest.raises(BrokenExecutor) as caught:
        workers.each_shard(signal.raise_signal, [signal.SIGKILL] * 8)
    assert "[compute] memory_gigabytes" in described(caught.value)
    assert workers.each_shard(abs, range(-8, 0)) == [8, 7, 6, 5, 4, 3, 2, 1]


def test_workers_end_with_a_command_that_is_killed():
    with subprocess.Popen([sys.executable, "-c", BUSY], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as command:
        workers = [psutil.Process(int(command.stdout.readline())) for _ in range(2)]
        command.kill()
        # Its output ends only when every process that shares it has.
        command.communicate(timeout=30)
    _, left = psutil.wait_procs(workers, timeout=1)
    assert all(one.status() == psutil.STATUS_ZOMBIE for one in left)
