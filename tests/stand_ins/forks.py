"""The command's own main, and Dagster's follower, in processes that are forked with the imports done.

The imports take longer than most commands. The tests of the manual, the tutorial, the wheel and the follower start new
interpreters, and so show that they work. No import may start Polars' threads, which a fork would lack.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path
from types import SimpleNamespace

_IMPORTS = ["pipelines.cli", "pipelines.orchestration.steps", "pipelines.orchestration.follower", "scipy.stats"]


def start(arguments, stdout, stderr):
    """It has the caller's folder and environment, and appends to the two files."""
    forks = multiprocessing.get_context("forkserver")
    forks.set_forkserver_preload(_IMPORTS)
    process = forks.Process(target=_main, args=(list(map(os.fspath, arguments)), dict(os.environ), stdout, stderr))
    process.start()
    return process


def run(arguments):
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder, "stdout"), Path(folder, "stderr")
        (process := start(arguments, *streams)).join()
        return subprocess.CompletedProcess(arguments, process.exitcode, *(one.read_text("utf-8") for one in streams))


def _main(arguments, environment, *streams):
    from pipelines.cli import main
    from pipelines.orchestration import refresh

    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT), descriptor)
    refresh.subprocess = SimpleNamespace(Popen=_Program, PIPE=subprocess.PIPE)
    sys.argv = ["lgd", *arguments]
    main()


class _Program:
    """As much of `Popen` as the follower needs, for `python -c` with two pipes."""

    def __init__(self, command, **_):
        (its_input, stdin), (stdout, its_output) = os.pipe(), os.pipe()
        self._pid = os.fork()
        if not self._pid:
            try:
                os.dup2(its_input, 0)
                os.dup2(its_output, 1)
                os.closerange(3, 1024)
                sys.stdin, sys.argv = os.fdopen(0), ["-c"]
                exec(command[-1], {})
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(0)
        os.close(its_input)
        os.close(its_output)
        self.stdin, self.stdout = os.fdopen(stdin, "wb"), os.fdopen(stdout, "rb")

    def kill(self):
        os.kill(self._pid, signal.SIGKILL)

    def communicate(self):
        try:
            self.stdin.close()
        finally:
            os.waitpid(self._pid, 0)
