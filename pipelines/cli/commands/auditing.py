"""Commands for the audit trail, and for trying other settings beside it."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import Debug, Folder, Format, reporting
from pipelines.project import Project

_RUN = "A run's number, its id or the start of that, latest, or approved."


def runs(
    context: typer.Context,
    folder: Folder = Path(),
    form: Annotated[Format, typer.Option("--format", help="Only table shortens errors.")] = Format.TABLE,
    debug: Debug = False,
) -> None:
    """List the published and the failed runs."""
    with reporting(context, debug):
        from pipelines.outputs import terminal
        from pipelines.outputs.audit.runs import listed

        terminal.print_as(form, listed(Project(folder.resolve()), brief=form is Format.TABLE))


def explain(
    context: typer.Context,
    portfolio: Annotated[str, typer.Argument(metavar="PORTFOLIO")],
    product: Annotated[str, typer.Argument(metavar="PRODUCT")],
    run: Annotated[str, typer.Option("--run", metavar="RUN", help=_RUN)] = "latest",
    folder: Folder = Path(),
    debug: Debug = False,
) -> None:
    """Show where a final value came from: its rule, method, parameters, years and files."""
    with reporting(context, debug):
        from pipelines.outputs.audit import explaining

        explaining.explain(Project(folder.resolve()), portfolio, product, run)


def diff(
    context: typer.Context,
    first: Annotated[str, typer.Argument(metavar="A", help=_RUN)],
    second: Annotated[str, typer.Argument(metavar="B", help="Another run.")],
    folder: Folder = Path(),
    debug: Debug = False,
) -> None:
    """Show which values moved between two runs, and which files, settings or code differed."""
    with reporting(context, debug):
        from pipelines.outputs.audit import diffing

        diffing.diff(Project(folder.resolve()), first, second)


def approve(
    context: typer.Context,
    run: Annotated[str, typer.Argument(metavar="RUN", help=_RUN)],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves.")],
    comment: Annotated[str | None, typer.Option(metavar="TEXT", help="Kept with the approval.")] = None,
    folder: Folder = Path(),
    debug: Debug = False,
) -> None:
    """Serve a run in marts.approved_downturn_lgd, until another is approved."""
    with reporting(context, debug):
        from pipelines.outputs.audit.runs import approve

        approve(Project(folder.resolve()), run, by, comment)


def reproduce(
    context: typer.Context,
    run: Annotated[str, typer.Argument(metavar="RUN", help=_RUN)],
    folder: Folder = Path(),
    debug: Debug = False,
) -> None:
    """Compute a run again from the archive and its recorded settings, and compare."""
    with reporting(context, debug):
        from pipelines.cli import reproduce

        reproduce.reproduce(Project(folder.resolve()), run)


def try_(
    context: typer.Context,
    changes: Annotated[
        list[str],
        typer.Argument(metavar="KEY=VALUE...", help="Settings of lgd.toml, such as regime=eba. KEY= unsets one."),
    ],
    folder: Folder = Path(),
    form: Annotated[Format, typer.Option("--format", help="Only table rounds, and omits segments.")] = Format.TABLE,
    verbose: Annotated[bool, typer.Option("--verbose", help="Show every step, and whether it was reused.")] = False,
    debug: Debug = False,
) -> None:
    """Show what other settings would give, beside the published values. Nothing is published."""
    with reporting(context, debug):
        from pipelines.cli import trying

        trying.try_settings(Project(folder.resolve()), changes, form, verbose=verbose)


# Python keeps the word for itself, and a command is called after its function.
try_.__name__ = "try"

COMMANDS = (runs, explain, diff, approve, reproduce, try_)
