"""Completing and checking workout records before any arithmetic."""

import polars as pl

from lgd_models._frames import require, with_optional

FACILITY = ["portfolio", "facility_id"]
STATUSES = ("closed", "cured", "open")
KINDS = ("recovery", "cost", "drawing")

_DEFAULTS = {
    "portfolio": pl.String,
    "product": pl.String,
    "facility_id": pl.String,
    "default_date": pl.Date,
    "ead": pl.Float64,
    "status": pl.String,
    "end_date": pl.Date,
    "cure_balance": pl.Float64,
    "discount_rate": pl.Float64,
    "records_until": pl.Date,
}
_FLOWS = {"portfolio": pl.String, "facility_id": pl.String, "date": pl.Date, "kind": pl.String, "amount": pl.Float64}


class InvalidRecordsError(ValueError):
    """Rows that cannot be used. `problems` has `table`, `row` (from 0), `column`, `problem` and `remedy`."""

    def __init__(self, problems: pl.DataFrame) -> None:
        self.problems = problems
        first = "{table} row {row}, column {column}: {problem}. {remedy}".format(**problems.row(0, named=True))
        super().__init__(f"{problems.height} problem(s) in the workout records; the first is in {first}")


def checked(defaults: pl.DataFrame, cash_flows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give both frames their optional columns and each flow its portfolio and `row`, or raise `InvalidRecordsError`."""
    defaults, flows, found = _examined(defaults, cash_flows)
    if found.height:
        raise InvalidRecordsError(found)
    return defaults.drop("_row"), flows.select(*_FLOWS, row="_row")


def problems(defaults: pl.DataFrame, cash_flows: pl.DataFrame) -> pl.DataFrame:
    """The rows that `work_out` would refuse, as in `InvalidRecordsError.problems`; empty if there are none."""
    return _examined(defaults, cash_flows)[2]


def _examined(defaults: pl.DataFrame, cash_flows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    require(defaults, ["facility_id", "product", "default_date", "ead"], "defaults")
    require(cash_flows, ["facility_id", "date", "kind", "amount"], "cash_flows")
    unfinished = pl.col("end_date").is_null() & pl.lit("end_date" in defaults.columns)
    defaults = (
        with_optional(defaults, _DEFAULTS)
        .with_columns(
            pl.col("portfolio").fill_null("bank"),
            pl.col("status").fill_null(pl.when(unfinished).then(pl.lit("open")).otherwise(pl.lit("closed"))),
        )
        .with_row_index("_row")
        .sort(*FACILITY, "default_date", "_row")
    )
    owners = defaults.group_by("facility_id").agg(
        _owner=pl.col("portfolio").first(), _owners=pl.col("portfolio").n_unique()
    )
    flows = (
        with_optional(cash_flows, _FLOWS)
        .select(*_FLOWS)
        .with_row_index("_row")
        .join(owners, on="facility_id", how="left")
        .with_columns(
            portfolio=pl.coalesce("portfolio", "_owner"),
            _ambiguous=pl.col("portfolio").is_null() & (pl.col("_owners") > 1),
        )
        .join(defaults.group_by(FACILITY).agg(_first=pl.col("default_date").min()), on=FACILITY, how="left")
    )
    found = pl.concat([*_default_problems(defaults), *_flow_problems(flows)])
    return defaults, flows, found.sort("table", "row", "column", descending=[True, False, False])


def previous(column: str) -> pl.Expr:
    """The value on the facility's previous default, in a frame sorted by facility and date."""
    same_facility = pl.all_horizontal(pl.col(key) == pl.col(key).shift() for key in FACILITY)
    return pl.when(same_facility).then(pl.col(column).shift())


def _find(table: str, frame: pl.DataFrame, column: str, broken: pl.Expr, problem: str, remedy: str) -> pl.DataFrame:
    return frame.filter(broken).select(
        table=pl.lit(table),
        row="_row",
        column=pl.lit(column),
        problem=pl.format(problem, pl.col(column).cast(pl.String)) if "{}" in problem else pl.lit(problem),
        remedy=pl.lit(remedy),
    )


def _default_problems(defaults: pl.DataFrame) -> list[pl.DataFrame]:
    start, end, ead, status = pl.col("default_date"), pl.col("end_date"), pl.col("ead"), pl.col("status")
    balance, rate, cured = pl.col("cure_balance"), pl.col("discount_rate"), status == "cured"
    required = ("facility_id", "product", "default_date", "ead")
    rules = [
        *((name, pl.col(name).is_null(), "the value is missing", "Fill it in.") for name in required),
        ("ead", (ead <= 0) | ~ead.is_finite(), "{} is not above zero", "Give the amount owed at default."),
        ("status", ~status.is_in(STATUSES), "'{}' is not a status", f"Use one of: {', '.join(STATUSES)}."),
        ("end_date", end < start, "{} is before the default date", "Correct one of the two dates."),
        ("end_date", cured & end.is_null(), "a cured default has no end date", "Give the date of the cure."),
        (
            "end_date",
            (status == "open") & end.is_not_null(),
            "an open default ends on {}",
            "Clear the date or change the status.",
        ),
        (
            "cure_balance",
            cured & balance.is_null(),
            "a cured default has no cure balance",
            "Give the amount still owed at the cure, or 0 if the cash flows repaid it.",
        ),
        ("cure_balance", (balance < 0) | ~balance.is_finite(), "{} is not an amount owed", "Give 0 or more."),
        (
            "discount_rate",
            ~rate.is_between(-1, 1, closed="none"),
            "{} is not a yearly rate between -1 and 1",
            "Write 5% as 0.05.",
        ),
        (
            "default_date",
            start == previous("default_date"),
            "the facility already has a default on {}",
            "Remove one of the two rows.",
        ),
        (
            "default_date",
            (previous("status") == "cured") & (start < previous("end_date")) & (start != previous("default_date")),
            "the facility defaults again on {}, before its previous default was cured",
            "Correct this date or the earlier end_date.",
        ),
    ]
    return [_find("defaults", defaults, *rule) for rule in rules]


def _flow_problems(flows: pl.DataFrame) -> list[pl.DataFrame]:
    kind, first = pl.col("kind"), pl.col("_first")
    required = ("facility_id", "date", "kind", "amount")
    rules = [
        *((name, pl.col(name).is_null(), "the value is missing", "Fill it in.") for name in required),
        ("kind", ~kind.is_in(KINDS), "'{}' is not a kind of cash flow", f"Use one of: {', '.join(KINDS)}."),
        ("amount", ~pl.col("amount").is_finite(), "{} is not an amount", "Give a finite number."),
        (
            "facility_id",
            first.is_null() & pl.col("facility_id").is_not_null(),
            "no default has the facility id '{}'",
            "Add the default, or correct the id (leading zeros count).",
        ),
        (
            "facility_id",
            pl.col("_ambiguous"),
            "'{}' is a facility in several portfolios",
            "Add a portfolio column to the cash flows.",
        ),
        (
            "date",
            (pl.col("date") < first) & kind.is_in(["recovery", "drawing"]) & ~pl.col("_ambiguous"),
            "a recovery or drawing on {} comes before the facility's first default",
            "Correct the date, or remove the row: the EAD already reflects it.",
        ),
    ]
    return [_find("cash_flows", flows, *rule) for rule in rules]
