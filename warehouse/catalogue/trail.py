"""The public views of the audit trail."""

from warehouse.catalogue import audit, capital, core, lineage, results
from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table, View

HISTORIES = {
    "downturn_lgd_by_method_history": results.DOWNTURN_LGD_BY_METHOD,
    "downturn_lgd_by_grade_history": results.GRADES,
    "model_parameters_history": results.MODEL_PARAMETERS,
    "downturn_steps_history": results.DOWNTURN_STEPS,
    "downturn_periods_history": results.DOWNTURN_PERIODS,
    "annual_history_by_run": core.ANNUAL_HISTORY,
    "capital_by_lgd_history": capital.BY_LGD,
}

_APPROVAL = (
    *audit.APPROVALS.columns[2:4],
    Column("run_has_synthetic_inputs", "BOOLEAN", "Some file that the run read is simulated."),
)


def _history(name: str, table: Table) -> View:
    """Oldest first. The labels that the table lacks are those of the same run's final value."""
    labels = [label for label in f.LABELS if label.name not in table.column_names]
    selected = ", ".join(["kept.*", "runs.published_at", *(f"results.{label.name}" for label in labels)])
    query = (
        f"SELECT {selected} FROM {audit.KEPT[table]} AS kept JOIN {audit.RUNS} AS runs USING (run_id) "
        f"LEFT JOIN {audit.RUN_RESULTS} AS results USING (run_id, portfolio, product) "
        f"ORDER BY runs.run_number, {', '.join(f'kept.{column}' for column in table.key)}"
    )
    description = f"marts.{table.name} as it stood in every published run."
    return View(f"marts.{name}", description, (f.RUN_ID, f.PUBLISHED_AT, *labels, *table.columns), query=query)


VIEWS = (
    View(
        "marts.downturn_lgd_history",
        "The final downturn LGD of every published run, one row per run and segment.",
        (*audit.FIRST_RESULTS, f.PUBLISHED_AT, *audit.LATER_RESULTS),
    ),
    View(
        "marts.approved_downturn_lgd",
        "The final downturn LGDs of the run that was approved last, whatever later runs gave. Empty until one is.",
        (*audit.FIRST_RESULTS, *_APPROVAL, *audit.LATER_RESULTS),
    ),
    View(
        "marts.approved_downturn_lgd_by_grade",
        "Each grade's downturn LGD in the run that was approved last. Empty if that run kept no grades.",
        (*results.GRADES.columns, f.RUN_ID, *_APPROVAL),
    ),
    View.of(audit.APPROVALS),
    *(_history(name, table) for name, table in HISTORIES.items()),
    View(
        "marts.lineage",
        "The files on which a final value depends, one row per published run, segment, file and role.",
        (f.RUN_ID, *f.SEGMENT, f.FILE_NAME, lineage.ROLE, f.SHA256, f.SIZE, *audit.INPUT_ORIGIN, f.SYNTHETIC),
    ),
    View.of(lineage.COLUMN_LINEAGE),
    View(
        "marts.run_checks",
        "The result of every check, one row per published run, table and check.",
        (
            f.RUN_ID,
            audit.TABLE_VERSIONS.columns[0],
            Column("check_name", "VARCHAR", "The check."),
            Column("blocking", "BOOLEAN", "A failure stops the run; otherwise it only warns."),
            Column("passed", "BOOLEAN", "The check found nothing."),
            Column("finding", "VARCHAR", "What it found."),
        ),
    ),
)
