"""Commands that run Dagster's services."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import Debug, Folder, Inbox, Offline, reporting
from pipelines.project import Project


def ui(
    context: typer.Context,
    folder: Folder = Path(),
    inbox: Inbox = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on loopback.")] = 3000,
    offline: Offline = False,
    debug: Debug = False,
) -> None:
    """Serve Dagster's web interface and daemon on loopback."""
    with reporting(context, debug):
        from pipelines.orchestration import services

        project = Project(folder.resolve())
        inbox = project.checked_inbox(inbox)
        services.check_port(port)
        status = services.serve(project, inbox, port, offline=offline)
    raise typer.Exit(status)


def daemon(
    context: typer.Context,
    folder: Folder = Path(),
    inbox: Inbox = None,
    offline: Offline = False,
    debug: Debug = False,
) -> None:
    """Refresh on the schedule and when the inbox changes, with no web interface."""
    with reporting(context, debug):
        from pipelines.orchestration import services

        project = Project(folder.resolve())
        status = services.run_daemon(project, project.checked_inbox(inbox), offline=offline)
    raise typer.Exit(status)


COMMANDS = (ui, daemon)
