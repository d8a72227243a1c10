"""What is kept from run to run. Changing a table here takes a script in sql/migrations/."""

from warehouse.catalogue import fields as f
from warehouse.catalogue import results
from warehouse.tables import Column, Table

_TABLE_NAME = Column("table_name", "VARCHAR", "The table, with its schema.", required=True)

SCHEMA_VERSION = Table(
    "audit",
    "schema_version",
    "The warehouse's format, in one row.",
    (Column("version", "BIGINT", "The format's number.", required=True),),
    key=("version",),
)

RUNS = Table(
    "audit",
    "runs",
    "One row per published run.",
    (
        f.RUN_ID,
        Column("run_number", "BIGINT", "Counts the runs from 1, whatever the clock did.", required=True),
        f.PUBLISHED_AT,
        Column("status", "VARCHAR", "How the run ended: published.", required=True),
        Column("dagster_run_id", "VARCHAR", "The Dagster run that published it.", required=True),
        Column("package_version", "VARCHAR", "The release of downturn-lgd.", required=True),
        Column("settings", "VARCHAR", "All settings, defaults included, as JSON.", required=True),
        Column("as_of", "DATE", "The date after which data were hidden, if any."),
    ),
    key=("run_id",),
)

RUN_INPUTS = Table(
    "audit",
    "run_inputs",
    "The files that each published run read. Each is in archive/, under the first two digits of its hash.",
    (f.RUN_ID, f.FILE_NAME, f.SHA256, f.SIZE, f.READERS, f.SYNTHETIC),
    key=("run_id", "file_name"),
)

RUN_RESULTS = Table(
    "audit",
    "run_results",
    "The final values of each published run.",
    (*results.DOWNTURN_LGD.columns, f.WARNINGS, f.RUN_ID),
    key=("run_id", *f.SEGMENT_KEY),
)

TABLE_VERSIONS = Table(
    "audit",
    "table_versions",
    "The state of each raw and core table, by which publishing knows that they belong together.",
    (
        _TABLE_NAME,
        f.count("row_count", "The table's rows."),
        Column("data_version", "VARCHAR", "A checksum of the table's contents.", required=True),
        Column("built_from", "VARCHAR", "The data version of each input table, as JSON.", required=True),
        Column("recipe", "VARCHAR", "A hash of the settings, as-of date and release.", required=True),
        Column("checks_passed", "BOOLEAN", "The table passed all its checks.", required=True),
    ),
    key=("table_name",),
)

WARNINGS = Table(
    "audit",
    "warnings",
    "The latest run's warnings.",
    (
        f.PORTFOLIO.optional("The portfolio concerned, if any."),
        f.PRODUCT.optional("The product concerned, if any."),
        Column("message", "VARCHAR", "The warning.", required=True),
        _TABLE_NAME,
    ),
    key=("table_name", "portfolio", "product", "message"),
)

REJECTED_ROWS = Table(
    "audit",
    "rejected_rows",
    "The rows of the user's tables that the latest run read but did not use, once for each problem.",
    (
        _TABLE_NAME,
        *f.ORIGIN[:3],
        Column(
            "disposition",
            "VARCHAR",
            "A quarantined bad row; a row of a facility with a bad default; a total or footer; or an ignored code.",
            required=True,
            allowed=("bad", "consequence", "total", "ignored"),
        ),
        Column("column_name", "VARCHAR", "The column at fault, if one is."),
        Column("problem", "VARCHAR", "Why the row is not used.", required=True),
        Column("remedy", "VARCHAR", "How to have it used."),
        Column("portfolio", "VARCHAR", "The facility's portfolio, where the row shows it."),
        f.FACILITY_ID.optional(),
    ),
    key=("table_name", *f.ORIGIN_KEY, "column_name", "problem"),
)

ROWS_READ = Table(
    "audit",
    "rows_read",
    "The rows of each of the user's files that a table was made from in the latest run, used or not.",
    (_TABLE_NAME, *f.ORIGIN[:2], f.count("row_count", "The rows under the header that are not blank.")),
    key=("table_name", "file_name", "part"),
)

TABLES = (SCHEMA_VERSION, RUNS, RUN_INPUTS, RUN_RESULTS, TABLE_VERSIONS, WARNINGS, REJECTED_ROWS, ROWS_READ)
