"""What the commands share: their options, and how an error is shown."""

import inspect
import os
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Literal

import typer

from pipelines.errors import InputError, UsageError, described
from pipelines.project import Project

_Folder = Annotated[Path, typer.Option("--project", file_okay=False, metavar="DIR", help="The project folder.")]
Inbox = Annotated[Path | None, typer.Option(metavar="DIR", help="Read this folder in place of the project's inbox.")]
Offline = Annotated[bool, typer.Option("--offline", help="Use no network; earlier downloads and pulls still count.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]
Output = Annotated[Path | None, typer.Option(metavar="PATH", help="A file or folder, in place of reports/.")]
Format = Literal["table", "csv", "json"]


def as_command(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a function its `project` from --project, and the option --debug.

    Its error becomes a message on standard error, and an exit status.
    """

    @wraps(command, assigned=("__module__", "__name__", "__qualname__", "__doc__"))
    def run(*, context: typer.Context, folder: _Folder = Path(), debug: Debug = False, **arguments: object) -> None:
        try:
            command(project=Project(folder.resolve()), **arguments)
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader, such as `head`, has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except Exception as error:
            if debug or context.obj:
                raise
            from pipelines.outputs.terminal import printable

            unpublished = isinstance(error, InputError) and command.__name__ in ("refresh", "demo")
            message = described(error) + "\nNothing was published." * unpublished
            print(f"Error: {printable(message)}", file=sys.stderr)
            raise typer.Exit(2 if isinstance(error, UsageError) else 1) from None

    # Typer finds the options in the signature. So `run` keeps its own annotations, which `wraps` would replace.
    context, folder, debug, _ = inspect.signature(run, follow_wrapped=False).parameters.values()
    own = (
        folder if name == "project" else parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name, parameter in inspect.signature(command).parameters.items()
    )
    run.__signature__ = inspect.Signature([*own, context, debug])  # type: ignore[attr-defined]
    return run
