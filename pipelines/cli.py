"""The `lgd` command. Each command imports what it needs, so that those which only read never load Dagster."""

import io
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from enum import StrEnum
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from pipelines.errors import InputError, UsageError
from pipelines.project import Project
from warehouse.errors import WarehouseError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

_Folder = Annotated[Path, typer.Option("--project", file_okay=False, metavar="DIR", help="The project folder.")]
_Inbox = Annotated[Path | None, typer.Option(metavar="DIR", help="Read this folder in place of the project's inbox.")]
_Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]


class _Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def _show_version(wanted: bool) -> None:
    if wanted:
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
        _refresh(project, None, None)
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
    offline: Annotated[bool, typer.Option("--offline", help="Use no network.")] = False,
    inbox: _Inbox = None,
    as_of: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Hide all data after this YYYY-MM-DD.")
    ] = None,
    debug: _Debug = False,
) -> None:
    """Read the inbox, and publish and print downturn LGDs."""
    with _reporting(context, debug):
        if not offline:
            print("This release downloads nothing: public files are read from the inbox.", file=sys.stderr)
        _refresh(Project(folder.resolve()), inbox, as_of.date() if as_of else None)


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
        from pipelines import query, screen

        text = query.VIEWS if statement is None else sys.stdin.read() if statement == "-" else statement
        with query.ask(Project(folder.resolve()), text) as answer:
            if form is _Format.TABLE:
                screen.print_answer(answer)
            else:
                (query.write_csv if form is _Format.CSV else query.write_json)(answer, sys.stdout)


@app.command()
def ui(
    context: typer.Context,
    folder: _Folder = Path(),
    inbox: _Inbox = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on loopback.")] = 3000,
    debug: _Debug = False,
) -> None:
    """Serve Dagster's web interface and daemon on loopback."""
    with _reporting(context, debug):
        from pipelines import ui

        project = Project(folder.resolve())
        inbox = project.checked_inbox(inbox)
        ui.check_port(port)
        print(f"Starting Dagster at http://{ui.HOST}:{port} with the inbox {inbox}. Stop it with Ctrl-C.", flush=True)
        status = ui.serve(project, inbox, port)
    raise typer.Exit(status)


def _refresh(project: Project, inbox: Path | None, as_of: date | None) -> None:
    from pipelines import screen
    from pipelines.assets.all_tables import ASSETS
    from pipelines.workspace import open_workspace

    with open_workspace(project, inbox, as_of) as workspace:
        with screen.progress(len(ASSETS) + 1) as workspace.on_built:
            from pipelines.refresh import refresh

            refresh(workspace)
        screen.print_result(project)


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
        from pipelines.screen import printable

        message = str(error)
        if isinstance(error, InputError):
            message += "\nNothing was published."
        elif isinstance(error, OSError):
            message += ". Check the path, its permissions and the free disk space."
        elif not isinstance(error, UsageError | WarehouseError):
            message = f"An unexpected {type(error).__name__}: {error}\nRun again with --debug for the traceback."
        print(f"Error: {printable(message)}", file=sys.stderr)
        raise typer.Exit(2 if isinstance(error, UsageError) else 1) from None


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="lgd")
