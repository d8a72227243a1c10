"""The one reader behind all the user's tables."""

import difflib
import re
from collections.abc import Callable
from typing import TypeAlias

import polars as pl

from pipelines.reading import numbers
from pipelines.reading.columns import Kind, Reading, is_empty, typed
from pipelines.reading.dates import FIRST_YEAR, LAST_YEAR
from pipelines.reading.headings import key_of
from pipelines.reading.parts import SYNTHETIC_MARK, Part
from pipelines.reading.table import Table
from pipelines.sources import unused
from pipelines.sources.own_layouts import Layout
from pipelines.sources.reader import Reader
from warehouse import tables
from warehouse.catalogue import raw

_Rules: TypeAlias = Callable[[Table, pl.DataFrame], pl.DataFrame]

FILL_IN = "Fill it in, or remove the row if it is a note."
AS_FRACTION = "Write 5% as 0.05 or with its sign, or name the column in [inputs] per_cent_columns."
_OTHER_NAMES = {
    "status": "status|outcome",
    "enddate": "(clos|cure|resol).*date|date.*(clos|cure|resol)",
    "discountrate": "discount",
    "currency": "currency|^ccy$",
}


def own_reader(target: tables.Table, layout: Layout, filled: tuple[str, ...], rules: _Rules) -> Reader:
    def read(part: Part, reading: Reading) -> pl.DataFrame:
        line = layout.header_line(part) or 1
        table = Table(part, line, layout.kinds, keep_others=True, renamed=layout.renamed(part), filled=layout.filled)
        unused.set_aside_before_typing(table, layout, reading)
        rows = typed(table, layout.kinds, reading).with_columns(drivers=_drivers(table))
        for name in filled:
            table.flag(name, is_empty(table, name, layout.kinds[name]), "the value is missing", FILL_IN)
        rows = rules(table, _common_rules(table, rows, layout))
        rows = unused.without_bad_rows(table, rows, reading if target in (raw.DEFAULTS, raw.CASH_FLOWS) else None)
        for message in filter(None, [table.guess, *_unmatched(table, layout), *_misspellings(table, layout)]):
            reading.warn(message)
        if rows.is_empty():
            reading.warn(f"{part.place} has the header of the {layout.title} table, and no rows.")
        return rows

    return Reader(target, layout.header_line, read)


def _drivers(table: Table) -> pl.Expr | pl.Series:
    kept: dict[str, str] = {}
    for column in table.others:
        heading = table.headings[column.name]
        if key_of(heading) != key_of(SYNTHETIC_MARK) and column.count():
            kept[f"{heading} ({column.name})" if heading in kept else heading] = column.name
    if not kept:
        return pl.lit(None, pl.String)
    fields = pl.struct(pl.col(name).alias(heading) for heading, name in kept.items())
    return table.others.select(fields.struct.json_encode()).to_series()


def _unmatched(table: Table, layout: Layout) -> list[str]:
    return [
        f"{table.part.place} has no column '{heading}', which [inputs] columns gives for {name}."
        for name, heading in layout.renamed(table.part).items()
        if name not in table.cells.columns
    ]


def _misspellings(table: Table, layout: Layout) -> list[str]:
    """An optional column under a slightly wrong name would change the results without a word."""
    absent = {key_of(name): name for name in layout.kinds if name not in table.cells.columns}

    def meant(key: str) -> list[str]:
        alike = [name for name, pattern in _OTHER_NAMES.items() if name in absent and re.search(pattern, key)]
        return (alike or difflib.get_close_matches(key, absent, n=1, cutoff=0.8))[:1]

    return [
        f"{table.part.place}: column '{heading}' is only kept as a risk driver. If it is {absent[close]}, rename it."
        for heading in (table.headings[name] for name in table.others.columns)
        for close in meant(key_of(heading))
    ]


def _common_rules(table: Table, rows: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    if "portfolio" in rows.columns and rows["portfolio"].count():
        table.flag("portfolio", rows["portfolio"].is_null(), "the value is missing", FILL_IN)
    for name in {"portfolio", "product", "facility_id", "series", "issuer"}.intersection(rows.columns):
        unseen = rows[name].str.contains(r"\p{Cc}")
        table.flag(name, unseen, "{} holds a line break, tab or control character", "Remove it.")
    if "year" in rows.columns:
        table.flag("year", ~rows["year"].is_between(FIRST_YEAR, LAST_YEAR), "{} is not a year", "Write four digits.")
    if "exposure" in rows.columns:
        table.flag("exposure", rows["exposure"] < 0, "{} is below zero", "Give the amount outstanding.")
    if "currency" in rows.columns:
        rows = rows.with_columns(currency=_currency(table, rows, layout))
    if "product" not in layout.required:
        return rows
    return rows.with_columns(pl.col("portfolio").fill_null("bank"))


def _currency(table: Table, rows: pl.DataFrame, layout: Layout) -> pl.Series:
    """The stated one, else that of the amounts' signs, which must all fit it."""
    found, sign = pl.col("found"), pl.col("sign")
    frame = rows.select(found=pl.col("currency").str.to_uppercase())
    for name in (name for name, kind in layout.kinds.items() if kind is Kind.AMOUNT and name in table.cells.columns):
        frame = frame.with_columns(table.cells.select(sign=numbers.currency(pl.col(name))))
        # A stated currency may be any word, such as Euro.
        known = found.is_in([*numbers.CODES, *numbers.SHARED_SIGNS])
        clash = frame.select(known & ~numbers.same_currency(found, sign)).to_series()
        table.flag(
            name, clash, "{} is in another currency than the rest of its row", "Convert the row to one currency."
        )
        frame = frame.with_columns(pl.coalesce(found, sign))
    return frame["found"]
