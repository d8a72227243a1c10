"""One run's hold on a project: its settings, its inbox and its working database. Dagster is not needed here."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from pipelines import versions
from pipelines.assets.table_asset import CLOCK, Shared, Some, Step, TableAsset
from pipelines.compute import shards
from pipelines.compute.cluster import Cluster
from pipelines.compute.workers import Workers, duckdb_megabytes
from pipelines.errors import DOWNLOADED, PULLED, InputError, Place, Problem, raise_together
from pipelines.ingest import inbox as inbox_files
from pipelines.ingest import settings_file
from pipelines.ingest.downloads import standing
from pipelines.ingest.downloads.fetching import Fetcher, Outcome
from pipelines.ingest.downloads.publisher import Publisher
from pipelines.ingest.inbox.queries.pulls import Pulls
from pipelines.ingest.sources import READERS
from pipelines.project import Project
from pipelines.run import watched_settings
from pipelines.run.recording import Recording
from pipelines.settings import Settings
from warehouse import connections, frames
from warehouse.archive import Archive
from warehouse.catalogue import BUILT_TABLES, raw
from warehouse.errors import WarehouseError
from warehouse.published import publishing
from warehouse.published.last_published import LastPublished
from warehouse.tables import Table
from warehouse.working import rejected_rows
from warehouse.working.database import WorkingDatabase, Written
from warehouse.working.opening import open_working, write_lock
from warehouse.working.pieces import Pieces, Store


@dataclass(slots=True)
class Workspace:
    project: Project
    inbox: Path
    settings: Settings
    as_of: date | None
    offline: bool
    working: WorkingDatabase
    recording: Recording
    workers: Workers
    on_built: Callable[[str], None] = lambda what: None
    on_download: Callable[[str], None] = lambda what: None
    before_reading: Callable[[], None] = lambda: None
    """Called just before the inbox is surveyed."""
    failures: list[Exception] = field(default_factory=list)
    """What stopped each failed step, as it was raised: Dagster keeps only its text."""
    shared: dict[Shared, tuple[Any, set[str]]] = field(default_factory=dict)
    """Each shared result so far, or its refusal, with what it looked at."""
    surveyed: bool = False
    """This run has read the inbox."""
    dated: bool = False
    """A table that this run built depends on today's date."""
    done: set[str] = field(default_factory=set)
    """The tables, and the report, whose steps of the graph this run has finished."""
    downloaded: list[Outcome] | None = None
    """From all publishers, if they were asked before the graph started."""
    archive: Archive = field(init=False)
    pulls: Pulls = field(init=False)
    published: LastPublished = field(init=False)

    def __post_init__(self) -> None:
        self.archive = Archive(self.project.archive)
        megabytes = duckdb_megabytes(self.settings.compute)
        self.pulls = Pulls(self.archive, self.project.pieces, megabytes, lambda query: not self.offline)
        self.published = LastPublished(self.project.warehouse)

    def download(self, publishers: Sequence[Publisher], quarters: Sequence[date] = ()) -> list[Outcome]:
        """From those of `publishers` that the settings name; from none when offline."""

        def report(outcome: Outcome) -> None:
            if outcome.result == "new":
                self.on_download(f"downloaded {outcome.publisher}/{outcome.file_name}")

        wanted = [one for one in publishers if one.name in self.settings.downloads.sources and not self.offline]
        return Fetcher(self.archive, self.settings.downloads, report).update(wanted, quarters)

    def build(self, asset: TableAsset) -> Written:
        """Compute, write and check one table, unless nothing that it depends on has changed."""
        last = self.working.fingerprint(asset.table)
        if (
            last
            and last == self._fingerprint(asset, json.loads(last)["sections"])
            and self.working.is_intact(asset.table)
        ):
            written = self.working.keep(asset.table, asset.inputs, (watch.name for watch in asset.watches))
            self.on_built(f"{asset.table}: {written.rows:,} rows, unchanged")
            return written
        if asset.table is raw.FILES:
            self.before_reading()
        step = self._step(asset)
        try:
            rows, looked_at = asset.compute(step, **self._given(asset, step, asset.arguments)), step.looked_at
        except InputError as error:
            # Defaults without flows, or flows without defaults, mostly come of a file that was not recognised.
            if asset.stage == "workouts" and (unknown := inbox_files.unrecognised(self.working.read(raw.FILES))):
                raise InputError([*error.problems, *unknown], error.total + len(unknown)) from error
            raise
        if isinstance(rows, Pieces):
            self.workers.fetch(rows)
        elif isinstance(rows, pl.DataFrame):
            rows = frames.conform(asset.table, rows)
        findings = {watch.name: watch.find(step, asset.table, rows) for watch in asset.watches}
        step.warn_of(filter(None, findings.values()))
        counts = asset.table in rejected_rows.SHARES
        # The first two tables look outside the database, and a finding compares with the last run.
        passing = asset.table in (raw.DOWNLOADS, raw.FILES) or CLOCK in looked_at or any(findings.values())
        written = self.working.write(
            asset.table,
            rows,
            inputs=asset.inputs,
            warnings=step.notices,
            rows_read=step.tally.rows_read if counts else None,
            set_aside=step.tally.in_pieces(self.working.store, asset.table) if counts else (),
            findings=findings,
            fingerprint=None if passing else self._fingerprint(asset, sorted(looked_at)),
        )
        self.surveyed |= asset.table is raw.FILES
        self.dated |= CLOCK in looked_at
        self.on_built(f"{asset.table}: {written.rows:,} rows")
        return written

    def build_each(self, assets: Sequence[TableAsset]) -> Iterator[tuple[TableAsset, Written]]:
        """Goes on with every table whose inputs are sound, so that all faults are found at once. See `failures`."""
        unsound: set[Table] = set()
        for asset in assets:
            if not unsound.isdisjoint(asset.inputs):
                unsound.add(asset.table)
                continue
            try:
                built = self.build(asset)
            except (InputError, WarehouseError) as error:
                self.failures.append(error)
                unsound.add(asset.table)
                continue
            for name in filter(built.failures.get, built.failures):
                self.failures.append(WarehouseError(f"{asset.table} failed the check {name}. {built.failures[name]}"))
                unsound.add(asset.table)
            self.done.add(str(asset.table))
            yield asset, built

    def raise_failures(self) -> None:
        """Problems in different files are raised together."""
        raise_together(failure for failure in self.failures if isinstance(failure, InputError))
        for failure in self.failures:
            raise failure

    def _rejected_from(self, asset: TableAsset, *tables: Table) -> pl.DataFrame:
        if undeclared := set(tables) - set(asset.inputs):
            raise LookupError(
                f"{asset.table} must have {undeclared.pop()} as an input, or it would not follow its changes"
            )
        return self.working.rejected_from(*tables)

    def _step(self, asset: TableAsset) -> Step:
        looked_at: set[str] = set()
        return Step(
            watched_settings.watched(self.settings, looked_at),
            self.as_of,
            self.inbox,
            self.archive,
            self.workers.home,
            self.workers,
            self.offline,
            self.pulls,
            self.published,
            partial(self._rejected_from, asset),
            looked_at,
        )

    def _given(self, asset: TableAsset, step: Step, arguments: Mapping[str, Some | Shared]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, part in arguments.items():
            if isinstance(part, Shared):
                if part not in self.shared:
                    own = self._step(asset)
                    try:
                        result = part.compute(own, **self._given(asset, own, part.arguments))
                    except (InputError, WarehouseError) as error:
                        result = error
                    self.shared[part] = result, own.looked_at
                found[name], looked_at = self.shared[part]
                if isinstance(found[name], Exception):
                    raise found[name]
                step.looked_at.update(looked_at)
            elif part.as_pieces:
                found[name] = self.working.pieces(part.table)
                if part.for_workers:
                    self.workers.send(found[name])
            else:
                where = part.where(step.settings)
                found[name] = self.working.read(part.table, where, part.columns, distinct=part.distinct)
        return found

    def _fingerprint(self, asset: TableAsset, sections: list[str]) -> str:
        """`sections` are those of the settings that the computation read. If they are the same, so is its course."""
        known = self.working.data_versions()
        inputs = [
            self.working.checksum(f"FROM {part.table} WHERE {part.where(self.settings)}")
            if part.alone and str(part.table) in known
            else known.get(str(part.table))
            for part in asset.parts
        ]
        read = self.settings.model_dump_json(include=set(sections))
        rest = versions.stamp(shards.hashing(), asset.compute.__qualname__, self.as_of, read, inputs)
        return json.dumps({"sections": sections, "rest": rest})

    def started_as(self, dagster_run_id: str) -> None:
        if self.recording.run.dagster_run_id != dagster_run_id:
            self.recording.update(dagster_run_id=dagster_run_id)

    def publish(self) -> str:
        """Returns the run's id."""
        if not self.working.unfit_to_publish(BUILT_TABLES):
            if changed := self._changed_inputs():
                raise WarehouseError(f"Cannot publish: raw.files is older than {changed}. {publishing.MATERIALISE_ALL}")
            self._refuse_files_without_input()
        self.recording.publish(self.working)
        self.on_built("published")
        return self.recording.run.run_id

    def _refuse_files_without_input(self) -> None:
        """An empty inbox is meant, as are a new project's templates. Other files without a row are failed exports."""
        tables = [str(reader.table) for reader in READERS]
        files = self.working.read(raw.FILES).filter(pl.col("status") != "hidden")
        if files.is_empty() or any(map(self.working.row_counts().get, tables)):
            return
        if "read" not in files["status"] or any(map(self.published.row_counts.get, tables)):
            fault = f"its {files.height} file(s) hold no input, and the results would be replaced with none"
            empty = (
                Problem(Place(name), "the table has no rows", "Export it again.")
                for name in files.drop_nulls("readers")["file_name"]
            )
            remedy = "Correct the files below, or empty the inbox if that is meant."
            raise InputError([Problem(Place("The inbox"), fault, remedy), *empty, *inbox_files.unrecognised(files)])

    def _changed_inputs(self) -> str | None:
        """What arrived after this run's own survey is the next run's. An earlier run's survey may be any age."""
        files = self.working.read(raw.FILES)
        files = files.filter(pl.col("status") != "hidden", ~pl.col("file_name").str.starts_with(PULLED))
        hashes = dict(files.select("file_name", "sha256").iter_rows())
        now = {name: sha256 for name, sha256 in hashes.items() if not name.startswith(DOWNLOADED)}
        if not self.surveyed:
            now = inbox_files.hashes(self.inbox)
        for one in standing.of_all(self.archive, self.settings.downloads):
            now |= {str(row["file_name"]): row["sha256"] for row in one.records() if row.get("sha256")}
        changed = sorted(name for name in {*hashes, *now} if hashes.get(name) != now.get(name))
        return f"{len(changed)} input file(s), such as {changed[0]}" if changed else None


@contextmanager
def open_workspace(
    project: Project,
    inbox: Path | None = None,
    as_of: date | None = None,
    *,
    offline: bool,
    wait: float = 0,
    settings: Settings | None = None,
    on_cluster: bool = True,
) -> Iterator[Workspace]:
    """Holds the project's write lock, for which it waits up to `wait` seconds, and records how the run ends."""
    inbox = project.checked_inbox(inbox)
    with write_lock(project.working_database, wait):
        recording, errors = Recording(project, inbox, as_of), list[BaseException]()
        try:
            settings = settings or settings_file.load(project.settings_file)
            recording.update(settings=settings.model_dump_json())
            recipe = versions.stamp(as_of, recording.run.settings)
            store, compute = Store(project.pieces), settings.compute
            workers = (Cluster if compute.scheduler and on_cluster else Workers)(store, compute)
            with open_working(project.working_database, project.warehouse) as connection, closing(workers):
                threads = connections.limit(connection, duckdb_megabytes(compute))
                paths = project.working_database, project.warehouse
                working = WorkingDatabase(connection, *paths, recipe, store, threads)
                working.find_pieces()
                recording.settle_earlier_runs(working)
                workspace = Workspace(project, inbox, settings, as_of, offline, working, recording, workers)
                yield workspace
                errors += workspace.failures
        except BaseException as error:
            errors.append(error)
            raise
        finally:
            recording.end(errors)
