"""Rules that need all the user's cash flows and defaults at once, however they are split over files."""

from collections.abc import Iterator

import polars as pl

from pipelines.errors import SHOWN, InputError, Place, Problem, raise_together
from pipelines.reading.columns import Reading
from pipelines.reading.numbers import SHARED_SIGNS, same_currency
from pipelines.repeats import refuse_repeats

_FACILITY = ["portfolio", "facility_id"]


def reconciled(flows: pl.DataFrame, defaults: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    """The flows, each with its facility's portfolio and its ordinary sign."""
    owners = defaults.select("facility_id", owner="portfolio").unique().unique("facility_id", keep="none")
    flows = flows.join(owners, on="facility_id", how="left", maintain_order="left")
    flows = flows.with_columns(pl.coalesce("portfolio", "owner"))
    # Within one file, equal flows are two payments. Across files they are exports that overlap, unless sources differ.
    payment = [*_FACILITY, "date", "kind", "amount"]
    stated = pl.when(pl.col("source").is_not_null().all().over(payment)).then("source")
    refuse_repeats(flows.with_columns(source=stated), ["source", *payment], "cash flow", within_a_file=False)
    if (again := flows.filter(~pl.struct(*payment, "source", "drivers").is_first_distinct())).height:
        first = Place.of(again.row(0, named=True), "amount")
        reading.warn(f"{again.height:,} cash flow(s) repeat an earlier row exactly, and count again, first in {first}.")
    raise_together([*_other_currencies(flows, defaults), *_other_products(flows, defaults)])
    return _unsigned(flows, reading)


def _refusal(rows: pl.DataFrame, column: str, fault: str, remedy: str) -> Iterator[InputError]:
    """`fault` may name the row's columns in braces."""
    if rows.height:
        shown = rows.sort("file_name", "part", "line").head(SHOWN).iter_rows(named=True)
        yield InputError((Problem(Place.of(row, column), fault.format(**row), remedy) for row in shown), rows.height)


def _other_currencies(flows: pl.DataFrame, defaults: pl.DataFrame) -> Iterator[InputError]:
    columns = [*_FACILITY, "currency", "file_name", "part", "line"]
    rows = pl.concat([defaults.sort("default_date").select(columns), flows.select(columns)]).drop_nulls("currency")
    currency, first = pl.col("currency"), pl.col("first")
    rows = rows.with_columns(
        first=currency.sort_by(currency.is_in(SHARED_SIGNS), maintain_order=True).first().over(_FACILITY)
    )
    yield from _refusal(
        rows.filter(~same_currency(currency, first)),
        "currency",
        "this is in {currency}, and facility {facility_id} is otherwise in {first}",
        "Convert the facility's EAD and flows to one currency.",
    )


def _other_products(flows: pl.DataFrame, defaults: pl.DataFrame) -> Iterator[InputError]:
    """A flow goes to its facility's latest default, which is the wrong one if two loans share an id."""
    shared = defaults.filter(pl.col("product").n_unique().over(_FACILITY) > 1)
    spells = shared.select(*_FACILITY, date="default_date", latest="product").sort("date")
    assigned = (
        flows.drop_nulls("product").sort("date").join_asof(spells, on="date", by=_FACILITY, check_sortedness=False)
    )
    yield from _refusal(
        assigned.filter(pl.col("product") != pl.col("latest")),
        "product",
        "this flow is for {product}, but facility {facility_id} last defaulted as {latest}",
        "Give each loan a facility id of its own.",
    )


def _unsigned(flows: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    amount, group = pl.col("amount"), ["file_name", "part", "kind"]
    # A negative amount reverses a flow, so it needs one to reverse. The margin allows for rounding.
    unmatched = (amount < 0) & (amount.sum().over(*_FACILITY, "kind") < -1e-9 * amount.abs())
    remedy = "Write recoveries, costs and drawings as positive amounts, or set [inputs] signed_ledger = true."
    if reading.inputs.signed_ledger:
        remedy = "With [inputs] signed_ledger = true, every file must give this kind the same sign."
        turned = amount.sum().over("kind") < 0
        if kinds := sorted(flows.filter(turned)["kind"].unique()):
            reading.warn(
                f"The cash flows are read as a signed ledger: the sign of each {' and '.join(kinds)} is turned."
            )
        flows = flows.with_columns(amount=pl.when(turned).then(-amount).otherwise(amount))
    marked = flows.with_columns(unmatched=unmatched)
    mostly = 2 * pl.col("unmatched").sum().over(group) >= (amount != 0).sum().over(group)
    signed = marked.filter("unmatched", mostly).unique(group, keep="first", maintain_order=True)
    raise_together(_refusal(signed, "amount", "the file's {kind} amounts mostly have the opposite sign", remedy))
    if (stray := marked.filter("unmatched")).height:
        first = Place.of(stray.row(0, named=True), "amount")
        reading.warn(f"{stray.height:,} reversal(s) exceed the flows that they could reverse, first in {first}.")
    return flows
