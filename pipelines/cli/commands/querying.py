"""Commands that read the published results."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from pipelines.cli.options import Debug, Folder, Format, Output, reporting
from pipelines.project import Project


def sql(
    context: typer.Context,
    statement: Annotated[str | None, typer.Argument(metavar="[QUERY]", help="DuckDB SQL, or - for stdin.")] = None,
    folder: Folder = Path(),
    form: Annotated[Format, typer.Option("--format", help="Only table rounds numbers.")] = Format.TABLE,
    debug: Debug = False,
) -> None:
    """Query the published warehouse. Without a query, list its views by subject."""
    with reporting(context, debug):
        from pipelines.outputs import query, terminal

        project = Project(folder.resolve())
        if statement is None:
            from pipelines.outputs.view_list import print_views

            print_views(project, form)
            return
        with query.ask(project, sys.stdin.read() if statement == "-" else statement) as answer:
            terminal.print_as(form, answer)


def report(context: typer.Context, folder: Folder = Path(), output: Output = None, debug: Debug = False) -> None:
    """Write the HTML report of the latest run, as every refresh does."""
    with reporting(context, debug):
        from pipelines.outputs.report import write

        print(write(Project(folder.resolve()), output))


def export(
    context: typer.Context,
    views: Annotated[
        list[str] | None, typer.Argument(metavar="[VIEW]...", help="Without any, the main results.")
    ] = None,
    folder: Folder = Path(),
    form: Annotated[Literal["xlsx", "parquet", "csv"], typer.Option("--format", help="xlsx is one workbook.")] = "xlsx",
    output: Output = None,
    debug: Debug = False,
) -> None:
    """Write views as an Excel workbook, Parquet or CSV."""
    with reporting(context, debug):
        from pipelines.outputs.export import write

        print(*write(Project(folder.resolve()), views or [], form, output), sep="\n")


COMMANDS = (sql, report, export)
