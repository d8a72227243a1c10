"""The one reader behind all the user's tables."""

import difflib
import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from typing import TypeAlias

import polars as pl

from pipelines.ingest.formats import data_sets, numbers
from pipelines.ingest.formats.body import Body
from pipelines.ingest.formats.columns import Kind, MisjudgedError, Reading, Typist, forms_of, is_empty, words
from pipelines.ingest.formats.dates import FIRST_YEAR, LAST_YEAR
from pipelines.ingest.formats.headings import key_of
from pipelines.ingest.formats.parts import SYNTHETIC_MARK, Part
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.sources import ids, own_cells, unused
from pipelines.ingest.sources.own_layouts import Layout
from pipelines.ingest.sources.reader import Reader
from pipelines.ingest.sources.stated_totals import StatedTotals
from warehouse import tables

_Rules: TypeAlias = Callable[[Batch, pl.DataFrame], pl.DataFrame]
_Stored: TypeAlias = Callable[[pl.DataFrame], pl.DataFrame]

FILL_IN = "Fill it in, or remove the row if it is a note."
AS_FRACTION = "Write 5% as 0.05 or with its sign, or name the column in [inputs] per_cent_columns."
_FEW_VALUES = ("portfolio", "product", "kind", "status", "source", "currency", "grade", "in_default")
_OTHER_NAMES = {
    "status": "status|outcome",
    "enddate": "(clos|cure|resol).*date|date.*(clos|cure|resol)",
    "discountrate": "discount",
    "currency": "currency|^ccy$",
}


def own_reader(
    target: tables.Table,
    layout: Layout,
    rules: _Rules,
    stored: _Stored | None = None,
    *,
    quarantines: bool = False,
    may_be_empty: Collection[str] = (),
    with_drivers: pl.Expr | None = None,
) -> Reader:
    """A table that has a `stored` form comes in batches, so its `rules` must judge each row by itself.

    Each required column that leaves no choice needs a value in every row, unless it `may_be_empty`.
    `with_drivers` picks the rows that need their extra columns, if not all do.
    """
    kinds = {name: kind for name, kind in layout.kinds.items() if name not in layout.totals}
    filled = [name for name in layout.required if name in layout.kinds and name not in may_be_empty]

    def batches(part: Part, reading: Reading) -> Iterator[pl.DataFrame]:
        body = Body(
            part,
            layout.header_line(part) or 1,
            layout.kinds,
            keep_others=True,
            renamed=layout.renamed(part),
            filled=layout.filled,
            forms=forms_of(layout.kinds, _FEW_VALUES) | {"facility_id": ids.held},
        )
        used = unused.UsedRows(body, layout, reading.inputs, whole=stored is None)
        bad = unused.BadRows(body, reading, may_wait=quarantines)
        style = own_cells.style_of(part.from_1904, layout, reading.inputs)
        typist = Typist(body, kinds, reading, used.again, style=style)
        totals = StatedTotals(body, layout, reading, used.again, style)
        in_use, has_rows = _ColumnsInUse(body, kinds, None if reading.hasty else used.again), False
        for batch in used.counted():
            with_values = in_use.after(batch)
            own_cells.flag_lost_values(batch, layout)
            ids.flag_rounded(batch)
            rows = typist.typed(batch).with_columns(totals.of(batch))
            chosen = None if with_drivers is None else rows.select(with_drivers).to_series().arg_true()
            rows = rows.with_columns(drivers=_drivers(batch, with_values, chosen))
            used.controls.add_up(rows)
            for name in (name for name in filled if rows[name].has_nulls()):
                batch.flag(name, is_empty(batch, name, layout.kinds[name]), "the value is missing", FILL_IN)
            if "portfolio" in with_values or "portfolio" in body.from_folders:
                batch.flag("portfolio", rows["portfolio"].is_null(), "the value is missing", FILL_IN)
            rows = bad.taken_from(batch, rules(batch, _common_rules(batch, rows, layout)))
            if rows.height and not bad.refuse_the_file:
                has_rows = True
                yield rows
        totals.conclude()
        used.record(reading)
        typist.conclude()
        bad.conclude()
        used.controls.conclude(reading.warn)
        for message in filter(None, [body.guess, *_unmatched(body, layout), *_misspellings(body, layout)]):
            reading.warn(message)
        if not has_rows:
            if data_sets.data_set(part.path) is None:
                reading.warn(f"{part.place} has the header of the {layout.title} table, and no rows. Fill it in.")
            yield rows

    return Reader(target, layout.header_line, batches, stored=stored)


class _ColumnsInUse:
    """Which of the portfolio and the risk drivers have a value in any row of the table.

    Without a way to go through it `again`, those are taken to be the ones that have a value in the first batch.
    """

    def __init__(self, body: Body, typed: Collection[str], again: Callable[[], Iterator[Batch]] | None) -> None:
        self._again = again
        self._found: set[str] | None = None
        self._all = {
            name
            for name, heading in body.headings.items()
            if name == "portfolio" or (name not in typed and key_of(heading) != key_of(SYNTHETIC_MARK))
        }

    def after(self, batch: Batch) -> set[str]:
        if self._found is None:
            self._found = _with_values(batch, self._all)
            later = islice(self._again(), 1, None) if self._again and not batch.is_last else iter(())
            while (unseen := self._all - self._found) and (following := next(later, None)):
                self._found |= _with_values(following, unseen)
        elif _with_values(batch, self._all - self._found):
            raise MisjudgedError
        return self._found


def _with_values(batch: Batch, names: set[str]) -> set[str]:
    columns = batch.columns | batch.others
    return {name for name in names if not columns[name].are_null().all()}


def _drivers(batch: Batch, with_values: Collection[str], rows: pl.Series | None) -> pl.Expr | pl.Series:
    kept: dict[str, pl.Series] = {}
    for name in (name for name in batch.others if name in with_values):
        heading = batch.headings[name]
        kept[f"{heading} ({name})" if heading in kept else heading] = batch.others[name].text(rows)
    if not kept:
        return pl.lit(None, pl.String)
    found = pl.DataFrame(kept).to_struct().struct.json_encode()
    return found if rows is None else found.clear(len(batch.lines)).scatter(rows, found)


def _unmatched(body: Body, layout: Layout) -> list[str]:
    return [
        f"{body.part.place} has no column '{heading}', which [inputs] columns gives for {name}."
        for name, heading in layout.renamed(body.part).items()
        if name not in body.headings
    ]


def _misspellings(body: Body, layout: Layout) -> list[str]:
    """An optional column under a slightly wrong name would change the results without a word."""
    absent = {key_of(name): name for name in layout.kinds if name not in body.headings}

    def meant(key: str) -> list[str]:
        alike = [name for name, pattern in _OTHER_NAMES.items() if name in absent and re.search(pattern, key)]
        return (alike or difflib.get_close_matches(key, absent, n=1, cutoff=0.8))[:1]

    return [
        f"{body.part.place}: column '{heading}' is only kept as a risk driver. If it is {absent[close]}, rename it."
        for heading in (heading for name, heading in body.headings.items() if name not in layout.kinds)
        for close in meant(key_of(heading))
    ]


def _common_rules(batch: Batch, rows: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    for name in ("portfolio", "product", "facility_id", "series", "issuer"):
        if name in batch.columns and not batch.columns[name].are_within(" ", "~"):
            unseen = batch.columns[name].where(lambda text: text.str.contains(r"\p{Cc}"))
            batch.flag(name, unseen, "{} holds a line break, tab or control character", "Remove it.")
    if "year" in rows.columns:
        batch.flag("year", ~rows["year"].is_between(FIRST_YEAR, LAST_YEAR), "{} is not a year", "Write four digits.")
    if "exposure" in rows.columns:
        batch.flag("exposure", rows["exposure"] < 0, "{} is below zero", "Give the amount outstanding.")
    if "currency" in rows.columns:
        rows = rows.with_columns(currency=_currency(batch, rows, layout))
    if "product" not in layout.required:
        return rows
    if "portfolio" not in batch.columns:
        return rows.with_columns(portfolio=pl.lit("bank", pl.Categorical))
    return rows.with_columns(pl.col("portfolio").fill_null("bank"))


def _currency(batch: Batch, rows: pl.DataFrame, layout: Layout) -> pl.Series:
    """The stated one, else that of the amounts' signs, which must all fit it."""
    found, sign = pl.col("found"), pl.col("sign")
    frame = rows.select(found="currency")
    if stated := batch.columns.get("currency"):
        frame = stated.as_categories(words(stated, Kind.KEYWORD).str.to_uppercase()).to_frame("found")
    for name in (name for name, kind in layout.kinds.items() if kind is Kind.AMOUNT and name in batch.columns):
        if batch.columns[name].are_figures:
            continue
        frame = frame.with_columns(found.cast(pl.String), sign=numbers.currency(pl.lit(batch.columns[name].text())))
        # A stated currency may be any word, such as Euro.
        known = found.is_in([*numbers.CODES, *numbers.SHARED_SIGNS])
        clash = frame.select(known & ~numbers.same_currency(found, sign)).to_series()
        batch.flag(
            name, clash, "{} is in another currency than the rest of its row", "Convert the row to one currency."
        )
        frame = frame.with_columns(pl.coalesce(found, sign))
    return frame["found"]
