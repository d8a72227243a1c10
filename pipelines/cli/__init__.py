"""The `lgd` command. Each command imports what it needs, so that those which only read never load Dagster."""

import atexit
import gc
import io
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

import typer

from pipelines.errors import InputError, UsageError, described
from pipelines.project import Project

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

_Folder = Annotated[Path, typer.Option("--project", file_okay=False, metavar="DIR", help="The project folder.")]
_Inbox = Annotated[Path | None, typer.Option(metavar="DIR", help="Read this folder in place of the project's inbox.")]
_Offline = Annotated[bool, typer.Option("--offline", help="Use no network; earlier downloads still count.")]
_Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]
_Output = Annotated[Path | None, typer.Option(metavar="PATH", help="A file or folder, in place of reports/.")]
_RUN = "A run's number, its id or the start of that, latest, or approved."


class _Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"downturn-lgd {version('downturn-lgd')}")
        raise typer.Exit


@app.callback()
def _lgd(
    context: typer.Context,
    debug: _Debug = False,
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the release.")] = False,
) -> None:
    """Downturn loss given default per product and portfolio, in a DuckDB warehouse. Start with `lgd demo`."""
    context.obj = debug


@app.command()
def demo(context: typer.Context, folder: _Folder = Path(), debug: _Debug = False) -> None:
    """Make and refresh a project with a synthetic bank."""
    with _reporting(context, debug):
        from pipelines.demo import create

        project = Project(folder.resolve())
        create(project)
        _refresh(project, None, None, offline=True)
        where = "" if project.root == Path.cwd() else f" --project {shlex.quote(str(folder))}"
        print(f'Next: lgd sql{where} "FROM marts.downturn_lgd_by_method", or lgd ui{where}')


@app.command()
def init(context: typer.Context, folder: _Folder = Path(), debug: _Debug = False) -> None:
    """Write a commented lgd.toml, an inbox and input templates. Files that exist are kept."""
    with _reporting(context, debug):
        from pipelines.starter import create

        project = Project(folder.resolve())
        for path, is_new in create(project):
            print(f"{'wrote' if is_new else 'kept '} {path.relative_to(project.root)}")
        print(f"Put your files in {project.inbox}, and run `lgd refresh`. templates/README.md describes the columns.")


@app.command()
def refresh(
    context: typer.Context,
    folder: _Folder = Path(),
    offline: _Offline = False,
    inbox: _Inbox = None,
    as_of: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Hide all data after this YYYY-MM-DD.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Run and publish even if nothing has changed.")] = False,
    debug: _Debug = False,
) -> None:
    """Download, read the inbox, and publish and print downturn LGDs."""
    with _reporting(context, debug):
        _refresh(Project(folder.resolve()), inbox, as_of.date() if as_of else None, offline=offline, force=force)


@app.command()
def check(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", exists=True, dir_okay=False, help="Input files.")],
    folder: _Folder = Path(),
    debug: _Debug = False,
) -> None:
    """Report what a refresh would say of these files, and change nothing."""
    with _reporting(context, debug):
        from pipelines.cli import check

        check.check(Project(folder.resolve()), files)


@app.command()
def sources(
    context: typer.Context,
    names: Annotated[list[str] | None, typer.Argument(metavar="[SOURCE]...", help="Only these sources.")] = None,
    folder: _Folder = Path(),
    check: Annotated[bool, typer.Option("--check", help="Try each download now, and keep nothing.")] = False,
    files: Annotated[bool, typer.Option("--files", help="List every file, with its address.")] = False,
    forget: Annotated[bool, typer.Option("--forget", help="Stop using the named sources' downloads so far.")] = False,
    debug: _Debug = False,
) -> None:
    """Show what was downloaded and how old it is, or try the downloads."""
    with _reporting(context, debug):
        from pipelines.cli import download_status

        project = Project(folder.resolve())
        if forget and (check or files):
            raise UsageError("--forget goes with no other option.")
        if forget:
            download_status.forget(project, names or [])
        elif check:
            download_status.check(project, names or [], each_file=files)
        else:
            download_status.show(project, names or [], each_file=files)


@app.command()
def backfill(
    context: typer.Context,
    first: Annotated[str, typer.Argument(metavar="FIRST", help="A quarter, such as 2008Q1.")],
    last: Annotated[
        str | None, typer.Argument(metavar="[LAST]", help="The last quarter, if there are several.")
    ] = None,
    folder: _Folder = Path(),
    y9c: Annotated[bool, typer.Option("--y9c", help="FR Y-9C from the Chicago Fed, not Call Reports.")] = False,
    debug: _Debug = False,
) -> None:
    """Download Call Reports for past quarters. The next refresh uses them."""
    with _reporting(context, debug):
        from pipelines.cli import download_status

        download_status.backfill(Project(folder.resolve()), first, last or first, y9c=y9c)


@app.command()
def sql(
    context: typer.Context,
    statement: Annotated[str | None, typer.Argument(metavar="[QUERY]", help="DuckDB SQL, or - for stdin.")] = None,
    folder: _Folder = Path(),
    form: Annotated[_Format, typer.Option("--format", help="Only table rounds numbers.")] = _Format.TABLE,
    debug: _Debug = False,
) -> None:
    """Query the published warehouse. Without a query, list its views."""
    with _reporting(context, debug):
        from pipelines.outputs import query, terminal

        text = query.VIEWS if statement is None else sys.stdin.read() if statement == "-" else statement
        with query.ask(Project(folder.resolve()), text) as answer:
            terminal.print_as(form, answer)


@app.command()
def report(context: typer.Context, folder: _Folder = Path(), output: _Output = None, debug: _Debug = False) -> None:
    """Write the HTML report of the latest run, as every refresh does."""
    with _reporting(context, debug):
        from pipelines.outputs.report import write

        print(write(Project(folder.resolve()), output))


@app.command()
def export(
    context: typer.Context,
    views: Annotated[
        list[str] | None, typer.Argument(metavar="[VIEW]...", help="Without any, the main results.")
    ] = None,
    folder: _Folder = Path(),
    form: Annotated[Literal["xlsx", "parquet", "csv"], typer.Option("--format", help="xlsx is one workbook.")] = "xlsx",
    output: _Output = None,
    debug: _Debug = False,
) -> None:
    """Write views as an Excel workbook, Parquet or CSV."""
    with _reporting(context, debug):
        from pipelines.outputs.export import write

        print(*write(Project(folder.resolve()), views or [], form, output), sep="\n")


@app.command()
def runs(
    context: typer.Context,
    folder: _Folder = Path(),
    form: Annotated[_Format, typer.Option("--format", help="Only table shortens errors.")] = _Format.TABLE,
    debug: _Debug = False,
) -> None:
    """List the published and the failed runs."""
    with _reporting(context, debug):
        from pipelines.outputs import terminal
        from pipelines.outputs.audit.runs import listed

        terminal.print_as(form, listed(Project(folder.resolve()), brief=form is _Format.TABLE))


@app.command()
def explain(
    context: typer.Context,
    portfolio: Annotated[str, typer.Argument(metavar="PORTFOLIO")],
    product: Annotated[str, typer.Argument(metavar="PRODUCT")],
    run: Annotated[str, typer.Option("--run", metavar="RUN", help=_RUN)] = "latest",
    folder: _Folder = Path(),
    debug: _Debug = False,
) -> None:
    """Show where a final value came from: its rule, method, parameters, years and files."""
    with _reporting(context, debug):
        from pipelines.outputs.audit import explaining

        explaining.explain(Project(folder.resolve()), portfolio, product, run)


@app.command()
def diff(
    context: typer.Context,
    first: Annotated[str, typer.Argument(metavar="A", help=_RUN)],
    second: Annotated[str, typer.Argument(metavar="B", help="Another run.")],
    folder: _Folder = Path(),
    debug: _Debug = False,
) -> None:
    """Show which values moved between two runs, and which files, settings or code differed."""
    with _reporting(context, debug):
        from pipelines.outputs.audit import diffing

        diffing.diff(Project(folder.resolve()), first, second)


@app.command()
def approve(
    context: typer.Context,
    run: Annotated[str, typer.Argument(metavar="RUN", help=_RUN)],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves.")],
    comment: Annotated[str | None, typer.Option(metavar="TEXT", help="Kept with the approval.")] = None,
    folder: _Folder = Path(),
    debug: _Debug = False,
) -> None:
    """Serve a run in marts.approved_downturn_lgd, until another is approved."""
    with _reporting(context, debug):
        from pipelines.outputs.audit.runs import approve

        approve(Project(folder.resolve()), run, by, comment)


@app.command()
def reproduce(
    context: typer.Context,
    run: Annotated[str, typer.Argument(metavar="RUN", help=_RUN)],
    folder: _Folder = Path(),
    debug: _Debug = False,
) -> None:
    """Compute a run again from the archive and its recorded settings, and compare."""
    with _reporting(context, debug):
        from pipelines.cli import reproduce

        reproduce.reproduce(Project(folder.resolve()), run)


@app.command()
def ui(
    context: typer.Context,
    folder: _Folder = Path(),
    inbox: _Inbox = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on loopback.")] = 3000,
    offline: _Offline = False,
    debug: _Debug = False,
) -> None:
    """Serve Dagster's web interface and daemon on loopback."""
    with _reporting(context, debug):
        from pipelines.orchestration import services

        project = Project(folder.resolve())
        inbox = project.checked_inbox(inbox)
        services.check_port(port)
        status = services.serve(project, inbox, port, offline=offline)
    raise typer.Exit(status)


@app.command()
def daemon(
    context: typer.Context,
    folder: _Folder = Path(),
    inbox: _Inbox = None,
    offline: _Offline = False,
    debug: _Debug = False,
) -> None:
    """Refresh on the schedule and when the inbox changes, with no web interface."""
    with _reporting(context, debug):
        from pipelines.orchestration import services

        project = Project(folder.resolve())
        status = services.run_daemon(project, project.checked_inbox(inbox), offline=offline)
    raise typer.Exit(status)


def _refresh(project: Project, inbox: Path | None, as_of: date | None, *, offline: bool, force: bool = False) -> None:
    from pipelines.outputs import terminal
    from pipelines.run import last_refresh
    from pipelines.run.workspace import open_workspace

    with open_workspace(project, inbox, as_of, offline=offline) as workspace:
        with terminal.progress(1) as (_, workspace.on_download):
            unchanged = not force and last_refresh.unchanged_after_downloading(workspace) is not None
        if not unchanged:
            from pipelines.assets.all_tables import ASSETS

            with terminal.progress(len(ASSETS) + 2) as (workspace.on_built, workspace.on_download):
                from pipelines.orchestration.refresh import refresh

                refresh(workspace)
        terminal.print_result(project, unchanged=unchanged)
        print(f"The report is {terminal.printable(str(project.report))}")


@contextmanager
def _reporting(context: typer.Context, debug: bool) -> Iterator[None]:
    """Turn an error into a message on standard error and an exit status."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if debug or context.obj:
            raise
        from pipelines.outputs.terminal import printable

        message = described(error) + "\nNothing was published." * isinstance(error, InputError)
        print(f"Error: {printable(message)}", file=sys.stderr)
        raise typer.Exit(2 if isinstance(error, UsageError) else 1) from None


def main() -> None:
    # Imports and Dagster make many small objects, and collecting them so often takes a sixth of a small refresh.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Nor need the interpreter search them all for cycles as it exits.
    atexit.register(gc.freeze)
    app(prog_name="lgd")
