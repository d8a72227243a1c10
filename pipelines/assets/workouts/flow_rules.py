"""Rules that need all of a facility's cash flows and defaults at once, however they are split over files.

They take all the sound flows of some facilities, as `bad_rows.sound_flows` leaves them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from lgd_models.notes import Note
from pipelines.assets.workouts.first_rows import Sighting
from pipelines.errors import InputError, noted_in, raise_together
from pipelines.ingest.formats import data_sets
from pipelines.ingest.formats.numbers import SHARED_SIGNS, same_currency
from pipelines.ingest.formats.problems import refuse_rows
from pipelines.ingest.sources.repeats import refuse_repeats
from warehouse.catalogue.fields import FACILITY, ORIGIN_KEY

_FILE = ["file_name", "part"]
_SIGNED_ALIKE = [*_FILE, "kind"]
# Fewer flows than this may all equal another part's by chance.
_FEW_FLOWS = 3
_ROUNDING = 1e-9


@dataclass(frozen=True, slots=True)
class Findings:
    errors: list[InputError]
    repeated: Sighting
    echoes: pl.DataFrame
    """By file: the flows that equal one in another part of their data set, as their `count` and first `line`."""
    unmatched: pl.DataFrame
    """By file and kind: the reversals with nothing to reverse, as their `count` and first `line`."""


def negative_kinds(totals: pl.DataFrame, turned: Sequence[str]) -> tuple[list[str], list[str]]:
    """Those that a signed ledger writes below zero, and a warning for each whose total is only rounding.

    The kinds in `turned` have changed sign in the `totals`.
    """
    kinds = _turning(totals, turned).group_by("kind").agg(pl.col("amount", "gross").sum()).sort("kind")
    is_level = pl.col("amount").abs() < _ROUNDING * pl.col("gross")
    return kinds.filter(~is_level, pl.col("amount") < 0)["kind"].to_list(), [
        f"The {kind} amounts add up to zero, which does not show their sign in a signed ledger, and are taken as they "
        f"stand. If a {kind} is written below zero, turn their sign in a query."
        for kind in kinds.filter(is_level)["kind"]
    ]


def findings(flows: pl.DataFrame, defaults: pl.DataFrame, turned: Sequence[str]) -> Findings:
    """The kinds in `turned` are written with the opposite sign."""
    errors, repeated, echoes = _repeats(flows)
    for refuse in (_refuse_other_currencies, _refuse_other_products):
        with noted_in(errors):
            refuse(flows, defaults)
    # A traceback would keep all these flows in memory.
    errors = [error.with_traceback(None) for error in errors]
    return Findings(errors, repeated, echoes, _unmatched(_turning(flows, turned)))


def _turning(rows: pl.DataFrame, turned: Sequence[str]) -> pl.DataFrame:
    return rows.with_columns(amount=pl.when(pl.col("kind").is_in(turned)).then(-pl.col("amount")).otherwise("amount"))


def _repeats(flows: pl.DataFrame) -> tuple[list[InputError], Sighting, pl.DataFrame]:
    """Equal flows in one file or data set are two payments. In two, exports overlap, unless sources differ."""
    payment = [*FACILITY, "date", "kind", "amount"]
    # Comparing hashes first takes a small part of the time.
    alike = flows.filter(flows.select(payment).hash_rows().is_duplicated())
    # An export that is given twice brings all its flows here, so each payment and file gets a number, once.
    alike = alike.sort(ORIGIN_KEY).with_row_index("payment").with_columns(pl.col("payment").first().over(payment))
    alike = alike.filter(pl.col("payment").is_duplicated()).with_columns(file=pl.struct(_FILE).rle_id())
    stated, file = pl.when(pl.col("source").is_not_null().all().over("payment")).then("source"), pl.col("file")
    marked, group = alike.with_columns(source=stated, table=_tables(alike)), ("payment", "source", "table")
    marked = marked.with_columns(first=file.min().over(group), last=file.max().over(group))
    is_echo, in_several = file != pl.col("first"), marked.filter(pl.col("first") != pl.col("last"))
    echoes = in_several.group_by(_FILE).agg(pl.col("line").min(), count=pl.len().cast(pl.Int64))
    try:
        refuse_repeats(marked.filter(~is_echo), ["source", *payment], "cash flow", within_a_file=False)
    except InputError as error:
        return [error], Sighting(), echoes
    is_again = alike.select(~pl.struct("payment", "source", "drivers_key").is_first_distinct()).to_series()
    return [], Sighting.of(alike.filter(is_again | marked.select(is_echo).to_series())), echoes


def _tables(flows: pl.DataFrame) -> pl.Expr:
    """Each flow's data set, or else its file."""
    path = pl.concat_str(_FILE, separator="/", ignore_nulls=True)
    tables = {one: data_sets.data_set(one) or one for one in flows.select(path.unique()).to_series()}
    return path.replace(tables)


def _refuse_overlapping_parts(echoes: pl.DataFrame, counts: pl.DataFrame) -> None:
    """A job that was run twice, or a folder for each day's full export, repeats most of a part."""
    echoes = echoes.group_by(_FILE).agg(pl.col("line").min(), pl.col("count").sum())
    parts = echoes.join(counts.group_by(_FILE).agg(pl.col("flows").sum()), on=_FILE, nulls_equal=True)
    refuse_rows(
        parts.filter(pl.col("count") >= _FEW_FLOWS, 2 * pl.col("count") > pl.col("flows")),
        "amount",
        "{count:,} of this part's cash flows, which is most, are also in another part of its data set",
        "The folder holds exports that overlap: keep only one of them.",
    )


def _refuse_other_currencies(flows: pl.DataFrame, defaults: pl.DataFrame) -> None:
    currency, first, columns = pl.col("currency"), pl.col("first"), [*FACILITY, "currency", *ORIGIN_KEY]
    own, stated = (rows.select(columns).drop_nulls("currency") for rows in (defaults, flows))
    rows = pl.concat([own, stated.sort(ORIGIN_KEY)])
    rows = rows.with_columns(
        first=currency.sort_by(currency.is_in(SHARED_SIGNS), maintain_order=True).first().over(FACILITY)
    )
    refuse_rows(
        rows.filter(~same_currency(currency, first)),
        "currency",
        "this is in {currency}, and facility {facility_id} is otherwise in {first}",
        "Convert the facility's EAD and flows to one currency.",
    )


def _refuse_other_products(flows: pl.DataFrame, defaults: pl.DataFrame) -> None:
    """A flow goes to its facility's latest default, which is the wrong one if two loans share an id."""
    shared = defaults.filter(pl.col("product").n_unique().over(FACILITY) > 1)
    if shared.is_empty():
        return
    spells = shared.select(*FACILITY, date="default_date", latest="product").sort("date")
    theirs = flows.drop_nulls("product").join(shared, on=FACILITY, how="semi")
    assigned = theirs.sort("date").join_asof(spells, on="date", by=FACILITY, check_sortedness=False)
    refuse_rows(
        assigned.filter(pl.col("product") != pl.col("latest")),
        "product",
        "this flow is for {product}, but facility {facility_id} last defaulted as {latest}",
        "Give each loan a facility id of its own.",
    )


def _unmatched(flows: pl.DataFrame) -> pl.DataFrame:
    """A negative amount reverses a flow, so it needs one to reverse. The margin allows for rounding."""
    amount = pl.col("amount")
    unmatched = flows.filter(amount < 0, amount.sum().over("facility", "kind") < -_ROUNDING * amount.abs())
    return unmatched.group_by(_SIGNED_ALIKE).agg(pl.col("line").min(), count=pl.len())


def conclude(each: list[Findings], turned: list[str], counts: list[pl.DataFrame], *, signed: bool) -> list[str]:
    """The warnings for all shards, or their errors. `counts` has the number of `flows` by file and kind."""
    with noted_in(errors := [error for found in each for error in found.errors]):
        _refuse_overlapping_parts(pl.concat(found.echoes for found in each), pl.concat(counts))
    raise_together(errors)
    warnings = []
    if (again := Sighting.together(found.repeated for found in each)).count:
        first = again.place("amount")
        warnings.append(
            f"{again.count:,} cash flow(s) repeat an earlier row exactly, and count again, first in {first}. "
            "Remove any that is no second payment."
        )
    if turned:
        warnings.append(
            Note(f"The cash flows are read as a signed ledger: the sign of each {' and '.join(turned)} is turned.")
        )
    unmatched = pl.concat(found.unmatched for found in each)
    if unmatched.is_empty():
        return warnings
    unmatched = unmatched.group_by(_SIGNED_ALIKE).agg(pl.col("line").min(), pl.col("count").cast(pl.Int64).sum())
    among = pl.concat(counts).group_by(_SIGNED_ALIKE).agg(pl.col("flows").cast(pl.Int64).sum())
    mostly = unmatched.join(among, on=_SIGNED_ALIKE, nulls_equal=True).filter(2 * pl.col("count") >= pl.col("flows"))
    remedy = "Write recoveries, costs and drawings as positive amounts, or set [inputs] signed_ledger = true."
    if signed:
        remedy = "With [inputs] signed_ledger = true, every file must give this kind the same sign."
    refuse_rows(mostly, "amount", "the file's {kind} amounts mostly have the opposite sign", remedy)
    count, first = unmatched["count"].sum(), Sighting.of(unmatched).place("amount")
    said = f"{count:,} reversal(s) exceed the flows that they could reverse, first in {first}. Check their signs."
    return [*warnings, said]
