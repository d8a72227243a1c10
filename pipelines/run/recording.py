"""One run's record, from its start to its publication or failure. The caller holds the project's write lock."""

import json
import secrets
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from lgd_models import SEEDS
from pipelines import clock, versions
from pipelines.errors import described, encodable
from pipelines.project import Project
from pipelines.run import open_lineage
from warehouse.archive.journal import Journal, Run
from warehouse.catalogue import audit
from warehouse.errors import WarehouseError
from warehouse.published import publishing
from warehouse.published.history import History
from warehouse.working.database import WorkingDatabase

_KILLED = "The run was interrupted: its process was killed, or could not write what stopped it."


class Recording:
    def __init__(self, project: Project, inbox: Path, as_of: date | None) -> None:
        now = clock.now()
        self._project, self._journal = project, Journal(project.journal)
        self.surroundings = versions.surroundings()
        self.run = Run(
            run_id=f"{now:%Y%m%dT%H%M%S}Z-{secrets.token_hex(4)}",
            started_at=now,
            package_version=versions.RELEASE,
            code_version=versions.code_version(),
            libraries=json.dumps(versions.libraries()),
            seeds=json.dumps(dict(SEEDS)),
            as_of=as_of,
            inbox=encodable(inbox.as_posix()),
        )
        self._journal.write(self.run)
        open_lineage.write(project, self.run)

    def update(self, **known: Any) -> None:
        self.run = replace(self.run, **known)
        self._journal.write(self.run)

    def settle_earlier_runs(self, working: WorkingDatabase) -> None:
        """Any other run in the journal has ended, since this one holds the lock."""
        history = History(working.connection)
        for run in (run for run in self._journal.runs() if run.run_id != self.run.run_id):
            if on_record := history.rows(audit.RUNS, run_id=run.run_id):
                self._close(history, replace(run, **{name: on_record[0][name] for name in ("status", "published_at")}))
            elif run.status == "unfinished":
                self._fail(replace(run, status="failed", error=_KILLED))

    def publish(self, working: WorkingDatabase) -> None:
        failed = [run for run in self._journal.runs() if run.status == "failed"]
        run = replace(self.run, status="published", published_at=clock.now())
        publishing.publish(working, run, failed)
        self.run = run
        publishing.remember(working, run, failed)
        for ended in (*failed, run):
            self._close(History(working.connection), ended)

    def end(self, errors: list[BaseException]) -> None:
        """A run that built only some tables, and neither published nor failed, leaves no record."""
        if self.run.status == "published":
            return
        if not errors:
            self._journal.remove(self.run)
            self._project.lineage_of(self.run.run_id).unlink(missing_ok=True)
            return
        # If the disk takes nothing more, the next refresh records the failure. The first error is the one to show.
        with suppress(OSError, WarehouseError):
            text = "\n".join(dict.fromkeys(map(described, errors)))
            self._fail(replace(self.run, status="failed", error=encodable(text)))

    def _fail(self, run: Run) -> None:
        self._journal.write(run)
        open_lineage.write(self._project, run)

    def _close(self, history: History, run: Run) -> None:
        if run.status == "published":
            inputs, tables = (
                history.rows(one, run_id=run.run_id) for one in (audit.RUN_INPUTS, audit.KEPT[audit.TABLE_VERSIONS])
            )
            open_lineage.write(self._project, run, inputs, tables)
        self._journal.remove(run)
