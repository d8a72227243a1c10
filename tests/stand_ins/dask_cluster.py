"""A real Dask scheduler with worker processes, on loopback."""

import json
import subprocess
import sys

from distributed import Client


class DaskCluster:
    def __init__(self, folder):
        self._folder, self.workers = folder, {}
        self.scheduler = self._start("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0")
        for name in ("first", "second"):
            self.workers[name] = self._start("worker", "--nthreads", "1", "--no-nanny", "--name", name)
        self.client = Client(scheduler_file=str(folder / "scheduler.json"), set_as_default=False, timeout=120)
        self.client.wait_for_workers(2, timeout=120)
        self.address = json.loads((folder / "scheduler.json").read_text())["address"]

    def _start(self, kind, *options):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", str(self._folder / "scheduler.json")]
        with (self._folder / f"{kind} {len(self.workers)}.log").open("w") as log:
            return subprocess.Popen([sys.executable, "-m", "dask", kind, *common, *options], stdout=log, stderr=log)

    def held_by(self, name):
        """The names of the tasks that the scheduler has given to a worker, and that it has not finished."""
        workers = self.client.scheduler_info(n_workers=-1)["workers"]
        [address] = (address for address, worker in workers.items() if worker["name"] == name)
        return self.client.processing([address])[address]

    def close(self):
        self.client.close()
        for process in (*self.workers.values(), self.scheduler):
            process.kill()
            process.wait()
