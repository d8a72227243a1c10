"""What is kept from run to run. Changing a table here takes a script in sql/migrations/."""

from warehouse.catalogue import capital, core, lineage, results, validation
from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table

_TABLE_NAME = Column("table_name", "VARCHAR", "The table, with its schema.", required=True)

SCHEMA_VERSION = Table(
    "audit.schema_version",
    "The warehouse's format, in one row.",
    (Column("version", "BIGINT", "The format's number.", required=True),),
    key=("version",),
)

RUNS = Table(
    "audit.runs",
    "One row per run. A failed one appears here once a later one is published; `lgd runs` shows it at once.",
    (
        f.RUN_ID.optional("The run."),
        Column("run_number", "BIGINT", "Counts the published runs from 1, whatever the clock did; NULL if it failed."),
        f.PUBLISHED_AT.optional(),
        f.choice("status", "How the run ended.", ("published", "failed")),
        Column("dagster_run_id", "VARCHAR", "Its run in Dagster, if it got that far."),
        Column("package_version", "VARCHAR", "The release of downturn-lgd.", required=True),
        Column("settings", "VARCHAR", "All settings, defaults included, as JSON; NULL if they were refused."),
        Column("as_of", "DATE", "The date after which data were hidden, if any."),
        Column("started_at", "TIMESTAMP", "When the run began, in UTC."),
        Column("code_version", "VARCHAR", "A SHA-256 of the product's own code, SQL and tables."),
        Column("libraries", "VARCHAR", "The versions of Python and of the libraries, as JSON."),
        Column("seeds", "VARCHAR", "The seed of each method that draws random numbers, as JSON."),
        Column("inbox", "VARCHAR", "The folder that was read."),
        Column("error", "VARCHAR", "What stopped a failed run."),
    ),
    key=("run_id",),
)

INPUT_ORIGIN = (
    Column("origin", "VARCHAR", "A download's address, or the file's path."),
    Column("retrieved_at", "TIMESTAMP", "When these bytes were first downloaded, or first in a published run, in UTC."),
)
RUN_INPUTS = Table(
    "audit.run_inputs",
    "The files that each published run read. Each is in archive/, under the first two digits of its hash.",
    (f.RUN_ID, f.FILE_NAME, f.SHA256, f.SIZE, f.READERS, f.SYNTHETIC, *INPUT_ORIGIN),
    key=("run_id", "file_name"),
)

APPROVALS = Table(
    "audit.approvals",
    "Every approval, in order. Rows are only ever added, and the last one holds.",
    (
        Column("approval_number", "BIGINT", "Counts the approvals from 1.", required=True),
        f.RUN_ID,
        Column("approved_by", "VARCHAR", "The name that was given. It is not authenticated.", required=True),
        Column("approved_at", "TIMESTAMP", "When, in UTC.", required=True),
        Column("comment", "VARCHAR", "What the approver added."),
    ),
    key=("approval_number",),
)

FIRST_RESULTS = (*(one for one in results.DOWNTURN_LGD.columns if one not in results.LATER), f.WARNINGS, f.RUN_ID)
LATER_RESULTS = (*results.LATER, *validation.VERDICT)
RUN_RESULTS = Table(
    "audit.run_results",
    "The final values of each published run.",
    (*FIRST_RESULTS, *LATER_RESULTS),
    key=("run_id", *f.SEGMENT_KEY),
)

TABLE_VERSIONS = Table(
    "audit.table_versions",
    "The state of each raw and core table, by which publishing knows that they belong together.",
    (
        _TABLE_NAME,
        f.count("row_count", "The table's rows."),
        Column("data_version", "VARCHAR", "A checksum of the table's rows, and of those set aside.", required=True),
        Column("built_from", "VARCHAR", "The data version of each input table, as JSON.", required=True),
        Column("recipe", "VARCHAR", "A hash of the settings, as-of date and code.", required=True),
        Column("checks_passed", "BOOLEAN", "The table passed all its checks.", required=True),
        Column("checks", "VARCHAR", "Each check's name, whether it blocks, and what it found, as JSON."),
        Column("fingerprint", "VARCHAR", "All that the table depends on, as JSON; NULL if it is always built anew."),
    ),
    key=("table_name",),
)

WARNINGS = Table(
    "audit.warnings",
    "The latest run's warnings.",
    (
        f.PORTFOLIO.optional("The portfolio concerned, if any."),
        f.PRODUCT.optional("The product concerned, if any."),
        Column("message", "VARCHAR", "The warning.", required=True),
        _TABLE_NAME,
        Column("needs_action", "BOOLEAN", "There is something to mend or decide. If not, it is a note.", required=True),
    ),
    key=("table_name", "portfolio", "product", "message"),
)

REJECTED_ROWS = Table(
    "audit.rejected_rows",
    "The rows of the user's tables that the latest run read but did not use, once for each problem.",
    (
        _TABLE_NAME,
        *f.ORIGIN[:3],
        f.choice(
            "disposition",
            "A quarantined bad row; a row of a facility with a bad default; a total or footer; or an ignored code.",
            ("bad", "consequence", "total", "ignored"),
        ),
        Column("column_name", "VARCHAR", "The column at fault, if one is."),
        Column("problem", "VARCHAR", "Why the row is not used.", required=True),
        Column("remedy", "VARCHAR", "How to have it used."),
        Column("portfolio", "VARCHAR", "The facility's portfolio, where the row shows it."),
        f.FACILITY_ID.optional(),
    ),
    key=("table_name", *f.ORIGIN_KEY, "column_name", "problem"),
    in_pieces=True,
)

ROWS_READ = Table(
    "audit.rows_read",
    "The rows of each of the user's files that a table was made from in the latest run, used or not.",
    (_TABLE_NAME, *f.ORIGIN[:2], f.count("row_count", "The rows under the header that are not blank.")),
    key=("table_name", "file_name", "part"),
)


def _kept(table: Table, name: str) -> Table:
    description = f"{table} as it stood in each published run."
    return Table(f"audit.{name}", description, (f.RUN_ID, *table.columns), key=("run_id", *table.key))


KEPT = {
    table: _kept(table, name)
    for name, table in {
        "run_segments": core.SEGMENTS,
        "run_years": core.ANNUAL_HISTORY,
        "run_periods": results.DOWNTURN_PERIODS,
        "run_parameters": results.MODEL_PARAMETERS,
        "run_methods": results.DOWNTURN_LGD_BY_METHOD,
        "run_steps": results.DOWNTURN_STEPS,
        "run_grades": results.GRADES,
        "run_capital": capital.BY_LGD,
        "run_files": lineage.SEGMENT_FILES,
        "run_tables": TABLE_VERSIONS,
    }.items()
}
"""The tables of which every run keeps a copy, each with that copy."""

TABLES = (
    *(SCHEMA_VERSION, RUNS, RUN_INPUTS, RUN_RESULTS, APPROVALS, *KEPT.values()),
    *(TABLE_VERSIONS, WARNINGS, REJECTED_ROWS, ROWS_READ),
)
PUBLIC = (RUNS, RUN_INPUTS, REJECTED_ROWS)
"""Later releases keep these as they keep the views."""
