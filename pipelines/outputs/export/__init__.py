"""The public views as Parquet or CSV files, or as one Excel workbook."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Literal, TypeAlias, get_args

from pipelines.errors import UsageError
from pipelines.outputs.export import files
from pipelines.outputs.export.views import MAIN_VIEWS, find
from pipelines.project import Project

__all__ = ["MAIN_VIEWS", "Form", "write"]

Form: TypeAlias = Literal["parquet", "csv", "xlsx"]


def write(project: Project, views: Sequence[str], form: Form, target: Path | None = None) -> list[Path]:
    """Write `views`, or the main results if none is named, and return the files.

    `target` is a folder, or a file that ends in the form's suffix. No file is replaced until all are written.
    """
    # Arrow and XlsxWriter are slow to import, and the report, which shares this package, needs neither.
    from pipelines.outputs.export import flat, workbook

    if form not in get_args(Form):
        raise UsageError(f"There is no format {form!r}. Choose one of: {', '.join(get_args(Form))}.")
    with files.published(project) as connection, ExitStack() as drafts:
        found, run = find(connection, views), files.latest_run(connection)
        if form == "xlsx":
            name = "results" if not views else found[0].name if len(found) == 1 else "views"
            path = files.place(project, target, f"{name}.xlsx")
            workbook.write(connection, found, run, drafts.enter_context(files.replacing(path)))
            return [path]
        paths = [files.place(project, target, f"{view.name}.{form}") for view in found]
        if len(set(paths)) < len(paths):
            raise UsageError(f"{target} can hold only one view, not {len(paths)}. Give a folder.")
        for view, path in zip(found, paths, strict=True):
            draft = drafts.enter_context(files.replacing(path))
            if form == "csv":
                flat.write_csv(connection, view, draft)
            else:
                flat.write_parquet(connection, view, run["run_id"], draft)
        return paths
