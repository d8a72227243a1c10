"""Numbers as people and spreadsheets write them. The decimal mark comes from a file's evidence, never from a guess."""

import re
from typing import Literal, TypeAlias

import polars as pl

from pipelines.ingest.formats.cells import Cells

Mark: TypeAlias = Literal[".", ","]

MARKS: tuple[Mark, Mark] = (".", ",")

_SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "R$": "BRL"}
_DOLLARS = {"US$": "USD", "HK$": "HKD", "NZ$": "NZD", "C$": "CAD", "A$": "AUD", "S$": "SGD"}
SHARED_SIGNS = {"$": [*_DOLLARS.values(), "ARS", "CLP", "COP", "MXN", "TWD"], "¥": ["CNY", "JPY"]}
"""The signs that several currencies use."""

# Not any three capitals: MIO and TSD are multiples.
CODES = [*_SIGNS.values(), *SHARED_SIGNS["$"], *SHARED_SIGNS["¥"], "CHF", "CZK", "DKK", "NOK", "PLN", "SEK", "ZAR"]
CURRENCY = f"(?:{'|'.join(map(re.escape, [*CODES, *_SIGNS, *_DOLLARS, *SHARED_SIGNS]))})"
_GROUPING: dict[Mark, str] = {".": ", '", ",": ". '"}


def _pattern(mark: Mark) -> str:
    grouped = "|".join(f"(?:[{separator}][0-9]{{3}})+" for separator in _GROUPING[mark])
    lakhs = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{grouped}){lakhs})"
    return f"^(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


def currency(cells: pl.Expr) -> pl.Expr:
    """The code for each cell's currency sign; the sign itself where several currencies use it."""
    return cells.str.extract(CURRENCY, 0).replace(_SIGNS | _DOLLARS)


def same_currency(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    """Whether two codes or shared signs can mean one currency."""
    fits = (
        (a == sign) & b.is_in(codes) for sign, codes in SHARED_SIGNS.items() for a, b in ((one, other), (other, one))
    )
    return pl.when(one.is_not_null() & other.is_not_null()).then(pl.any_horizontal(one == other, *fits))


def take_apart(cells: pl.Series, *, money: bool = False, per_cent: bool = False) -> pl.DataFrame:
    """Each cell's `digits`, the `divisor` that its sign and per-cent sign give, and whether it fits each mark."""
    cell = pl.col("cell").str.replace_all("[\xa0\u2009\u202f]", " ").str.replace_all("\u2212", "-")
    cell = cell.str.replace_all("\u2019", "'")
    if money:
        cell = cell.str.replace(f" *{CURRENCY} *", "")
    frame = cells.to_frame("cell").select(cell).with_columns(divisor=pl.lit(1.0))
    cell = pl.col("cell")
    if per_cent:
        frame = frame.select(
            cell.str.replace(" *%$", ""), divisor=pl.when(cell.str.ends_with("%")).then(100).otherwise(1)
        )
    # One sign at most is taken off, so "(-5)" stays unreadable.
    digits = cell.str.replace(r"^(?:\((.*)\)|[-+](.*)|(.*)-)$", "${1}${2}${3}").str.strip_chars(" ")
    negative = cell.str.contains(r"^(?:\(.*\)|-.*|[^+].*-)$")
    frame = frame.select(digits=digits, divisor=pl.when(negative).then(-pl.col("divisor")).otherwise("divisor"))
    return frame.with_columns(pl.col("digits").str.contains(_pattern(mark)).alias(mark) for mark in _GROUPING)


def proves(mark: Mark) -> pl.Expr:
    """On the result of `take_apart`: the cell is a number only with this decimal mark."""
    return pl.col(mark) & ~pl.col("," if mark == "." else ".")


def reads_both_ways() -> pl.Expr:
    """As 1,234 and 1.234 do."""
    return pl.col(".") & pl.col(",") & pl.col("digits").str.contains("[.,]")


def value(mark: Mark) -> pl.Expr:
    """On the result of `take_apart`: the finite number, or null."""
    plain = pl.col("digits").str.replace_all(f"[{_GROUPING[mark]}]", "").str.replace(",", ".", literal=True)
    number = plain.cast(pl.Float64, strict=False) / pl.col("divisor")
    return pl.when(pl.col(mark) & number.is_finite()).then(number)


def ordinary_values(cells: Cells, mark: Mark | None) -> pl.Series:
    """What `value` gives, far sooner, for the cells in the commonest forms. The others are null.

    Without a `mark` these are whole numbers, which are no evidence for either.
    """
    written = cells.values
    if written.dtype.is_numeric():
        found = written.cast(pl.Float64)
        if mark != "." and written.dtype.is_float():
            return _only(found, (found == found.floor()) & (found.abs() < 1e15))
    elif cells.are_within("-" if mark == "." else "0", "9"):
        found = written.cast(pl.Float64, strict=False)
    elif mark is None:
        found = _only(written.cast(pl.Float64, strict=False), written.str.contains("^-?[0-9]+$"))
    else:
        group = _GROUPING[mark][0]
        fits = written.str.contains(f"^-?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+)(?:[{mark}][0-9]+)?$")
        plain = written.str.replace_all(group, "", literal=True) if cells.may_hold(group) else written
        found = _only(plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False), fits)
    return _only(found, found.is_finite())


def _only(values: pl.Series, kept: pl.Series) -> pl.Series:
    return values if kept.all() else values.set(~kept.fill_null(False), None)
