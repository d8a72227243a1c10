"""Lending Club's loan file, and the defaults, cash flows and book that follow from it.

The file dates neither a default nor its recoveries, so both dates are assumptions in `[lending_club]`.
"""

from collections.abc import Iterator

import polars as pl

from pipelines.ingest.formats.batches import checked_batches
from pipelines.ingest.formats.body import Body
from pipelines.ingest.formats.cells import Cells
from pipelines.ingest.formats.columns import Kind, Reading, forms_of, is_empty
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.problems import refuse_rows
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.sources.observations import DOWNLOAD_AGAIN, bad_file, prefix
from pipelines.ingest.sources.reader import Reader
from pipelines.settings import LendingClub
from warehouse.catalogue import raw
from warehouse.catalogue.fields import ORIGIN_NAMES

PORTFOLIOS = tuple(prefix(synthetic) + "lending_club" for synthetic in (False, True))
PRODUCT = "other_consumer"

_AMOUNTS = ("funded_amnt", "total_rec_prncp", "recoveries", "collection_recovery_fee")
_MONTHS = ("issue_d", "last_pymnt_d", "last_credit_pull_d")
_DRIVERS = ("term", "int_rate", "sub_grade", "home_ownership", "purpose", "addr_state")
_KINDS = {
    **dict.fromkeys(("id", "grade", "loan_status", *_DRIVERS), Kind.TEXT),
    **dict.fromkeys(_AMOUNTS, Kind.AMOUNT),
    **dict.fromkeys(_MONTHS, Kind.DATE),
}
_NOTES = "^(Total amount funded in policy code|Loans that do not meet the credit policy)"


def _header_line(part: Part) -> int | None:
    return part.find_header(lambda keys: {"fundedamnt", "loanstatus", "issued"} <= set(keys))


def _batches(part: Part, reading: Reading) -> Iterator[pl.DataFrame]:
    forms = forms_of(_KINDS, few=("grade", "loan_status", *_DRIVERS)) | dict.fromkeys(_MONTHS, _first_days)
    body = Body(part, _header_line(part) or 1, _KINDS, notes=_NOTES, forms=forms)
    body.require([*_AMOUNTS, "last_pymnt_d"], DOWNLOAD_AGAIN)
    has_loans = False
    for rows in checked_batches(body, _KINDS, reading, _check, dated_by_first_day=True):
        has_loans = has_loans or not rows.is_empty()
        yield _loans(rows, [name for name in _DRIVERS if name in body.headings])
    if not has_loans:
        raise bad_file(part.place, "the file lists no loan")


def _first_days(months: pl.Series) -> Cells:
    """Months are written Dec-2011."""
    return Cells.of_few_texts(months).changed(lambda text: text.str.replace("^([A-Za-z]{3}-[0-9]{2,4})$", "1-$1"))


def _check(batch: Batch, rows: pl.DataFrame) -> None:
    charged_off = rows["loan_status"].str.to_lowercase().str.ends_with("charged off")
    for name in ("loan_status", "issue_d", "funded_amnt"):
        batch.flag(name, is_empty(batch, name, _KINDS[name]), "the value is missing", DOWNLOAD_AGAIN)
    for name in _AMOUNTS[1:]:
        batch.flag(name, charged_off & is_empty(batch, name, Kind.AMOUNT), "the value is missing", DOWNLOAD_AGAIN)


def _loans(rows: pl.DataFrame, drivers: list[str]) -> pl.DataFrame:
    return rows.select(
        "line",
        "grade",
        "loan_status",
        # Later releases leave the id blank.
        facility_id=pl.coalesce("id", pl.format("{} line {}", pl.col("issue_d").dt.strftime("%Y-%m"), "line")),
        has_id=pl.col("id").is_not_null(),
        issue_date="issue_d",
        last_payment_date="last_pymnt_d",
        last_review_date="last_credit_pull_d",
        funded="funded_amnt",
        principal_repaid="total_rec_prncp",
        recoveries="recoveries",
        recovery_fee="collection_recovery_fee",
        drivers=pl.struct(drivers).struct.json_encode() if drivers else pl.lit(None, pl.String),
    )


READER = Reader(raw.LENDING_CLUB, _header_line, _batches)


def dated(loans: pl.DataFrame, timing: LendingClub) -> pl.DataFrame:
    """Adds the segment, `ead`, and the assumed dates. Nothing that the file reports can lie after its records end."""
    _refuse_overlap(loans)
    status, last_paid = pl.col("loan_status").str.to_lowercase(), pl.coalesce("last_payment_date", "issue_date")
    until = pl.max_horizontal(last_paid, "last_review_date").max().over("file_name", "part").dt.month_end()
    defaulted = pl.min_horizontal(last_paid.dt.offset_by(f"{timing.default_lag_months}mo"), until)
    return loans.with_columns(
        portfolio=pl.col("synthetic").replace_strict([False, True], PORTFOLIOS, return_dtype=pl.String),
        product=pl.lit(PRODUCT),
        currency=pl.lit("USD"),
        records_until=until,
        ead=pl.col("funded") - pl.col("principal_repaid"),
        default_date=pl.when(status.str.ends_with("charged off")).then(defaulted),
        end_date=pl.min_horizontal(defaulted.dt.offset_by(f"{timing.recovery_lag_months}mo"), until),
        left_book=pl.when(status.str.ends_with("charged off"))
        .then(defaulted)
        .when(status.str.ends_with("fully paid"))
        .then(last_paid)
        .otherwise(until),
    )


def _refuse_overlap(loans: pl.DataFrame) -> None:
    """Each of the publisher's files has its own months. Without ids, nothing else shows a loan given twice."""
    month = ["synthetic", "issue_date"]
    files = loans.unique([*month, "file_name", "part"], keep="first").sort("file_name", "part", "line")
    later = files.with_columns(other=pl.col("file_name").first().over(month)).filter(
        ~pl.struct(month).is_first_distinct(), ~pl.col("has_id").all().over(month)
    )
    fault = "loans issued in {issue_date:%Y-%m} are also in {other}"
    refuse_rows(later.head(1), "issue_d", fault, "Keep only the later release of those months.")


def _charged_off(loans: pl.DataFrame) -> pl.DataFrame:
    return loans.filter(pl.col("default_date").is_not_null(), pl.col("ead") > 0)


def defaults(loans: pl.DataFrame, timing: LendingClub) -> pl.DataFrame:
    """From the result of `dated`."""
    assumption = (
        f"the default is assumed {timing.default_lag_months} month(s) after the last payment, "
        f"and its recoveries {timing.recovery_lag_months} month(s) after that"
    )
    return _charged_off(loans).select(
        *("portfolio", "product", "facility_id", "default_date", "ead", "end_date", "currency", "grade", "drivers"),
        *("records_until", *ORIGIN_NAMES),
        status=pl.lit("closed"),
        assumption=pl.lit(assumption),
    )


def cash_flows(loans: pl.DataFrame) -> pl.DataFrame:
    """From the result of `dated`."""
    return (
        _charged_off(loans)
        .rename({"recoveries": "recovery", "recovery_fee": "cost", "end_date": "date"})
        .unpivot(
            ["recovery", "cost"],
            index=["portfolio", "facility_id", "date", *ORIGIN_NAMES],
            variable_name="kind",
            value_name="amount",
        )
        .filter(pl.col("amount") != 0)
    )


def book(loans: pl.DataFrame) -> pl.DataFrame:
    """From the result of `dated`. A year's obligors are its loan-years at risk.

    The book more than doubled in most years, so many of a year's defaults were not yet loans at its start.
    """
    year = pl.col("year")
    days = pl.min_horizontal("left_book", pl.date(year + 1, 1, 1)) - pl.max_horizontal(
        "issue_date", pl.date(year, 1, 1)
    )
    return (
        loans.with_columns(year=pl.int_ranges(pl.col("issue_date").dt.year(), pl.col("left_book").dt.year() + 1))
        .explode("year")
        .drop_nulls("year")
        .sort("file_name", "part", "line")
        .group_by("portfolio", "product", "currency", "synthetic", year)
        .agg(
            pl.col("file_name", "part", "line").first(),
            obligors=(days.dt.total_days().sum() / 365.25).round().cast(pl.Int64),
            defaults=(pl.col("default_date").dt.year() == year).sum(),
        )
        # What is left of a book in run-off gives no default rate.
        .filter(pl.col("obligors") > pl.col("defaults"))
    )
