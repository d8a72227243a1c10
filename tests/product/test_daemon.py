"""`lgd daemon`, with Dagster's real scheduler, sensor loop, queue and run launcher."""

import os
import signal
import socket
import subprocess
import time
from itertools import pairwise

import dagster as dg

from pipelines.orchestration.dagster_runs import UNCHANGED_TAG


def wait_for(condition, daemon, log):
    deadline = time.monotonic() + 420
    while not (found := condition()):
        assert daemon.poll() is None, log.read_text()
        assert time.monotonic() < deadline, log.read_text()
        time.sleep(1)
    return found


def test_the_schedule_and_the_sensor_start_runs_one_at_a_time(trial, publishers, moodys_file, tmp_path):
    schedule = '[schedule]\nenabled = true\ncron = "* * * * *"\nsettle_seconds = 2\n'
    trial.configure(schedule + publishers.settings("fred")).put("moodys.csv", moodys_file)
    log = tmp_path / "daemon.log"
    with (
        log.open("w") as output,
        subprocess.Popen(trial.command("daemon"), stdout=output, stderr=output, start_new_session=True) as daemon,
    ):
        try:
            wait_for(lambda: "Instance is configured" in log.read_text(), daemon, log)
            assert "running already" in trial.lgd("daemon").stderr
            with socket.create_server(("127.0.0.1", 0)) as free:
                port = str(free.getsockname()[1])
            assert "and no --offline. Give the same" in trial.lgd("ui", "--offline", "--port", port, timeout=120).stderr
            with dg.DagsterInstance.from_config(str(trial.dagster_home)) as instance:

                def finished(tag):
                    return [
                        r for r in instance.get_run_records() if tag in r.dagster_run.tags and r.dagster_run.is_finished
                    ]

                by_sensor = wait_for(lambda: finished("dagster/sensor_name"), daemon, log)
                by_schedule = wait_for(lambda: finished("dagster/schedule_name"), daemon, log)
                assert instance.get_concurrency_config().run_queue_config.max_concurrent_runs == 1
        finally:
            os.killpg(daemon.pid, signal.SIGKILL)
    runs = sorted([*by_sensor, *by_schedule], key=lambda record: record.start_time)
    assert all(record.dagster_run.is_success for record in runs), log.read_text()
    assert all(earlier.end_time <= later.start_time for earlier, later in pairwise(runs))
    published = {run_id for (run_id,) in trial.rows("SELECT dagster_run_id FROM audit.runs")}
    assert all((run.run_id in published) != (UNCHANGED_TAG in run.tags) for run in (one.dagster_run for one in runs))
    assert {"moodys", "us_all_banks"} <= {name for (name,) in trial.rows("SELECT portfolio FROM marts.downturn_lgd")}
