"""Commands that read the published results."""

import sys
from typing import Annotated, Literal

import typer

from pipelines.cli.options import Format, Output
from pipelines.project import Project


def sql(
    statement: Annotated[str | None, typer.Argument(metavar="[QUERY]", help="DuckDB SQL, or - for stdin.")] = None,
    *,
    project: Project,
    form: Annotated[Format, typer.Option("--format", help="Only table rounds numbers.")] = "table",
) -> None:
    """Query the published warehouse. Without a query, list its views by subject."""
    from pipelines.outputs import query, terminal

    if statement is None:
        from pipelines.outputs.view_list import print_views

        print_views(project, form)
        return
    with query.ask(project, sys.stdin.read() if statement == "-" else statement) as answer:
        terminal.print_as(form, answer)


def report(project: Project, output: Output = None) -> None:
    """Write the HTML report of the latest run, as every refresh does."""
    from pipelines.outputs.report import write

    print(write(project, output))


def export(
    views: Annotated[
        list[str] | None, typer.Argument(metavar="[VIEW]...", help="Without any, the main results.")
    ] = None,
    *,
    project: Project,
    form: Annotated[Literal["xlsx", "parquet", "csv"], typer.Option("--format", help="xlsx is one workbook.")] = "xlsx",
    output: Output = None,
) -> None:
    """Write views as an Excel workbook, Parquet or CSV."""
    from pipelines.outputs.export import write

    print(*write(project, views or [], form, output), sep="\n")


COMMANDS = (sql, report, export)
