"""Commands that run Dagster's services."""

import sys
from typing import Annotated

import typer

from pipelines.cli.options import Inbox, Offline
from pipelines.project import Project


def ui(
    project: Project,
    inbox: Inbox = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on loopback.")] = 3000,
    offline: Offline = False,
) -> None:
    """Serve Dagster's web interface and daemon on loopback."""
    from pipelines.orchestration import services

    inbox = project.checked_inbox(inbox)
    services.check_port(port)
    sys.exit(services.serve(project, inbox, port, offline=offline))


def daemon(project: Project, inbox: Inbox = None, offline: Offline = False) -> None:
    """Refresh on the schedule and when the inbox changes, with no web interface."""
    from pipelines.orchestration import services

    sys.exit(services.run_daemon(project, project.checked_inbox(inbox), offline=offline))


COMMANDS = (ui, daemon)
