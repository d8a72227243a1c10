"""Commands for the audit trail, and for trying other settings beside it."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import Folder, Format, reported
from pipelines.project import Project

_RUN = "A run's number, its id or the start of that, latest, or approved."


@reported
def runs(
    folder: Folder = Path(),
    form: Annotated[Format, typer.Option("--format", help="Only table shortens errors.")] = "table",
) -> None:
    """List the published and the failed runs."""
    from pipelines.outputs import terminal
    from pipelines.outputs.audit.runs import listed

    terminal.print_as(form, listed(Project(folder.resolve()), brief=form == "table"))


@reported
def explain(
    portfolio: Annotated[str, typer.Argument(metavar="PORTFOLIO")],
    product: Annotated[str, typer.Argument(metavar="PRODUCT")],
    run: Annotated[str, typer.Option("--run", metavar="RUN", help=_RUN)] = "latest",
    folder: Folder = Path(),
) -> None:
    """Show where a final value came from: its rule, method, parameters, years and files."""
    from pipelines.outputs.audit import explaining

    explaining.explain(Project(folder.resolve()), portfolio, product, run)


@reported
def diff(
    first: Annotated[str, typer.Argument(metavar="A", help=_RUN)],
    second: Annotated[str, typer.Argument(metavar="B", help="Another run.")],
    folder: Folder = Path(),
) -> None:
    """Show which values moved between two runs, and which files, settings or code differed."""
    from pipelines.outputs.audit import diffing

    diffing.diff(Project(folder.resolve()), first, second)


@reported
def approve(
    run: Annotated[str, typer.Argument(metavar="RUN", help=_RUN)],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves.")],
    comment: Annotated[str | None, typer.Option(metavar="TEXT", help="Kept with the approval.")] = None,
    folder: Folder = Path(),
) -> None:
    """Serve a run in marts.approved_downturn_lgd, until another is approved."""
    from pipelines.outputs.audit.runs import approve

    approve(Project(folder.resolve()), run, by, comment)


@reported
def reproduce(run: Annotated[str, typer.Argument(metavar="RUN", help=_RUN)], folder: Folder = Path()) -> None:
    """Compute a run again from the archive and its recorded settings, and compare."""
    from pipelines.cli import reproduce

    reproduce.reproduce(Project(folder.resolve()), run)


@reported
def try_(
    changes: Annotated[
        list[str],
        typer.Argument(metavar="KEY=VALUE...", help="Settings of lgd.toml, such as regime=eba. KEY= unsets one."),
    ],
    folder: Folder = Path(),
    form: Annotated[Format, typer.Option("--format", help="Only table rounds, and omits segments.")] = "table",
    verbose: Annotated[bool, typer.Option("--verbose", help="Show every step, and whether it was reused.")] = False,
) -> None:
    """Show what other settings would give, beside the published values. Nothing is published."""
    from pipelines.cli import trying

    trying.try_settings(Project(folder.resolve()), changes, form, verbose=verbose)


# Python keeps the word for itself, and a command is called after its function.
try_.__name__ = "try"

COMMANDS = (runs, explain, diff, approve, reproduce, try_)
