"""What the export and the report share: one snapshot of the warehouse in, and whole files out."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from pipelines.errors import UsageError
from pipelines.project import Project
from warehouse import connections
from warehouse.errors import WarehouseError
from warehouse.files import replace_atomically
from warehouse.published.history import Row, records

LATEST_RUN = "FROM audit.runs WHERE run_number = (SELECT max(run_number) FROM audit.runs)"


@contextmanager
def published(project: Project) -> Iterator[DuckDBPyConnection]:
    """One connection, which keeps its snapshot if a refresh publishes meanwhile."""
    with connections.reading(project.warehouse) as connection:
        try:
            yield connection
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            raise WarehouseError(
                f"{project.warehouse} lacks a view or column, so an earlier release may have published it. "
                f"Run `lgd refresh`, then try again. {str(error).splitlines()[0]}"
            ) from error


def latest_run(connection: DuckDBPyConnection) -> Row:
    """A failed run has no number."""
    runs = records(connection, LATEST_RUN)
    if not runs:
        raise WarehouseError("The warehouse holds no published run. Run `lgd refresh`.")
    return runs[0]


def place(project: Project, target: Path | None, name: str) -> Path:
    """The file to write: `target` if it ends as `name` does, else `name` in that folder, or in reports/."""
    target, suffix = target or project.reports, Path(name).suffix
    if target.is_dir() or not (target.suffix[1:].isalpha() or target.exists()):
        target /= name
    elif target.suffix.lower() != suffix:
        raise UsageError(f"{target} is neither a folder nor a {suffix} file. Give one of those.")
    for folder in (project.inbox, project.archive):
        if target.resolve().is_relative_to(folder.resolve()):
            raise UsageError(f"{target} lies in {folder}, which holds inputs only. Write it somewhere else.")
    return target


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `target` only if nothing fails."""
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if target.exists():
            draft.chmod(target.stat().st_mode | 0o200)
        replace_atomically(draft, target)
    except OSError as error:
        raise WarehouseError(
            f"Cannot write {target}: {error.strerror or error}. Check the folder, your rights to it and the disk space."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
