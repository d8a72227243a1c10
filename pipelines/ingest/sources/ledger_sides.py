"""Amounts that are marked CR or DR. As on a loan's account, a recovery is a credit, and all else is a debit."""

from collections.abc import Iterable

import polars as pl

from pipelines.errors import InputError
from pipelines.ingest.formats.cells import Cells
from pipelines.ingest.formats.columns import Kind
from pipelines.ingest.formats.evidence import Examples
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.sources.own_layouts import Layout

_UNSIGNED = r"[^-+(]*\d[^-+(]*?"
_MARKED = rf"(?i)^(?:(CR|DR) ?({_UNSIGNED})|(?:({_UNSIGNED}) +|([^-+(]*\d))(CR|DR|DB|C|D)\.?)$"


def unmarked(amounts: pl.Series) -> pl.Series:
    return amounts.str.replace(_MARKED, "${2}${3}${4}")


def is_recovery(batch: Batch) -> pl.Series:
    kinds = batch.columns.get("kind")
    return kinds.where(lambda text: text.str.to_lowercase() == "recovery") if kinds else batch.lines.is_null()


def turn_into_signs(batch: Batch, layout: Layout) -> bool:
    """Changes the batch's amounts, and returns whether any was marked."""
    found = False
    for name in (name for name in batch.columns if layout.kinds[name] is Kind.AMOUNT):
        if (is_credit := _credits(batch.columns[name])) is not None:
            batch.remark(name, is_credit.is_not_null(), "are marked CR or DR, and were read as on the loan's account")
            size, is_reversed = unmarked(batch.columns[name].text()), is_credit != is_recovery(batch)
            batch.columns[name] = Cells.of_text(("-" + size).zip_with(is_reversed.fill_null(False), size).alias(name))
            found = True
    return found


def refuse_half_marked(batches: Iterable[Batch]) -> None:
    """Where only some recoveries are marked CR, that may as well mean a reversal. So may DR on some costs."""
    kinds = ("recovery", "cost", "drawing")
    marked, bare = ({kind: Examples(["amount"]) for kind in kinds} for _ in range(2))
    for batch in batches:
        cells, written = batch.columns["amount"], batch.columns["kind"].text().str.to_lowercase()
        if (is_credit := _credits(cells)) is None:
            is_credit = pl.Series(dtype=pl.Boolean).clear(len(written))
        is_bare = is_credit.is_null() & cells.where(lambda text: text.str.contains(r"^[^-(]*[1-9][^-]*$"))
        for kind in kinds:
            marked[kind].add(batch, "amount", ((written == kind) & (is_credit == (kind == "recovery"))).arg_true())
            bare[kind].add(batch, "amount", ((written == kind) & is_bare).arg_true())
    for kind in kinds:
        if (one := marked[kind].first) and (other := bare[kind].first):
            fault = f"{one.text} is marked and {other.text} (line {other.place.line}) is not: one may be a reversal"
            raise InputError.at(one.place, fault, "Mark every amount with CR or DR, or write reversals with a minus.")


def _credits(cells: Cells) -> pl.Series | None:
    """For each row, whether it is marked as a credit; null without a mark. None if no row has one."""
    if cells.values.dtype != pl.String or cells.are_figures or not any(map(cells.may_hold, "CDcd")):
        return None
    if not (is_marked := cells.values.str.contains(_MARKED).fill_null(False)).any():
        return None
    marks = cells.values.set(~is_marked, None).str.replace(_MARKED, "${1}${5}")
    return cells.for_rows(marks.str.to_uppercase().str.starts_with("C"))
