"""What lies where in a project folder."""

from dataclasses import dataclass
from pathlib import Path

from pipelines.errors import UsageError


@dataclass(frozen=True, slots=True)
class Project:
    root: Path

    @property
    def settings_file(self) -> Path:
        return self.root / "lgd.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def archive(self) -> Path:
        return self.root / "archive"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def report(self) -> Path:
        return self.reports / "report.html"

    @property
    def stamp(self) -> Path:
        return self.root / ".lgd" / "last_refresh.json"

    @property
    def working_database(self) -> Path:
        return self.root / ".lgd" / "work.duckdb"

    @property
    def pieces(self) -> Path:
        return self.root / ".lgd" / "pieces"

    @property
    def dagster_home(self) -> Path:
        return self.root / ".lgd" / "dagster"

    @property
    def journal(self) -> Path:
        return self.archive / "runs"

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
