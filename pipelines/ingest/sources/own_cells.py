"""The ways in which exports write a plain value, or none, turned into the one way that the types are read from.

Each step first asks a column's characters whether it has anything to do, which costs next to nothing.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import lru_cache

import polars as pl

from pipelines.ingest.formats import dates, instants, numbers, workbooks
from pipelines.ingest.formats.columns import Kind
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.sources import ids
from pipelines.ingest.sources.own_layouts import Layout
from pipelines.settings import Inputs

_GUARDED = r'^="([^"]*)"$'
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)} | {"\uffe5": "¥", "\u3000": " "}
_DASH = rf"^(?:{numbers.CURRENCY} *)?[-\u2013\u2014\u2212]{{1,2}}(?: *{numbers.CURRENCY})?$"
# In a rate or a price, a dash may as well mean that there is no figure.
_DASH_IS_ZERO = (
    *("amount", "ead", "cure_balance", "collateral_value", "exposure", "obligors", "defaults", "recoveries", "costs"),
    *("write_off", "balance", "days_past_due", "payment", "cost", "drawing", "interest"),
)
_ORDINARY_YEAR = r"^(?:19[1-9]|20[0-3])[0-9]\D|\D(?:19[1-9]|20[0-3])[0-9]$|^(?:19[1-9]|20[0-3])[0-9]{5}$"
_FISCAL = re.compile(r"(?i)(?:FY|CY)?[ '-]?(\d{4}|(?<=[Y '-])\d\d)(?:[-/\u2013](\d{4}|\d\d))? ?(?:FY|[财財]?年度?)?")
_CELL = pl.first()


def style_of(from_1904: bool, layout: Layout, inputs: Inputs) -> dates.Style:
    return dates.Style(inputs.date_format, from_1904, periods=True, years="series" in layout.kinds)


def make_plain(batch: Batch, layout: Layout, inputs: Inputs) -> None:
    """Changes the batch's columns. Whatever rests on an assumption is remarked on."""
    for name in batch.columns:
        kind = layout.kinds[name]
        if _has_text(batch, name) and batch.columns[name].may_hold("="):
            _change(batch, name, _CELL.str.replace(_GUARDED, "${1}"))
        if name == "facility_id":
            ids.repair(batch)
        is_figure = kind not in (Kind.TEXT, Kind.KEYWORD) and _has_text(batch, name)
        if is_figure and not batch.columns[name].are_within("\0", "\x7f"):
            _change(batch, name, _CELL.str.replace_many(_FULL_WIDTH))
        if kind is Kind.DATE:
            _local_days(batch, name, inputs.time_zone)
        if kind is not Kind.TEXT and inputs.empty_values:
            _empty_as_set(batch, name, inputs.empty_values)
        if name in ("end_date", "recovery_date"):
            _no_date(batch, name, style_of(batch.part.from_1904, layout, inputs))
        elif name == "year" and is_figure:
            _years(batch)
        elif name in _DASH_IS_ZERO and is_figure:
            _dashes(batch, name)


def translate(batch: Batch, name: str, codes: Mapping[str, str]) -> None:
    """Changes each of the user's `codes` into the word that it stands for."""
    plain = {unicodedata.normalize("NFKC", code).strip().lower(): word for code, word in codes.items()}
    _change(batch, name, _CELL.str.normalize("NFKC").str.to_lowercase().replace_strict(plain, default=_CELL))


def flag_lost_values(batch: Batch, layout: Layout) -> None:
    """A formula's error is a bad cell. A formula that nobody computed shows that the workbook is not ready."""
    if not batch.part.is_sheet:
        return
    remedy = "Open the workbook in a spreadsheet, recalculate it and save it; or export values, not formulas."
    for name, cells in (batch.columns | batch.others).items():
        if cells.may_hold("#"):
            uncomputed = cells.where(lambda text: text == workbooks.UNCOMPUTED)
            wrong = cells.where(lambda text: text == workbooks.ERROR)
            if name in batch.others:
                batch.remark(name, uncomputed | wrong, "hold a formula with an error or with no computed value")
                continue
            batch.flag(name, uncomputed, "the formula has no computed value", remedy, of_the_file=True)
            batch.flag(
                name,
                wrong & (layout.kinds[name] is Kind.TEXT),
                "{} stands for a formula's error",
                "Correct the formula.",
            )


def _has_text(batch: Batch, name: str) -> bool:
    return batch.columns[name].values.dtype == pl.String


def _on(expression: pl.Expr) -> Callable[[pl.Series], pl.Series]:
    return lambda text: text.to_frame().select(expression.alias(text.name)).to_series()


def _change(batch: Batch, name: str, expression: pl.Expr) -> None:
    batch.columns[name] = batch.columns[name].changed(_on(expression))


def _replace(batch: Batch, name: str, chosen: pl.Expr, value: str | None, remark: str) -> None:
    if (rows := batch.columns[name].where(_on(chosen))).any():
        batch.remark(name, rows, remark)
        _change(batch, name, pl.when(chosen).then(pl.lit(value, pl.String)).otherwise(_CELL))


def _empty_as_set(batch: Batch, name: str, values: list[str]) -> None:
    listed = [value.strip().lower() for value in values]
    forms = (_CELL, dates.without_time(_CELL), _CELL.str.replace(r"^(-?\d+)[.,]0{1,2}$", "${1}"))
    chosen = pl.any_horizontal(form.str.to_lowercase().is_in(listed) for form in forms)
    _replace(batch, name, chosen, None, "were read as empty, by [inputs] empty_values")


def _local_days(batch: Batch, name: str, zone: str | None) -> None:
    cells = batch.columns[name]
    if zone:
        batch.columns[name] = instants.in_zone(cells, zone)
    elif (rows := instants.eastern_midnights(cells)) is not None:
        remark = "may be midnight of the next day in your zone, and were dated in UTC: set [inputs] time_zone"
        batch.remark(name, rows, remark, least_share=0.1)


def _no_date(batch: Batch, name: str, style: dates.Style) -> None:
    days = _on(dates.without_time(_CELL))(batch.columns[name].values).drop_nulls()
    odd = days.filter(~days.str.contains(_ORDINARY_YEAR)).unique()
    if none := [text for text in odd if text != "." and dates.means_no_date(text, style)]:
        _replace(batch, name, dates.without_time(_CELL).is_in(none), None, "were read as no date")


def _dashes(batch: Batch, name: str) -> None:
    cells = batch.columns[name]
    may_have = cells.may_hold("-") and (not cells.are_figures or cells.values.str.ends_with("-").any())
    if may_have or not cells.are_within("\0", "\x7f"):
        _replace(batch, name, _CELL.str.contains(_DASH), "0", "hold a dash, and were read as zero")


def _years(batch: Batch) -> None:
    cells = batch.columns["year"]
    if cells.are_within("0", "9") and not (cells.values.str.len_bytes() > 4).any():
        return
    meant = {text: year for text in cells.values.drop_nulls().unique() if (year := _year_of(text)) and year != text}
    if meant:
        remark = "name a fiscal year or a day, and were read as the calendar year in which that ends"
        batch.remark("year", cells.where(lambda text: text.is_in(list(meant))), remark)
        _change(batch, "year", _CELL.replace(meant))


@lru_cache(maxsize=1 << 10)
def _year_of(text: str) -> str | None:
    if found := _FISCAL.fullmatch(text):
        first = dates.full_year(found[1])
        if not found[2]:
            return str(first)
        return str(first + 1) if str(first + 1).endswith(found[2]) else None
    meant = dates.readings(re.sub(dates.TIME, "", text))
    day = meant.day_first or meant.month_first
    return str(day.year) if day and not meant.assumption else None
