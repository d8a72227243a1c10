"""What lies where in a project folder."""

from dataclasses import dataclass
from pathlib import Path

from pipelines.errors import UsageError


@dataclass(frozen=True, slots=True)
class _Within:
    path: str

    def __get__(self, project: "Project", owner: type) -> Path:
        return project.root / self.path


@dataclass(frozen=True, slots=True)
class Project:
    root: Path

    settings_file = _Within("lgd.toml")
    inbox = _Within("inbox")
    archive = _Within("archive")
    journal = _Within("archive/runs")
    warehouse = _Within("warehouse.duckdb")
    reports = _Within("reports")
    report = _Within("reports/report.html")
    stamp = _Within(".lgd/last_refresh.json")
    working_database = _Within(".lgd/work.duckdb")
    pieces = _Within(".lgd/pieces")
    dagster_home = _Within(".lgd/dagster")

    def lineage_of(self, run_id: str) -> Path:
        return self.root / "lineage" / f"{run_id}.jsonl"

    def checked_inbox(self, other: Path | None = None) -> Path:
        """The folder to read. A missing one is refused: it must never look like an inbox that was emptied."""
        inbox = (other or self.inbox).resolve()
        if not inbox.is_dir():
            remedy = "Check --inbox." if other else "Run `lgd init`, or give --project or --inbox."
            raise UsageError(f"There is no inbox folder at {inbox}. {remedy}")
        if self.root.resolve().is_relative_to(inbox):
            raise UsageError(f"The inbox {inbox} holds the project itself. Keep the input files in a folder apart.")
        return inbox
