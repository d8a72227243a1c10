"""Freddie Mac's multifamily loan performance file, and the defaults, cash flows and book that follow from it."""

from collections.abc import Iterator

import polars as pl

from pipelines.ingest.formats.batches import checked_batches
from pipelines.ingest.formats.body import Body
from pipelines.ingest.formats.columns import Kind, Reading, forms_of, is_empty
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.sources.observations import DOWNLOAD_AGAIN, prefix
from pipelines.ingest.sources.reader import Reader
from warehouse.catalogue import raw
from warehouse.catalogue.fields import FACILITY, ORIGIN_NAMES

PORTFOLIOS = tuple(prefix(synthetic) + "freddie_mac" for synthetic in (False, True))
PRODUCT = "multifamily"
CURED = "no sale is recorded: taken as cured on the default date, with no loss"

_EXPENSES = ("reo_operating_expinc", "prefcl_fcl_expinc", "selling_expinc")
_KINDS = {
    **dict.fromkeys(("lnno", "quarter", "mrtg_status", "id_link_grp"), Kind.TEXT),
    "dt_sold": Kind.DATE,
    **dict.fromkeys(("amt_upb_endg", "liq_upb_amt", "sales_price", *_EXPENSES), Kind.AMOUNT),
}
_CURRENT, _LATE, _FORECLOSURE, _OWNED, _CLOSED = "100", "200", "300", "450", "500"
_FIRST_YEAR = 94


def _header_line(part: Part) -> int | None:
    return part.find_header(lambda keys: {"lnno", "quarter", "mrtgstatus"} <= set(keys))


def _batches(part: Part, reading: Reading) -> Iterator[pl.DataFrame]:
    body = Body(part, _header_line(part) or 1, _KINDS, forms=forms_of(_KINDS))
    body.require(_KINDS, DOWNLOAD_AGAIN)
    return map(_quarters, checked_batches(body, _KINDS, reading, _check))


def _check(table: Batch, rows: pl.DataFrame) -> None:
    is_quarter = rows["quarter"].str.contains("^y[0-9]{2}q[1-4]$").fill_null(False)
    is_status = rows["mrtg_status"].is_in([_CURRENT, _LATE, _FORECLOSURE, _OWNED, _CLOSED]).fill_null(False)
    table.flag("lnno", rows["lnno"].is_null(), "the loan number is missing", DOWNLOAD_AGAIN)
    table.flag("quarter", ~is_quarter, "{} is not a quarter, such as y07q3", DOWNLOAD_AGAIN)
    table.flag("mrtg_status", ~is_status, "{} is not a known loan status", DOWNLOAD_AGAIN)
    undated = rows["sales_price"].is_not_null() & is_empty(table, "dt_sold", Kind.DATE)
    table.flag("dt_sold", undated, "a sale has no date", DOWNLOAD_AGAIN)


def _quarters(rows: pl.DataFrame) -> pl.DataFrame:
    year, quarter = (pl.col("quarter").str.slice(*span).cast(pl.Int32) for span in ((1, 2), (4, 1)))
    return rows.select(
        "line",
        facility_id="lnno",
        quarter_end=pl.date(
            year + pl.when(year >= _FIRST_YEAR).then(1900).otherwise(2000), 3 * quarter, 1
        ).dt.month_end(),
        loan_status="mrtg_status",
        balance="amt_upb_endg",
        liquidation_balance="liq_upb_amt",
        sale_date="dt_sold",
        sale_price="sales_price",
        expenses=pl.when(pl.any_horizontal(pl.col(_EXPENSES).is_not_null())).then(pl.sum_horizontal(_EXPENSES)),
        property_group="id_link_grp",
    )


READER = Reader(raw.FREDDIE_MAC, _header_line, _batches)


def latest_release(loans: pl.DataFrame) -> pl.DataFrame:
    """Each release restates the whole history, so only the one that runs longest counts. Adds the segment."""
    reach = pl.col("quarter_end").max()
    return (
        loans.with_columns(records_until=reach.over("file_name", "part"))
        .filter(pl.col("records_until") == reach.over("synthetic"))
        .with_columns(
            portfolio=pl.col("synthetic").replace_strict([False, True], PORTFOLIOS, return_dtype=pl.String),
            product=pl.lit(PRODUCT),
            currency=pl.lit("USD"),
        )
    )


def _defaulted(loans: pl.DataFrame) -> pl.DataFrame:
    """Each loan's first row in default, with what its last row says."""
    loans = loans.sort(*FACILITY, "quarter_end")
    first = loans.filter(pl.col("loan_status").is_in([_LATE, _FORECLOSURE, _OWNED])).unique(FACILITY, keep="first")
    outcome = ["loan_status", "liquidation_balance", "sale_date", "sale_price", "expenses"]
    last = loans.unique(FACILITY, keep="last").select(*FACILITY, *outcome, last_quarter="quarter_end", last_line="line")
    balance = pl.col("balance")
    return (
        first.drop(outcome)
        .join(last, on=FACILITY)
        .with_columns(
            ead=pl.when(balance > 0).then(balance).otherwise("liquidation_balance"),
            # The default is known only to its quarter, and a sale may come before that quarter's end.
            default_date=pl.min_horizontal("quarter_end", "sale_date"),
            status=pl.when(pl.col("sale_date").is_not_null())
            .then(pl.lit("closed"))
            .when(pl.col("loan_status") == _OWNED)
            .then(pl.lit("open"))
            .otherwise(pl.lit("cured")),
        )
    )


def defaults(loans: pl.DataFrame) -> pl.DataFrame:
    """From the result of `latest_release`."""
    cured = pl.col("status") == "cured"
    return _defaulted(loans).select(
        *FACILITY,
        *("product", "default_date", "ead", "status", "currency", "records_until", *ORIGIN_NAMES),
        end_date=pl.when(cured).then("default_date").otherwise("sale_date"),
        cure_balance=pl.when(cured).then("ead"),
        assumption=pl.when(cured).then(pl.lit(CURED)),
    )


def cash_flows(loans: pl.DataFrame) -> pl.DataFrame:
    """From the result of `latest_release`. Sold loans that share a property split its price and expenses by EAD."""
    sold = pl.col("status") == "closed"
    shared = pl.when(sold).then("property_group")
    group = ["portfolio", shared, pl.when(shared.is_null()).then("facility_id")]

    def own_share(name: str) -> pl.Expr:
        total = pl.when(pl.col(name).count().over(group) > 0).then(pl.col(name).sort().sum().over(group))
        return total * pl.col("ead") / pl.col("ead").sort().sum().over(group)

    cases = _defaulted(loans).filter(pl.col("status") != "cured").with_columns(line="last_line")
    cases = cases.with_columns(recovery=own_share("sale_price"), cost=own_share("expenses"))
    return (
        cases.with_columns(date=pl.coalesce("sale_date", "last_quarter"))
        .unpivot(
            ["recovery", "cost"], index=[*FACILITY, "date", *ORIGIN_NAMES], variable_name="kind", value_name="amount"
        )
        .drop_nulls("amount")
        .with_columns(source=pl.lit("collateral"))
    )


def book(loans: pl.DataFrame) -> pl.DataFrame:
    """From the result of `latest_release`. A year's obligors are the loans that were current as it began."""
    year_ends = loans.filter(pl.col("quarter_end").dt.month() == 12, pl.col("quarter_end") < pl.col("records_until"))
    return (
        year_ends.filter(loan_status=_CURRENT)
        .group_by(
            "portfolio",
            "product",
            "currency",
            "file_name",
            "part",
            "synthetic",
            year=pl.col("quarter_end").dt.year() + 1,
        )
        .agg(obligors=pl.len(), exposure=pl.col("balance").sort().sum(), line=pl.col("line").min())
    )
