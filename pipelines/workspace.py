"""One run's hold on a project: its settings, its inbox and its working database. Dagster is not needed here."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pipelines import clock, settings_file
from pipelines.assets.table_asset import Step, TableAsset
from pipelines.downloads.fetching import Fetcher, Outcome
from pipelines.downloads.publisher import Publisher
from pipelines.project import Project
from pipelines.settings import Settings
from warehouse import frames, publishing
from warehouse.archive import Archive
from warehouse.catalogue import audit, raw
from warehouse.working import WorkingDatabase, Written, open_working

RELEASE = version("downturn-lgd")


@dataclass(frozen=True, slots=True)
class Built:
    written: Written
    warnings: list[str]
    findings: Mapping[str, str | None]
    """By the name of each check that only warns; None where it passed."""


@dataclass(slots=True)
class Workspace:
    project: Project
    inbox: Path
    settings: Settings
    as_of: date | None
    offline: bool
    working: WorkingDatabase
    on_built: Callable[[str], None] = lambda what: None
    on_download: Callable[[str], None] = lambda what: None
    before_reading: Callable[[], None] = lambda: None
    """Called just before the inbox is surveyed."""
    failures: list[Exception] = field(default_factory=list)
    """What stopped each failed step, as it was raised: Dagster keeps only its text."""
    shared: dict[Callable[..., Any], Any] = field(default_factory=dict)

    @property
    def archive(self) -> Archive:
        return Archive(self.project.archive)

    def download(self, publishers: Sequence[Publisher], quarters: Sequence[date] = ()) -> list[Outcome]:
        """From those of `publishers` that the settings name; from none when offline."""

        def report(outcome: Outcome) -> None:
            if outcome.result == "new":
                self.on_download(f"downloaded {outcome.publisher}/{outcome.file_name}")

        wanted = [one for one in publishers if one.name in self.settings.downloads.sources and not self.offline]
        return Fetcher(self.archive, self.settings.downloads, report).update(wanted, quarters)

    def build(self, asset: TableAsset) -> Built:
        """Compute, write and check one table."""
        if asset.table is raw.FILES:
            self.before_reading()
        step = Step(
            self.settings,
            self.as_of,
            self.inbox,
            self.archive,
            self.offline,
            self.project.warehouse,
            self.working.rejected_from,
            self.shared,
        )
        inputs = {
            name: self.working.read(part.table, part.where(self.settings), part.columns)
            for name, part in asset.parts.items()
        }
        frame = asset.compute(step, **inputs)
        del inputs
        frame = frames.conform(asset.table, frame)
        findings = {watch.name: watch.find(step, asset.table, frame) for watch in asset.watches}
        for finding in filter(None, findings.values()):
            step.warn(finding)
        ledgers = (
            {audit.ROWS_READ: step.tally.rows_read, audit.REJECTED_ROWS: step.tally.rejected_rows}
            if asset.table.checks
            else None
        )
        written = self.working.write(
            asset.table, frame, inputs=list(asset.inputs.values()), warnings=step.notices, ledgers=ledgers
        )
        self.on_built(f"{asset.table}: {written.rows:,} rows")
        return Built(written, [notice.message for notice in step.notices], findings)

    def publish(self, dagster_run_id: str) -> str:
        """Returns the run's id."""
        now = clock.now()
        run = publishing.Run(
            run_id=f"{now:%Y%m%dT%H%M%S}Z-{dagster_run_id[:8]}",
            published_at=now,
            dagster_run_id=dagster_run_id,
            package_version=RELEASE,
            settings=self.settings.model_dump_json(),
            as_of=self.as_of,
        )
        publishing.publish(self.working, run)
        self.on_built("published")
        return run.run_id


@contextmanager
def open_workspace(
    project: Project, inbox: Path | None = None, as_of: date | None = None, *, offline: bool, wait: float = 0
) -> Iterator[Workspace]:
    """Holds the project's write lock, for which it waits up to `wait` seconds."""
    inbox = project.checked_inbox(inbox)
    loaded = settings_file.load(project.settings_file)
    recipe = hashlib.sha256(f"{RELEASE} {as_of} {loaded.model_dump_json()}".encode()).hexdigest()[:16]
    with open_working(project.working_database, project.warehouse, recipe, wait) as working:
        yield Workspace(project, inbox, loaded, as_of, offline, working)
