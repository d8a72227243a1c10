"""What Dagster's own tools load. LGD_PROJECT names the project folder, and LGD_INBOX an inbox elsewhere."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import dagster as dg

from pipelines import graph
from pipelines.errors import InputError, UsageError
from pipelines.project import Project
from pipelines.workspace import Workspace, open_workspace
from warehouse.errors import WarehouseError

__all__ = ["defs"]


@dg.resource(description="The project's settings, inbox and working database, held for the length of a run.")
def _workspace() -> Iterator[Workspace]:
    project, inbox = Project(Path(os.environ.get("LGD_PROJECT") or ".").resolve()), os.environ.get("LGD_INBOX")
    with ExitStack() as stack:
        try:
            workspace = stack.enter_context(open_workspace(project, Path(inbox) if inbox else None))
        except (InputError, UsageError, WarehouseError) as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        yield workspace


defs = graph.definitions(_workspace)
