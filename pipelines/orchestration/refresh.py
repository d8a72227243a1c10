"""A refresh from the command line. Dagster's record takes as long as a small refresh, so another process keeps it."""

import pickle
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from pipelines.errors import described
from warehouse.errors import WarehouseError

if TYPE_CHECKING:
    from pipelines.run.workspace import Workspace

# Before any import: nothing that is printed may pass for an answer.
_FOLLOW = """
import gc, os, sys
gc.disable()
sys.argv.append(os.dup(1))
os.dup2(2, 1)
from pipelines.orchestration.follower import main
main()
gc.freeze()
"""
# Ctrl-C is the command's to handle, and Dagster would take it even in a process that ignores it.
_OWN_GROUP: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}


class Follower:
    """The process of `follower.py`. It touches no file before it is told of a run, so it may be started early."""

    def __init__(self) -> None:
        self._process: Any = None
        self._is_told = False
        # The process may lag behind, and a full pipe must not hold up the run.
        self._sender = ThreadPoolExecutor(1)

    def start(self) -> None:
        command = [sys.executable, "-P", "-c", _FOLLOW]
        self._process = self._process or subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **_OWN_GROUP
        )

    def tell(self, message: object) -> None:
        self.start()
        self._is_told = True
        self._sender.submit(self._process.stdin.write, pickle.dumps(message))
        self._sender.submit(self._process.stdin.flush)

    def answer(self, unless: str) -> None:
        """Waits for the next one. If that is a failure, it raises, and begins the message with `unless`."""
        try:
            error = pickle.load(self._process.stdout)
        except EOFError:
            error = WarehouseError("Dagster's process ended too early. Refresh again with --force.")
        if error:
            error.args = (f"{unless}{error}",)
            raise error

    def close(self) -> None:
        if self._process:
            if not self._is_told:
                self._process.kill()
            self._sender.shutdown()
            with suppress(OSError):
                self._process.communicate()
            self._process = None


def refresh(workspace: "Workspace", follower: Follower) -> None:
    """Raises what stopped the run."""
    follower.start()
    from pipelines.orchestration import steps
    from pipelines.run import last_refresh

    outline, run_id = steps.outline(), str(uuid.uuid4())
    workspace.started_as(run_id)
    follower.tell((workspace.project, outline, run_id))
    try:
        for name, step in steps.STEPS.items():
            if name == "publish":
                follower.answer("")
            for event in step(workspace, {node.key for node in outline[name]}):
                follower.tell(event)
            follower.tell(None)
        follower.answer("The warehouse is published, but Dagster has no whole record of the run. ")
    except BaseException as error:
        follower.tell(WarehouseError(described(error)))
        raise
    finally:
        # While the project's lock is held, so that the next refresh does not take this run for a killed one.
        follower.close()
    last_refresh.leave(workspace)
