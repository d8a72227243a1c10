"""Commands for the audit trail, and for trying other settings beside it."""

from typing import Annotated

import typer

from pipelines.cli.options import Format
from pipelines.project import Project

_RUN = "A run's number, its id or the start of that, latest, or approved."


def runs(
    project: Project,
    form: Annotated[Format, typer.Option("--format", help="Only table shortens errors.")] = "table",
) -> None:
    """List the published and the failed runs."""
    from pipelines.outputs import terminal
    from pipelines.outputs.audit.runs import listed

    terminal.print_as(form, listed(project, brief=form == "table"))


def explain(
    portfolio: Annotated[str, typer.Argument(metavar="PORTFOLIO")],
    product: Annotated[str, typer.Argument(metavar="PRODUCT")],
    run: Annotated[str, typer.Option("--run", metavar="RUN", help=_RUN)] = "latest",
    *,
    project: Project,
) -> None:
    """Show where a final value came from: its rule, method, parameters, years and files."""
    from pipelines.outputs.audit import explaining

    explaining.explain(project, portfolio, product, run)


def diff(
    first: Annotated[str, typer.Argument(metavar="A", help=_RUN)],
    second: Annotated[str, typer.Argument(metavar="B", help="Another run.")],
    project: Project,
) -> None:
    """Show which values moved between two runs, and which files, settings or code differed."""
    from pipelines.outputs.audit import diffing

    diffing.diff(project, first, second)


def approve(
    run: Annotated[str, typer.Argument(metavar="RUN", help=_RUN)],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves.")],
    comment: Annotated[str | None, typer.Option(metavar="TEXT", help="Kept with the approval.")] = None,
    *,
    project: Project,
) -> None:
    """Serve a run in marts.approved_downturn_lgd, until another is approved."""
    from pipelines.outputs.audit.runs import approve

    approve(project, run, by, comment)


def reproduce(run: Annotated[str, typer.Argument(metavar="RUN", help=_RUN)], project: Project) -> None:
    """Compute a run again from the archive and its recorded settings, and compare."""
    from pipelines.cli import reproduce

    reproduce.reproduce(project, run)


def try_(
    changes: Annotated[
        list[str],
        typer.Argument(metavar="KEY=VALUE...", help="Settings of lgd.toml, such as regime=eba. KEY= unsets one."),
    ],
    project: Project,
    form: Annotated[Format, typer.Option("--format", help="Only table rounds, and omits segments.")] = "table",
    verbose: Annotated[bool, typer.Option("--verbose", help="Show every step, and whether it was reused.")] = False,
) -> None:
    """Show what other settings would give, beside the published values. Nothing is published."""
    from pipelines.cli import trying

    trying.try_settings(project, changes, form, verbose=verbose)


# Python keeps the word for itself, and a command is called after its function.
try_.__name__ = "try"

COMMANDS = (runs, explain, diff, approve, reproduce, try_)
