"""`lgd check`: what a refresh would say of some files, found in a scratch project."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pipelines.assets.history import measures
from pipelines.assets.raw import readers
from pipelines.assets.table_asset import TableAsset
from pipelines.assets.workouts import flow_sources, realized, records, tapes
from pipelines.errors import InputError, Place, UsageError, raise_together
from pipelines.ingest import inbox, settings_file
from pipelines.ingest.formats import data_sets
from pipelines.ingest.formats.containers import is_hidden, parts_of
from pipelines.ingest.inbox import listing
from pipelines.ingest.inbox.queries import pulls
from pipelines.ingest.inbox.queries.query import is_query, queries_among
from pipelines.ingest.sources import reader_of
from pipelines.outputs.terminal import printable
from pipelines.project import Project
from pipelines.run.workspace import Workspace, open_workspace
from pipelines.settings import Inputs
from warehouse.archive import Archive
from warehouse.catalogue import raw, snapshots
from warehouse.files import link_or_copy, sha256_of
from warehouse.tables import Table

_ACROSS_FILES = (
    *(tapes.snapshot_files, tapes.snapshot_defaults, tapes.snapshot_flows, flow_sources.portfolios_with_flows),
    *(tapes.snapshot_rules, tapes.exposures, records.defaults, realized.checked_flows, measures.market_lgd),
)


@dataclass(frozen=True, slots=True)
class _Trial:
    files: pl.DataFrame
    """As raw.files."""
    counts: dict[str, dict[str, int]]
    """By table and file."""
    warnings: list[str]


def check(project: Project, paths: Sequence[Path]) -> None:
    """Tells of each good file, and raises `InputError` with all that a refresh would refuse. Nothing is changed."""
    given = dict(listed := list(named(paths, project.inbox)))
    if len(given) < len(listed):
        raise UsageError("Two of the files have one name. Check them one at a time.")
    if not given:
        raise UsageError("There is no file in that folder.")
    own = inbox.in_use(project.inbox) if project.inbox.is_dir() else {}
    reads = _queries(project, own, given)
    with_queries = {name: own[name] for query in reads for name in (query, *reads[query]) if name not in given}
    inputs = settings_file.load(project.settings_file).inputs
    read_by_queries = {name for names in reads.values() for name in names}
    beside = _workout_files(own, given, inputs, with_queries, read_by_queries)
    files, errors, trial = beside | given, list[InputError](), None
    while trial is None:
        # Once a file is left out, rules that span files would only find its absence.
        more = () if errors else _ACROSS_FILES
        try:
            trial = _tried(project, files, given, (*readers.ASSETS, *more))
        except InputError as error:
            errors.append(error)
            blamed = {problem.place.file_name for problem in error.problems} & set(files)
            if not blamed:
                raise_together(errors)
            # A query goes with the files that it reads, which would be near misses without it.
            blamed |= {query for query in reads if not blamed.isdisjoint(reads[query])}
            needed = {name for query in reads.keys() & files.keys() - blamed for name in reads[query]}
            blamed |= read_by_queries - needed
            files = {name: path for name, path in files.items() if name not in blamed}
    found = trial.files.filter(pl.col("file_name").is_in(list(given)))
    for name, used_as, note in found.filter(pl.col("status") != "not_recognised")[
        "file_name", "readers", "note"
    ].rows():
        counted = (f"{trial.counts[one].get(name, 0):,} row(s) of {one}" for one in (used_as or "").split(", "))
        if used_as or note:
            print(printable(f"{name}: {', '.join(counted) if used_as else note}"))
    if beside:
        print(printable(f"Checked together with {', '.join(beside)} in the inbox."))
    for warning in trial.warnings:
        print(printable(f"Warning: {warning}"))
    hidden = [name for name, _ in named(filter(Path.is_file, paths), project.inbox) if is_hidden(name)]
    errors += [
        InputError.at(Place(name), "a file of this name is hidden, and not read", "Rename it.") for name in hidden
    ]
    raise_together([*errors, *(InputError([problem]) for problem in inbox.unrecognised(found))])


def named(paths: Iterable[Path], own_inbox: Path) -> Iterator[tuple[str, Path]]:
    """Each file under the name that it has in the inbox, or would have there: folders may give columns."""
    for path in map(Path, map(os.path.abspath, paths)):
        name = path.relative_to(own_inbox) if path.is_relative_to(own_inbox) else Path(path.name)
        if path.is_dir():
            yield from (((name / inner).as_posix(), file) for inner, file in inbox.files_in(path))
        else:
            yield name.as_posix(), path


def _tried(project: Project, files: Mapping[str, Path], given: Collection[str], assets: Sequence[TableAsset]) -> _Trial:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Project(Path(folder))
        scratch.inbox.mkdir()
        if project.settings_file.exists():
            shutil.copyfile(project.settings_file, scratch.settings_file)
        for name, path in files.items():
            link_or_copy(path, scratch.inbox / name)
        with open_workspace(scratch, offline=True, on_cluster=False) as workspace:
            # Only a query that was named is sent to its database. The others' last results stand.
            workspace.pulls.may_send = lambda query: query.name in given
            for query in (one for one in pulls.database_queries(scratch.inbox) if one.name not in given):
                if last := pulls.last_pull(archive := Archive(project.archive), query):
                    pulls.keep(workspace.archive, query, archive.path(last.sha256), last.pulled_at)
            warnings = [warning for _, built in workspace.build_each(assets) for warning in built.warnings]
            workspace.raise_failures()
            counts = {asset.table.name: _rows_by_file(workspace, asset.table) for asset in readers.ASSETS[2:]}
            return _Trial(workspace.working.read(raw.FILES), counts, warnings)


def _rows_by_file(workspace: Workspace, table: Table) -> dict[str, int]:
    return dict(
        workspace.working.connection.execute(f"SELECT file_name, count(*) FROM {table} GROUP BY ALL").fetchall()
    )


def _queries(project: Project, own: Mapping[str, Path], given: Mapping[str, Path]) -> dict[str, list[str]]:
    """What each query would read, with the given files in the inbox. One without its database's result is left out."""
    files = {name: path for name, path in {**own, **given}.items() if not is_hidden(name)}
    for name in listing.passed_over(given):
        files.pop(name, None)
    replaced = {sha256_of(path) for name, path in given.items() if is_query(name)}
    return {
        query.name: reads
        for query, reads in queries_among(files).items()
        if query.name in given
        or (query.sha256 not in replaced and (not query.connection or pulls.last_pull(Archive(project.archive), query)))
    }


def _workout_files(
    own: Mapping[str, Path], given: dict[str, Path], inputs: Inputs, with_queries: dict[str, Path], read: set[str]
) -> dict[str, Path]:
    """The inbox's defaults and cash flows, if a given file has some too. One with a given name or bytes gives way.

    Any query may have some, and so may a file that is `read` by one.
    """

    def has_workouts(name: str, path: Path) -> bool:
        with suppress(InputError, OSError):
            readers = map(reader_of, parts_of(path, name, inputs))
            return any(
                reader and reader.table in (raw.DEFAULTS, raw.CASH_FLOWS, snapshots.SNAPSHOTS) for reader in readers
            )
        return False

    if not any(is_query(name) or name in read or has_workouts(name, path) for name, path in given.items()):
        return {}
    hashes = set(map(sha256_of, given.values()))
    replaced = {*given, *map(data_sets.data_set, given)} - {None}
    return with_queries | {
        name: path
        for name, path in own.items()
        if replaced.isdisjoint([name, path.name, data_sets.data_set(name)])
        and not is_query(name)
        and has_workouts(name, path)
        and sha256_of(path) not in hashes
    }
