"""Dagster's long-running processes for one project: its daemon, and its web interface on loopback."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pipelines.errors import UsageError
from pipelines.ingest import settings_file
from pipelines.orchestration import dagster_home
from pipelines.project import Project
from warehouse.errors import LockedError
from warehouse.files import write_atomically

HOST = "127.0.0.1"

# A lock that nothing refers to is given up.
_HELD: list[object] = []


def check_port(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise UsageError(f"Cannot listen on port {port} ({error.strerror}). Choose another with --port.") from None


def serve(project: Project, inbox: Path, port: int, *, offline: bool) -> int:
    """The web interface, with a daemon unless the project has one. Runs until it is stopped."""
    options = ["--host", HOST, "--port", str(port), "--log-level", "warning"]
    starting = f"Starting Dagster at http://{HOST}:{port} with the inbox {inbox}. Stop it with Ctrl-C."
    if (running := _other_daemon(project, _terms(inbox, offline))) is not None:
        # The daemon launches every run, with its own inbox and network.
        if running != _terms(inbox, offline):
            raise UsageError(f"This project's daemon is running with {running}. Give the same, or stop it.")
        print(f"{starting} The project's daemon is running already, and is left to it.", flush=True)
        return _run(["-m", "dagster_webserver", *options], project, inbox, offline=offline)
    print(starting, flush=True)
    # The warning would send the user to `dg dev`, which is another package.
    quiet = ["-W", "ignore:Function `dev_command` is superseded"]
    return _run([*quiet, "-m", "dagster", "dev", *options], project, inbox, offline=offline)


def run_daemon(project: Project, inbox: Path, *, offline: bool) -> int:
    if not settings_file.load(project.settings_file).schedule.enabled:
        raise UsageError(f"Nothing would run. Set enabled = true under [schedule] in {project.settings_file}.")
    if _other_daemon(project, _terms(inbox, offline)) is not None:
        raise LockedError(f"A daemon is running already for {project.root}, by `lgd daemon` or `lgd ui`.")
    print(f"Watching {inbox} and the publishers' calendars. Stop with Ctrl-C.", flush=True)
    return _run(["-m", "dagster._daemon", "run"], project, inbox, offline=offline)


def _terms(inbox: Path, offline: bool) -> str:
    return f"--inbox {inbox} and {'' if offline else 'no '}--offline"


def _other_daemon(project: Project, terms: str) -> str | None:
    """The terms on which another process is the project's daemon. If none is, this one becomes it.

    The lock passes to the program that takes this one's place, and ends with it.
    """
    path = dagster_home.prepare(project) / "daemon.lock"
    if sys.platform == "win32":
        # There this process stays, and nobody can read a locked file.
        try:
            _HELD.append(FileLock(path).acquire(timeout=0))
        except Timeout:
            with suppress(FileNotFoundError):
                return path.with_suffix(".terms").read_text(encoding="utf-8")
            return "terms that it has yet to state"
        write_atomically(path.with_suffix(".terms"), terms)
        return None
    import fcntl

    lock = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return os.fsdecode(os.read(lock, 1 << 16))
    os.truncate(lock, 0)
    os.write(lock, os.fsencode(terms))
    os.set_inheritable(lock, True)
    return None


def _run(arguments: list[str], project: Project, inbox: Path, *, offline: bool) -> int:
    """Returns Dagster's exit status."""
    environment = os.environ | {"LGD_PROJECT": str(project.root), "LGD_INBOX": str(inbox)}
    if offline:
        environment["LGD_OFFLINE"] = "1"
    command = [sys.executable, *arguments, "--workspace", "workspace.yaml"]
    with dagster_home.plain_path(project) as home:
        environment["DAGSTER_HOME"] = str(home)
        os.chdir(home)
        if sys.platform != "win32":
            # Dagster treats SIGTERM as it does SIGINT, which a shell's background job starts out ignoring.
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            # Taking this process's place lets a service manager's signals reach Dagster.
            os.execve(sys.executable, command, environment)
        return subprocess.call(command, env=environment)
