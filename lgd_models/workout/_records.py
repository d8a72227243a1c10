"""Completing and checking workout records before any arithmetic."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lgd_models._frames import require, with_optional
from lgd_models.workout._index import NONE
from lgd_models.workout._matching import (
    COST,
    FACILITY,
    KINDS,
    NEVER,
    Array,
    Flows,
    days_of,
    matched,
    same_facility,
)

STATUSES = ("closed", "cured", "open")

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
_PROBLEMS = {"table": pl.String, "row": pl.UInt32, **dict.fromkeys(("column", "problem", "remedy"), pl.String)}


class InvalidRecordsError(ValueError):
    """Rows that cannot be used. `problems` has `table`, `row` (from 0), `column`, `problem` and `remedy`."""

    def __init__(self, problems: pl.DataFrame) -> None:
        self.problems = problems
        first = "{table} row {row}, column {column}: {problem}. {remedy}".format(**problems.row(0, named=True))
        super().__init__(f"{problems.height} problem(s) in the workout records; the first is in {first}")


@dataclass(frozen=True, slots=True)
class Records:
    defaults: pl.DataFrame
    """With their optional columns, by facility and date."""
    flows: Flows
    """In the order given, each with its facility's first default."""
    problems: pl.DataFrame


def problems(defaults: pl.DataFrame, cash_flows: pl.DataFrame | pl.LazyFrame) -> pl.DataFrame:
    """The rows that `work_out` would refuse, as in `InvalidRecordsError.problems`; empty if there are none."""
    return examined(defaults, cash_flows).problems


def completed(defaults: pl.DataFrame) -> pl.DataFrame:
    """With every optional column, and with the portfolio and the status that an empty cell stands for."""
    unfinished = pl.col("end_date").is_null() & pl.lit("end_date" in defaults.columns)
    return with_optional(defaults, _DEFAULTS).with_columns(
        pl.col("portfolio").fill_null("bank"),
        pl.col("status").fill_null(pl.when(unfinished).then(pl.lit("open")).otherwise(pl.lit("closed"))),
    )


def examined(defaults: pl.DataFrame, cash_flows: pl.DataFrame | pl.LazyFrame) -> Records:
    require(defaults, ["facility_id", "product", "default_date", "ead"], "defaults")
    require(cash_flows, ["facility_id", "date", "kind", "amount"], "cash_flows")
    defaults = _by_facility(completed(defaults).with_row_index("_row"))
    has = cash_flows.collect_schema()
    flows = matched(defaults, with_optional(cash_flows, {name: _FLOWS[name] for name in _FLOWS if name in has}))
    found = _default_problems(defaults)
    if (positions := doubtful(defaults, flows)).size:
        rows = with_optional(cash_flows.lazy(), _FLOWS).select(*_FLOWS).with_row_index("_row")
        rows = rows.filter(pl.col("_row").is_in(pl.Series(positions).implode()))
        found += _flow_problems(_with_facility(rows.collect(), defaults))
    problems = pl.concat([pl.DataFrame(schema=_PROBLEMS), *found])
    return Records(
        defaults.drop("_row"), flows, problems.sort("table", "row", "column", descending=[True, False, False])
    )


def _by_facility(defaults: pl.DataFrame) -> pl.DataFrame:
    """Seeing that they are in order takes a tenth of the time that sorting does."""
    key, in_order = [*FACILITY, "default_date"], pl.lit(True)
    for now in map(pl.col, reversed(key)):
        in_order = (now > now.shift()) | ((now == now.shift()) & in_order)
    if defaults.select(in_order.slice(1).all(ignore_nulls=False)).item():
        return defaults
    return defaults.sort(*key, "_row")


def doubtful(defaults: pl.DataFrame, flows: Flows) -> Array:
    """The positions of the flows that may break a rule. Only these need their texts looked at."""
    first = np.append(days_of(defaults["default_date"]), np.int32(NEVER))

    def among(rows: slice, block: Flows) -> Array:
        start = first.take(block.owner)
        unknown = (start == NEVER) | (block.day == NEVER) | (block.kind == NONE) | ~np.isfinite(block.amount)
        found: Array = rows.start + np.flatnonzero(unknown | ((block.day < start) & (block.kind != COST)))
        return found

    return np.concatenate([np.empty(0, np.intp), *flows._each_block(among)]).astype(np.uint32)


def _with_facility(flows: pl.DataFrame, defaults: pl.DataFrame) -> pl.DataFrame:
    defaults = defaults.join(flows, on="facility_id", how="semi", maintain_order="left")
    owners = defaults.group_by("facility_id").agg(
        _owner=pl.col("portfolio").first(), _owners=pl.col("portfolio").n_unique()
    )
    return (
        flows.join(owners, on="facility_id", how="left")
        .with_columns(
            portfolio=pl.coalesce("portfolio", "_owner"),
            _ambiguous=pl.col("portfolio").is_null() & (pl.col("_owners") > 1),
        )
        .join(defaults.group_by(FACILITY).agg(_first=pl.col("default_date").min()), on=FACILITY, how="left")
    )


def _find(table: str, frame: pl.DataFrame, rules: list[tuple[str, pl.Expr, str, str]]) -> list[pl.DataFrame]:
    """A rule is a column, the condition that breaks it, the problem and the remedy."""
    masks = frame.lazy().select(rule[1].alias(str(at)) for at, rule in enumerate(rules)).collect()
    return [
        frame.filter(broken).select(
            table=pl.lit(table),
            row="_row",
            column=pl.lit(column),
            problem=pl.format(problem, pl.col(column).cast(pl.String)) if "{}" in problem else pl.lit(problem),
            remedy=pl.lit(remedy),
        )
        for (column, _, problem, remedy), broken in zip(rules, masks, strict=True)
        if broken.any()
    ]


def _default_problems(defaults: pl.DataFrame) -> list[pl.DataFrame]:
    start, end, ead, status = pl.col("default_date"), pl.col("end_date"), pl.col("ead"), pl.col("status")
    after_a_cure = (status.shift() == "cured") & same_facility()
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
            same_facility() & (start == start.shift()),
            "the facility already has a default on {}",
            "Remove one of the two rows.",
        ),
        (
            "default_date",
            after_a_cure & (start < end.shift()) & (start != start.shift()),
            "the facility defaults again on {}, before its previous default was cured",
            "Correct this date or the earlier end_date.",
        ),
    ]
    return _find("defaults", defaults, rules)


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
            "Add the default, or correct the id (leading zeros count). A spreadsheet drops those zeros and all digits "
            "after the fifteenth, and turns an id such as 3-1 into a date.",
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
    return _find("cash_flows", flows, rules)
