"""`lgd reproduce`: a past run computed again from the archive and its recorded settings, in a scratch folder."""

import json
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from pipelines import versions
from pipelines.assets.all_tables import ASSETS
from pipelines.assets.raw import readers
from pipelines.assets.table_asset import Step, TableAsset
from pipelines.cli.progress import progress
from pipelines.errors import PULLED, SHOWN, DifferenceError
from pipelines.ingest import inbox
from pipelines.ingest.inbox.queries.pulls import Answer
from pipelines.ingest.inbox.queries.query import Query
from pipelines.outputs import terminal
from pipelines.outputs.audit import differences
from pipelines.project import Project
from pipelines.run.workspace import open_workspace
from pipelines.settings import Settings
from warehouse.archive import Archive
from warehouse.catalogue import audit, lineage, results
from warehouse.published import history
from warehouse.published.history import Row
from warehouse.tables import Table
from warehouse.working.pieces import Derived, Pieces


def reproduce(project: Project, name: str) -> None:
    """Raises `DifferenceError` unless every figure agrees. The project is only read."""
    with history.opened(project.warehouse) as record:
        run = record.run(name)
        hashes = {file["file_name"]: file["sha256"] for file in record.rows(audit.RUN_INPUTS, run_id=run["run_id"])}
        figures = (table for table in audit.KEPT if table not in (audit.TABLE_VERSIONS, lineage.SEGMENT_FILES))
        recorded = {table: rows for table in figures if (rows := record.kept(table, run))}
        recorded[results.DOWNTURN_LGD] = record.rows(audit.RUN_RESULTS, run_id=run["run_id"])
    archive = Archive(project.archive)
    if damaged := [f"{file} ({sha256})" for file, sha256 in hashes.items() if not archive.has(sha256)]:
        raise DifferenceError(
            f"These files of run {run['run_id']} are missing from the archive, or no longer match their hash:\n"
            + "\n".join([*damaged, "Restore archive/ from a backup."])
        )
    same_code = run["code_version"] == versions.code_version()
    for change in _changes(run, same_code):
        print(change)
    again = _rebuild(run, archive, hashes, list(recorded), [row["portfolio"] for row in recorded[results.DOWNTURN_LGD]])
    found = [
        (table, one)
        for table, rows in recorded.items()
        for one in differences.between(table, rows, again[table])
        # A later release may add a method or a rule. That changes nothing that the run published.
        if same_code or table is results.DOWNTURN_LGD or one.column or one.first
    ]
    rounding = [one for _, one in found if not same_code and differences.is_rounding(one)]
    found = [(table, one) for table, one in found if one not in rounding]
    if found:
        terminal.print_section(
            "Differences", ["table", "row", "column", "recorded", "now"], map(_shown, found[: 5 * SHOWN])
        )
        raise DifferenceError(f"Run {run['run_id']} does not reproduce: {len(found):,} figure(s) differ.")
    count = sum(len(rows) * len(differences.compared_columns(table)) for table, rows in recorded.items())
    print(
        f"Run {run['run_id']} reproduces from {len(hashes)} archived file(s): {len(recorded[results.DOWNTURN_LGD])} "
        f"final value(s), and {count:,} values in all, agree to {differences.TOLERANCE:g}."
    )
    if rounding:
        print(f"Of these, {len(rounding)} standard error(s) or p-value(s) agree only to {differences.OF_ERRORS:g}.")


def _changes(run: Row, same_code: bool) -> Iterator[str]:
    if not same_code:
        digest = (run["code_version"] or "no hash")[:12]
        yield f"The code is not the run's, which was release {run['package_version']}, {digest}."
    for library, then in json.loads(run["libraries"] or "{}").items():
        if (now := versions.libraries().get(library)) != then:
            yield f"{library} was {then}, and is {now or 'not installed'}."


def _shown(found: tuple[Table, differences.Difference]) -> list[str]:
    table, one = found
    sides = (str(side) if one.column else "a row" if side else "no row" for side in (one.first, one.second))
    return [table.name, " / ".join(map(str, one.key)), one.column or "", *sides]


def _without_nulls(value: Any) -> Any:
    """A setting that was not set is recorded as null, which lgd.toml cannot say."""
    if isinstance(value, dict):
        return {name: _without_nulls(inner) for name, inner in value.items() if inner is not None}
    return value


def _rebuild(
    run: Row, archive: Archive, hashes: dict[str, str], wanted: list[Table], portfolios: list[str]
) -> dict[Table, list[Row]]:
    recorded = _without_nulls(json.loads(run["settings"]))
    # A release without this setting allowed it of every portfolio.
    recorded.setdefault("workout", {}).setdefault("nothing_recovered", portfolios)
    settings = Settings.model_validate_json(json.dumps(recorded))

    files = {name: sha256 for name, sha256 in hashes.items() if not name.startswith(PULLED)}

    def pulled(query: Query) -> Answer:
        return Answer(hashes[PULLED + query.name])

    def from_archive(asset: TableAsset) -> TableAsset:
        def compute(step: Step, **inputs: pl.DataFrame | Pieces) -> pl.DataFrame | Pieces | Derived:
            if asset is readers.files:
                return inbox.survey(step.inbox, files, archive, step.reading, step.store, pulled, step.pulls.megabytes)
            return asset.compute(replace(step, archive=archive) if asset in readers.ASSETS[2:] else step, **inputs)

        return replace(asset, compute=compute)

    needed = set(wanted)
    for asset in reversed(ASSETS):
        needed.update(asset.inputs if asset.table in needed else ())
    assets = [from_archive(asset) for asset in ASSETS if asset.table in needed]
    with tempfile.TemporaryDirectory() as folder, progress(len(assets)) as (on_built, _):
        scratch = Project(Path(folder))
        scratch.inbox.mkdir()
        with open_workspace(
            scratch, as_of=run["as_of"], offline=True, settings=settings, on_cluster=False
        ) as workspace:
            workspace.on_built = on_built
            list(workspace.build_each(assets))
            workspace.raise_failures()
            return {table: workspace.working.read(table).to_dicts() for table in wanted}
