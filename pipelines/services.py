"""Dagster's long-running processes for one project: its daemon, and its web interface on loopback."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

from pipelines import dagster_home, settings_file
from pipelines.errors import UsageError
from pipelines.project import Project
from warehouse.errors import LockedError

HOST = "127.0.0.1"


def check_port(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise UsageError(f"Cannot listen on port {port} ({error.strerror}). Choose another with --port.") from None


def serve(project: Project, inbox: Path, port: int, *, offline: bool) -> int:
    """The web interface, with a daemon unless the project has one. Runs until it is stopped."""
    options = ["--host", HOST, "--port", str(port), "--log-level", "warning"]
    if not _become_the_daemon(project):
        print("This project's daemon is running already, so only the web interface starts.", flush=True)
        return _run(["-m", "dagster_webserver", *options], project, inbox, offline=offline)
    # The warning would send the user to `dg dev`, which is another package.
    quiet = ["-W", "ignore:Function `dev_command` is superseded"]
    return _run([*quiet, "-m", "dagster", "dev", *options], project, inbox, offline=offline)


def run_daemon(project: Project, inbox: Path, *, offline: bool) -> int:
    if not settings_file.load(project.settings_file).schedule.enabled:
        raise UsageError(f"Nothing would run. Set enabled = true under [schedule] in {project.settings_file}.")
    if not _become_the_daemon(project):
        raise LockedError(f"A daemon is running already for {project.root}, by `lgd daemon` or `lgd ui`.")
    print(f"Watching {inbox} and the publishers' calendars. Stop with Ctrl-C.", flush=True)
    return _run(["-m", "dagster._daemon", "run"], project, inbox, offline=offline)


def _become_the_daemon(project: Project) -> bool:
    """False if another process is. The lock passes to the program that takes this one's place, and ends with it."""
    if sys.platform == "win32":
        return True
    import fcntl

    lock = os.open(dagster_home.prepare(project) / "daemon.lock", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    os.set_inheritable(lock, True)
    return True


def _run(arguments: list[str], project: Project, inbox: Path, *, offline: bool) -> int:
    """Returns Dagster's exit status."""
    home = dagster_home.prepare(project)
    environment = os.environ | {"DAGSTER_HOME": str(home), "LGD_PROJECT": str(project.root), "LGD_INBOX": str(inbox)}
    if offline:
        environment["LGD_OFFLINE"] = "1"
    command = [sys.executable, *arguments, "--workspace", "workspace.yaml"]
    os.chdir(home)
    if os.name == "posix":
        # Dagster treats SIGTERM as it does SIGINT, which a shell's background job starts out ignoring.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        # Taking this process's place lets a service manager's signals reach Dagster.
        os.execve(sys.executable, command, environment)
    return subprocess.call(command, env=environment)
