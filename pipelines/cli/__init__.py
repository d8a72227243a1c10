"""The `lgd` command."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from pipelines.cli.commands import auditing, downloading, querying, refreshing, serving
from pipelines.cli.options import Debug, as_command

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _group in (refreshing, downloading, querying, auditing, serving):
    for _command in _group.COMMANDS:
        app.command()(as_command(_command))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"downturn-lgd {version('downturn-lgd')}")
        raise typer.Exit


@app.callback()
def _lgd(
    context: typer.Context,
    debug: Debug = False,
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the release.")] = False,
) -> None:
    """Downturn loss given default per product and portfolio, in a DuckDB warehouse. Start with `lgd demo`."""
    context.obj = debug


def main() -> None:
    # Imports and Dagster make many small objects, and collecting them so often takes a sixth of a small refresh.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Nor need the interpreter search them all for cycles as it exits.
    atexit.register(gc.freeze)
    app(prog_name="lgd")
