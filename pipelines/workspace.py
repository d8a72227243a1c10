"""One run's hold on a project: its settings, its inbox and its working database. Dagster is not needed here."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path

from pipelines import settings
from pipelines.assets.table_asset import Step, TableAsset
from pipelines.project import Project
from warehouse import publishing
from warehouse.archive import Archive
from warehouse.working import WorkingDatabase, Written, open_working

RELEASE = version("downturn-lgd")


@dataclass(slots=True)
class Workspace:
    project: Project
    inbox: Path
    settings: settings.Settings
    as_of: date | None
    working: WorkingDatabase
    on_built: Callable[[str], None] = lambda what: None
    failures: list[Exception] = field(default_factory=list)
    """What stopped each failed step, as it was raised: Dagster keeps only its text."""

    def build(self, asset: TableAsset) -> tuple[Written, list[str]]:
        """Compute, write and check one table. Also returns the step's warnings."""
        step = Step(self.settings, self.as_of, self.inbox, Archive(self.project.archive))
        frame = asset.compute(step, **{name: self.working.read(table) for name, table in asset.inputs.items()})
        written = self.working.write(asset.table, frame, inputs=list(asset.inputs.values()), warnings=step.notices)
        self.on_built(f"{asset.table}: {written.rows:,} rows")
        return written, [notice.message for notice in step.notices]

    def publish(self, dagster_run_id: str) -> str:
        """Returns the run's id."""
        now = datetime.now(UTC).replace(tzinfo=None)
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
def open_workspace(project: Project, inbox: Path | None = None, as_of: date | None = None) -> Iterator[Workspace]:
    """Holds the project's write lock."""
    inbox = project.checked_inbox(inbox)
    loaded = settings.load(project.settings_file)
    recipe = hashlib.sha256(f"{RELEASE} {as_of} {loaded.model_dump_json()}".encode()).hexdigest()[:16]
    with open_working(project.working_database, project.warehouse, recipe) as working:
        yield Workspace(project, inbox, loaded, as_of, working)
