"""Dagster's web interface and daemon for one project, on loopback."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

from pipelines import dagster_home
from pipelines.errors import UsageError
from pipelines.project import Project

HOST = "127.0.0.1"


def check_port(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise UsageError(f"Cannot listen on port {port} ({error.strerror}). Choose another with --port.") from None


def serve(project: Project, inbox: Path, port: int) -> int:
    """Runs until it is stopped, and returns Dagster's exit status."""
    home = dagster_home.prepare(project)
    environment = os.environ | {"DAGSTER_HOME": str(home), "LGD_PROJECT": str(project.root), "LGD_INBOX": str(inbox)}
    # The warning would send the user to `dg dev`, which is another package.
    command = [sys.executable, "-W", "ignore:Function `dev_command` is superseded", "-m", "dagster", "dev"]
    command += ["--workspace", "workspace.yaml", "--host", HOST, "--port", str(port), "--log-level", "warning"]
    os.chdir(home)
    if os.name == "posix":
        # Dagster treats SIGTERM as it does SIGINT, which a shell's background job starts out ignoring.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        # Taking this process's place lets a service manager's signals reach Dagster.
        os.execve(sys.executable, command, environment)
    return subprocess.call(command, env=environment)
