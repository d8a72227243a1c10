"""Rules that need all of a facility's cash flows and defaults at once, however they are split over files.

They take one shard, as `bad_rows.sound_flows` leaves it. Each rule first finds, from numbers alone, the few rows that
it must look at.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from pipelines.assets.workouts.first_rows import Sighting
from pipelines.errors import SHOWN, InputError, Place, Problem, raise_together
from pipelines.ingest.formats.numbers import SHARED_SIGNS, same_currency
from pipelines.ingest.sources.repeats import refuse_repeats
from warehouse.catalogue.fields import ORIGIN_KEY

_FACILITY = ["portfolio", "facility_id"]
_SIGNED_ALIKE = ["file_name", "part", "kind"]
SIGN_COLUMNS = (*_SIGNED_ALIKE, "amount")


@dataclass(frozen=True, slots=True)
class Findings:
    errors: list[InputError]
    repeated: Sighting
    unmatched: pl.DataFrame
    """By file and kind: the reversals with nothing to reverse, as their `count` and first `line`."""


def totals(flows: pl.DataFrame) -> pl.DataFrame:
    """By kind. It also adds up its own results."""
    return flows.group_by("kind").agg(pl.col("amount").sum())


def negative_kinds(sums: Sequence[pl.DataFrame]) -> list[str]:
    """Those that a signed ledger writes below zero."""
    return sorted(totals(pl.concat(sums)).filter(pl.col("amount") < 0)["kind"]) if sums else []


def reconciled(flows: pl.DataFrame, defaults: pl.DataFrame, turned: list[str]) -> tuple[pl.DataFrame, Findings]:
    """The flows with their ordinary sign, which is the opposite one for the kinds in `turned`."""
    errors, repeated = _repeats(flows)
    again = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in _FACILITY)
    several = defaults.filter(again | again.shift(-1))
    errors += [*_other_currencies(flows, defaults, several), *_other_products(flows, several)]
    if turned:
        amount = pl.col("amount")
        flows = flows.with_columns(amount=pl.when(pl.col("kind").is_in(turned)).then(-amount).otherwise(amount))
    return flows, Findings(errors, repeated, _unmatched(flows))


def _repeats(flows: pl.DataFrame) -> tuple[list[InputError], Sighting]:
    """Equal flows in one file are two payments. In two they are exports that overlap, unless sources differ."""
    as_before = pl.col("key") == pl.col("key").shift()
    alike = flows.filter(as_before | as_before.shift(-1)).filter(pl.struct("key", "amount").is_duplicated())
    payment = [*_FACILITY, "date", "kind", "amount"]
    stated = pl.when(pl.col("source").is_not_null().all().over("key", "amount")).then("source")
    try:
        refuse_repeats(alike.with_columns(source=stated), ["source", *payment], "cash flow", within_a_file=False)
    except InputError as error:
        return [error], Sighting()
    return [], Sighting.of(alike.sort(ORIGIN_KEY).filter(~pl.struct(*payment, "source", "drivers").is_first_distinct()))


def _refusal(rows: pl.DataFrame, column: str, fault: str, remedy: str) -> Iterator[InputError]:
    """`fault` may name the row's columns in braces."""
    if rows.height:
        shown = rows.sort(ORIGIN_KEY).head(SHOWN).iter_rows(named=True)
        yield InputError((Problem(Place.of(row, column), fault.format(**row), remedy) for row in shown), rows.height)


def _other_currencies(flows: pl.DataFrame, defaults: pl.DataFrame, several: pl.DataFrame) -> Iterator[InputError]:
    """`several` are the defaults of the facilities that have more than one."""
    currency, first, columns = pl.col("currency"), pl.col("first"), [*_FACILITY, "currency", *ORIGIN_KEY]
    stated = flows.select(*columns, "facility").drop_nulls("currency")
    as_before = pl.when(pl.col("facility") == pl.col("facility").shift()).then(currency.shift())
    expected = pl.coalesce(as_before, pl.lit(defaults["currency"].gather(stated["facility"])))
    doubtful = pl.concat(rows.select(_FACILITY) for rows in (stated.filter(currency != expected), several))
    own, paid = (
        rows.select(columns).drop_nulls("currency").join(doubtful, on=_FACILITY, how="semi", maintain_order="left")
        for rows in (defaults, stated)
    )
    rows = pl.concat([own, paid.sort(ORIGIN_KEY)])
    rows = rows.with_columns(
        first=currency.sort_by(currency.is_in(SHARED_SIGNS), maintain_order=True).first().over(_FACILITY)
    )
    yield from _refusal(
        rows.filter(~same_currency(currency, first)),
        "currency",
        "this is in {currency}, and facility {facility_id} is otherwise in {first}",
        "Convert the facility's EAD and flows to one currency.",
    )


def _other_products(flows: pl.DataFrame, several: pl.DataFrame) -> Iterator[InputError]:
    """A flow goes to its facility's latest default, which is the wrong one if two loans share an id."""
    shared = several.filter(pl.col("product").n_unique().over(_FACILITY) > 1)
    if shared.is_empty():
        return
    spells = shared.select(*_FACILITY, date="default_date", latest="product").sort("date")
    theirs = flows.drop_nulls("product").join(shared, on=_FACILITY, how="semi")
    assigned = theirs.sort("date").join_asof(spells, on="date", by=_FACILITY, check_sortedness=False)
    yield from _refusal(
        assigned.filter(pl.col("product") != pl.col("latest")),
        "product",
        "this flow is for {product}, but facility {facility_id} last defaulted as {latest}",
        "Give each loan a facility id of its own.",
    )


def _unmatched(flows: pl.DataFrame) -> pl.DataFrame:
    """A negative amount reverses a flow, so it needs one to reverse. The margin allows for rounding."""
    amount, facility = pl.col("amount"), pl.col("facility")
    rows = flows.select(*SIGN_COLUMNS, "line", facility).filter(facility.is_in(facility.filter(amount < 0).implode()))
    unmatched = rows.filter(amount < 0, amount.sum().over("facility", "kind") < -1e-9 * amount.abs())
    return unmatched.group_by(_SIGNED_ALIKE).agg(pl.col("line").min(), count=pl.len())


def counted_by_sign(flows: pl.DataFrame) -> pl.DataFrame:
    return flows.group_by(_SIGNED_ALIKE).agg(flows=(pl.col("amount") != 0).sum())


def conclude(
    findings: list[Findings], turned: list[str], counts: Callable[[], pl.DataFrame], *, signed: bool
) -> list[str]:
    """The warnings for all shards, or their errors. `counts` gives `counted_by_sign` of them all, if that is needed."""
    raise_together(error for found in findings for error in found.errors)
    warnings = []
    if (again := Sighting.together(found.repeated for found in findings)).count:
        first = again.place("amount")
        warnings.append(
            f"{again.count:,} cash flow(s) repeat an earlier row exactly, and count again, first in {first}."
        )
    if turned:
        warnings.append(
            f"The cash flows are read as a signed ledger: the sign of each {' and '.join(turned)} is turned."
        )
    unmatched = pl.concat(found.unmatched for found in findings)
    if unmatched.is_empty():
        return warnings
    unmatched = unmatched.group_by(_SIGNED_ALIKE).agg(pl.col("line").min(), pl.col("count").cast(pl.Int64).sum())
    among = counts().group_by(_SIGNED_ALIKE).agg(pl.col("flows").cast(pl.Int64).sum())
    mostly = unmatched.join(among, on=_SIGNED_ALIKE, nulls_equal=True).filter(2 * pl.col("count") >= pl.col("flows"))
    remedy = "Write recoveries, costs and drawings as positive amounts, or set [inputs] signed_ledger = true."
    if signed:
        remedy = "With [inputs] signed_ledger = true, every file must give this kind the same sign."
    raise_together(_refusal(mostly, "amount", "the file's {kind} amounts mostly have the opposite sign", remedy))
    count, first = unmatched["count"].sum(), Sighting.of(unmatched).place("amount")
    return [*warnings, f"{count:,} reversal(s) exceed the flows that they could reverse, first in {first}."]
