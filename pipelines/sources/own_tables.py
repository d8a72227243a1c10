"""The user's own tables: defaults, cash flows, book, annual history and series."""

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
from pipelines.sources import own_layouts
from pipelines.sources.own_layouts import Layout
from pipelines.sources.reader import Reader
from warehouse import tables
from warehouse.catalogue import raw

_Rules: TypeAlias = Callable[[Table, pl.DataFrame], pl.DataFrame]

_FILL_IN = "Fill it in, or remove the row if it is a total or a note."
_AS_FRACTION = "Write 5% as 0.05, or with its per-cent sign."
# Costs can take an LGD above 1. A mean or a forecast above this is far likelier to be in per cent.
_HIGHEST_LGD = 1.5
_ROUNDING = 0.0051
_OTHER_NAMES = {
    "status": "status|outcome",
    "enddate": "(clos|cure|resol).*date|date.*(clos|cure|resol)",
    "discountrate": "discount",
    "currency": "currency|^ccy$",
}


def _reader(target: tables.Table, layout: Layout, filled: tuple[str, ...], rules: _Rules) -> Reader:
    def read(part: Part, reading: Reading) -> pl.DataFrame:
        table = Table(part, layout.header_line(part) or 1, layout.kinds, keep_others=True)
        rows = typed(table, layout.kinds, reading).with_columns(drivers=_drivers(table))
        for name in filled:
            table.flag(name, is_empty(table, name, layout.kinds[name]), "the value is missing", _FILL_IN)
        rows = rules(table, _common_rules(table, rows, layout))
        table.raise_problems()
        for message in filter(None, [table.guess, *_misspellings(table, layout)]):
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
        table.flag("portfolio", rows["portfolio"].is_null(), "the value is missing", _FILL_IN)
    for name in {"portfolio", "product", "facility_id", "series"}.intersection(rows.columns):
        unseen = rows[name].str.contains(r"\p{Cc}")
        table.flag(name, unseen, "{} holds a line break, tab or control character", "Remove it.")
    if "year" in rows.columns:
        table.flag("year", ~rows["year"].is_between(FIRST_YEAR, LAST_YEAR), "{} is not a year", "Write four digits.")
    if "exposure" in rows.columns:
        table.flag("exposure", rows["exposure"] < 0, "{} is below zero", "Give the amount outstanding.")
    if "currency" in rows.columns:
        amounts = [name for name, kind in layout.kinds.items() if kind is Kind.AMOUNT and name in table.cells.columns]
        sign = table.cells.select(numbers.currency(pl.col(amounts[0]))).to_series() if amounts else None
        rows = rows.with_columns(pl.coalesce(pl.col("currency").str.to_uppercase(), sign))
    if "product" not in layout.required:
        return rows
    is_total = rows["product"].str.contains(r"(?i)^(grand |sub-?)?totals?$")
    table.flag("product", is_total & (not is_total.all()), "{} would count the other products twice", "Remove the row.")
    return rows.with_columns(pl.col("portfolio").fill_null("bank"))


def _keyword(table: Table, rows: pl.DataFrame, target: tables.Table, name: str) -> None:
    [allowed] = (column.allowed for column in target.columns if column.name == name)
    table.flag(name, ~rows[name].is_in(allowed), f"{{}} is not a known {name}", f"Use one of: {', '.join(allowed)}.")


def _defaults(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    _keyword(table, rows, raw.DEFAULTS, "status")
    table.flag("ead", rows["ead"] <= 0, "{} is not above zero", "Give the amount owed at default.")
    table.flag("discount_rate", rows["discount_rate"].abs() >= 1, "{} is not a yearly rate below 1", _AS_FRACTION)
    table.flag("predicted_lgd", ~rows["predicted_lgd"].is_between(0, _HIGHEST_LGD), "{} is not an LGD", _AS_FRACTION)
    unfinished = pl.col("end_date").is_null() & pl.lit("end_date" in table.cells.columns)
    return rows.with_columns(
        pl.col("status").fill_null(pl.when(unfinished).then(pl.lit("open")).otherwise(pl.lit("closed")))
    )


def _cash_flows(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    _keyword(table, rows, raw.CASH_FLOWS, "kind")
    return rows


def _annual_history(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    rate, lgd, recovery, defaults = (rows[name] for name in ("default_rate", "lgd", "recovery_rate", "defaults"))
    table.flag("default_rate", ~rate.is_between(0, 1), "{} is not a rate from 0 to 1", _AS_FRACTION)
    table.flag("lgd", ~lgd.is_between(0, _HIGHEST_LGD), f"{{}} is not an LGD from 0 to {_HIGHEST_LGD}", _AS_FRACTION)
    table.flag("lgd_std", ~rows["lgd_std"].is_between(0, _HIGHEST_LGD), "{} is not a deviation of LGD", _AS_FRACTION)
    table.flag("recovery_rate", ~recovery.is_between(1 - _HIGHEST_LGD, 1), "{} is not a rate up to 1", _AS_FRACTION)
    table.flag(
        "recovery_rate", (lgd + recovery - 1).abs() > 2 * _ROUNDING, "{} is not 1 - lgd", "Give only one of them."
    )
    table.flag("defaults", defaults > rows["obligors"], "{} is more than the obligors", "Correct one of the two.")
    for name in ("lgd", "recovery_rate"):
        given = rows[name].is_not_null()
        table.flag(name, given & (defaults == 0), "a year without defaults has {}", "Empty the cell.")
        unweighted = given & defaults.is_null() & rate.is_null()
        table.flag(name, unweighted, "{} has no default rate or count to weight it", "Give one, or empty the cell.")
    counted = pl.when(pl.col("obligors") > 0).then(pl.col("defaults") / pl.col("obligors"))
    table.flag(
        "default_rate",
        rows.select((pl.col("default_rate") - counted).abs() > _ROUNDING + counted / 20).to_series(),
        "{} is not defaults over obligors",
        f"Give either the rate or the counts. {_AS_FRACTION}",
    )
    return rows.with_columns(pl.coalesce("default_rate", counted), pl.coalesce("lgd", 1 - pl.col("recovery_rate")))


def _book(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    return rows


def _series(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(frequency=pl.lit("dated"), unit=pl.lit("as_published"))


# An annual history with counts has a book's columns too, so it is tried first.
READERS = (
    _reader(raw.DEFAULTS, own_layouts.DEFAULTS, own_layouts.DEFAULTS.required, _defaults),
    _reader(raw.CASH_FLOWS, own_layouts.CASH_FLOWS, own_layouts.CASH_FLOWS.required, _cash_flows),
    _reader(raw.ANNUAL_TABLES, own_layouts.ANNUAL_HISTORY, ("product", "year"), _annual_history),
    _reader(raw.BOOK, own_layouts.BOOK, own_layouts.BOOK.required, _book),
    _reader(raw.USER_SERIES, own_layouts.SERIES, ("series", "date"), _series),
)
