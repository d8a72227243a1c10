"""The report: one HTML file that needs no network, made from the published warehouse alone."""

from pathlib import Path

from pipelines.outputs.export import files
from pipelines.outputs.report import page, snapshot
from pipelines.project import Project

__all__ = ["write"]


def write(project: Project, target: Path | None = None) -> Path:
    """Write the latest run's report to `target`, an .html file or a folder; by default to reports/report.html."""
    path = files.place(project, target, "report.html")
    with files.published(project) as connection:
        run = snapshot.read(connection)
    text = page.render(run)
    with files.replacing(path) as draft:
        draft.write_bytes(text.encode())
    return path
