"""Commands that run Dagster's services."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import Folder, Inbox, Offline, reported
from pipelines.project import Project


@reported
def ui(
    folder: Folder = Path(),
    inbox: Inbox = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on loopback.")] = 3000,
    offline: Offline = False,
) -> None:
    """Serve Dagster's web interface and daemon on loopback."""
    from pipelines.orchestration import services

    project = Project(folder.resolve())
    inbox = project.checked_inbox(inbox)
    services.check_port(port)
    sys.exit(services.serve(project, inbox, port, offline=offline))


@reported
def daemon(folder: Folder = Path(), inbox: Inbox = None, offline: Offline = False) -> None:
    """Refresh on the schedule and when the inbox changes, with no web interface."""
    from pipelines.orchestration import services

    project = Project(folder.resolve())
    sys.exit(services.run_daemon(project, project.checked_inbox(inbox), offline=offline))


COMMANDS = (ui, daemon)
