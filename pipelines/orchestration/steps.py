"""The four steps of a refresh, whether `lgd refresh` or Dagster takes them. Each does what the `wanted` assets need."""

import hashlib
import time
from collections.abc import Callable, Container, Iterator, Sequence
from typing import Any

from pipelines import versions
from pipelines.assets.all_tables import ASSETS
from pipelines.errors import described
from pipelines.ingest.downloads import PUBLISHERS, standing
from pipelines.ingest.downloads.publisher import Publisher
from pipelines.orchestration.outline import INBOX, WAREHOUSE, Checked, Event, Key, Made, Node, Outline
from pipelines.outputs import report
from pipelines.run import last_refresh
from pipelines.run.workspace import Workspace
from warehouse.catalogue import column_sources, marts, raw
from warehouse.errors import WarehouseError
from warehouse.tables import Relation
from warehouse.working.checks import checks_of

_REPORT: Key = ("report",)
_FRESH = ("is_fresh", "The last try worked, was within two weeks, and found the periods that are due.", False)


def download_key(publisher: Publisher) -> Key:
    return "downloads", publisher.name


def _key(relation: Relation) -> Key:
    return relation.schema, relation.name


def _node(relation: Relation, group: str, deps: Sequence[Key], kinds: Sequence[str], **more: Any) -> Node:
    sources = column_sources.by_relation().get(str(relation), {})
    return Node(_key(relation), relation.description, group, deps, kinds, relation=relation, sources=sources, **more)


def outline() -> Outline:
    outside = {raw.DOWNLOADS: list(map(download_key, PUBLISHERS)), raw.FILES: [INBOX]}
    read = {_key(table) for asset in ASSETS for table in asset.inputs}
    tables = [
        _node(
            asset.table,
            asset.stage,
            [*map(_key, asset.inputs), *outside.get(asset.table, [])],
            ("polars", "duckdb"),
            checks=[
                (one.name, one.description, blocking)
                for blocking, own in ((True, checks_of(asset.table)), (False, asset.watches))
                for one in own
            ],
            code_version=versions.code_version()[:16],
        )
        for asset in ASSETS
    ]
    latest = "The latest files from {}, in the archive. If it is down, the last ones stay."
    copy = "warehouse.duckdb: a checked copy of all tables, put in place by one rename."
    page = "reports/report.html: every number with its evidence, in one file."
    return {
        "download": [
            Node(download_key(one), latest.format(one.title), "sources", checks=[_FRESH]) for one in PUBLISHERS
        ],
        "tables": tables,
        "publish": [
            Node(WAREHOUSE, copy, "published", [one.key for one in tables if one.key not in read], ["duckdb"]),
            *(_node(view, "published", [WAREHOUSE], ["sql"]) for view in marts.VIEWS),
        ],
        "report": [Node(_REPORT, page, "published", [WAREHOUSE])],
    }


def _download(workspace: Workspace, wanted: Container[Key]) -> Iterator[Event]:
    """One step, so that the publishers are asked side by side and a dead network is found once."""
    if (outcomes := workspace.downloaded) is None:
        outcomes = workspace.download([one for one in PUBLISHERS if download_key(one) in wanted])
    standings = {one.publisher: one for one in standing.of_all(workspace.archive, workspace.settings.downloads)}
    for publisher in PUBLISHERS:
        key, found = download_key(publisher), standings.get(publisher)
        results = [outcome.result for outcome in outcomes if outcome.publisher == publisher.name]
        hashes = sorted(release.sha256 for release in found.releases) if found else []
        figures = {"files": len(hashes), **{name: results.count(name) for name in ("new", "unchanged", "failed")}}
        yield Made(key, hashlib.sha256(" ".join(hashes).encode()).hexdigest()[:16], figures)
        # A project that is kept offline has no downloads to go stale.
        stale = found.staleness() if found and (found.releases or not workspace.offline) else None
        yield Checked(key, _FRESH[0], stale, blocking=False)


def _tables(workspace: Workspace, wanted: Container[Key]) -> Iterator[Event]:
    """One step for all tables, since a step costs more than most of them do."""
    workspace.failures.clear()  # those of an earlier try
    started = time.perf_counter()
    for asset, written in workspace.build_each([one for one in ASSETS if _key(one.table) in wanted]):
        key, seconds = _key(asset.table), round(time.perf_counter() - started, 2)
        yield from map(str, written.warnings)
        figures = {"dagster/row_count": written.rows, "warnings": len(written.warnings), "seconds": seconds}
        yield Made(key, written.data_version, figures)
        for blocking, found in ((True, written.failures), (False, written.findings)):
            yield from (Checked(key, name, finding, blocking) for name, finding in found.items())
        started = time.perf_counter()
    workspace.raise_failures()


def _publish(workspace: Workspace, wanted: Container[Key]) -> Iterator[Event]:
    run_id = workspace.publish()
    yield Made(WAREHOUSE, run_id, {"run_id": run_id, "path": workspace.project.warehouse})
    yield from (Made(_key(view), run_id, {"run_id": run_id}) for view in marts.VIEWS)


def _report(workspace: Workspace, wanted: Container[Key]) -> Iterator[Event]:
    try:
        path = report.write(workspace.project)
    except OSError as error:
        raise WarehouseError(f"The warehouse is published, but its report is not: {described(error)}") from error
    workspace.on_built("report")
    workspace.done.add(last_refresh.REPORT)
    yield Made(_REPORT, None, {"path": path})


STEPS: dict[str, Callable[[Workspace, Container[Key]], Iterator[Event]]] = {
    "download": _download,
    "tables": _tables,
    "publish": _publish,
    "report": _report,
}
