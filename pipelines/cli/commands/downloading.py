"""Commands for the publishers' downloads."""

from typing import Annotated

import typer

from pipelines.errors import UsageError
from pipelines.project import Project


def sources(
    names: Annotated[list[str] | None, typer.Argument(metavar="[SOURCE]...", help="Only these sources.")] = None,
    *,
    project: Project,
    check: Annotated[bool, typer.Option("--check", help="Try each download now, and keep nothing.")] = False,
    files: Annotated[bool, typer.Option("--files", help="List every file, with its address.")] = False,
    forget: Annotated[bool, typer.Option("--forget", help="Stop using the named sources' downloads so far.")] = False,
) -> None:
    """Show what was downloaded and how old it is, or try the downloads."""
    from pipelines.cli import download_status

    if forget and (check or files):
        raise UsageError("--forget goes with no other option.")
    if forget:
        download_status.forget(project, names or [])
    elif check:
        download_status.check(project, names or [], each_file=files)
    else:
        download_status.show(project, names or [], each_file=files)


def backfill(
    first: Annotated[str, typer.Argument(metavar="FIRST", help="A quarter, such as 2008Q1.")],
    last: Annotated[
        str | None, typer.Argument(metavar="[LAST]", help="The last quarter, if there are several.")
    ] = None,
    *,
    project: Project,
    y9c: Annotated[bool, typer.Option("--y9c", help="FR Y-9C from the Chicago Fed, not Call Reports.")] = False,
) -> None:
    """Download Call Reports for past quarters. The next refresh uses them."""
    from pipelines.cli import download_status

    download_status.backfill(project, first, last or first, y9c=y9c)


COMMANDS = (sources, backfill)
