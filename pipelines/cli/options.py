"""What the commands share: their options, and how an error is shown."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pipelines.errors import InputError, UsageError, described

Folder = Annotated[Path, typer.Option("--project", file_okay=False, metavar="DIR", help="The project folder.")]
Inbox = Annotated[Path | None, typer.Option(metavar="DIR", help="Read this folder in place of the project's inbox.")]
Offline = Annotated[bool, typer.Option("--offline", help="Use no network; earlier downloads and pulls still count.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]
Output = Annotated[Path | None, typer.Option(metavar="PATH", help="A file or folder, in place of reports/.")]


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


@contextmanager
def reporting(context: typer.Context, debug: bool) -> Iterator[None]:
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
