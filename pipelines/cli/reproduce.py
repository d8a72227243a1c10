"""`lgd reproduce`: a past run computed again from the archive and its recorded settings, in a scratch folder."""

from pipelines import versions
from pipelines.cli.progress import progress
from pipelines.errors import SHOWN
from pipelines.outputs import terminal
from pipelines.outputs.audit import differences
from pipelines.project import Project
from pipelines.run import recorded_settings, since_the_run
from pipelines.run.replay import Replay, assets_for
from warehouse.catalogue import audit, lineage, results
from warehouse.errors import WarehouseError
from warehouse.published import history
from warehouse.tables import Table


def reproduce(project: Project, name: str) -> None:
    """Raises `WarehouseError` unless every figure agrees. The project is only read."""
    with history.opened(project.warehouse) as record:
        run = record.run(name)
        replay = Replay.of(project, record, run)
        figures = (table for table in audit.KEPT if table not in (audit.TABLE_VERSIONS, lineage.SEGMENT_FILES))
        recorded = {table: rows for table in figures if (rows := record.kept(table, run))}
        recorded[results.DOWNTURN_LGD] = record.kept(audit.RUN_RESULTS, run)
    same_code = run["code_version"] == versions.code_version()
    for change in since_the_run.code(run):
        print(change)
    settings = recorded_settings.as_applied(run, [row["portfolio"] for row in recorded[results.DOWNTURN_LGD]])
    assets = assets_for(list(recorded))
    # A table that was kept from the run would prove nothing.
    with progress(lambda: len(assets)) as (on_step, _), replay.built(assets, settings, on_step, reuse=False) as working:
        again = {table: working.read(table).to_dicts() for table in recorded}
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
        raise WarehouseError(f"Run {run['run_id']} does not reproduce: {len(found):,} figure(s) differ.")
    count = sum(len(rows) * len(differences.compared_columns(table)) for table, rows in recorded.items())
    print(
        f"Run {run['run_id']} reproduces from {len(replay.hashes)} archived file(s): "
        f"{len(recorded[results.DOWNTURN_LGD])} final value(s), and {count:,} values in all, agree to "
        f"{differences.TOLERANCE:g}."
    )
    if rounding:
        print(f"Of these, {len(rounding)} standard error(s) or p-value(s) agree only to {differences.OF_ERRORS:g}.")


def _shown(found: tuple[Table, differences.Difference]) -> list[str]:
    table, one = found
    sides = (str(side) if one.column else "a row" if side else "no row" for side in (one.first, one.second))
    return [table.name, " / ".join(map(str, one.key)), one.column or "", *sides]
