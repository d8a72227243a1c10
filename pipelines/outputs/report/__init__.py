"""The report: one HTML file that needs no network, made from the published warehouse alone."""

from pathlib import Path

from pipelines.outputs.export import files
from pipelines.outputs.report import changes, page, snapshot
from pipelines.project import Project
from warehouse.published import history

__all__ = ["write"]


def write(project: Project, target: Path | None = None) -> Path:
    """Write the latest run's report to `target`, an .html file or a folder; by default to reports/report.html."""
    path = files.place(project, target, "report.html")
    with files.published(project) as connection:
        run = snapshot.read(connection)
    moved = None
    if run.approval and run.approval["run_id"] != run.run["run_id"]:
        # The record of a run never changes, so a refresh that publishes between the two readings does no harm.
        with history.opened(project.warehouse) as record:
            moved = changes.read(record, run.approval["run_id"], run.run["run_id"])
    text = page.render(run, moved)
    with files.replacing(path) as draft:
        draft.write_bytes(text.encode())
    return path
