"""Holding companies' FR Y-9C: the bulk files of the NIC and the Chicago Fed, and the NIC's file for one filer."""

import re
from dataclasses import replace

import polars as pl

from pipelines.errors import InputError
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.wide import some_columns
from pipelines.ingest.sources import filings
from pipelines.ingest.sources.filings import column_or_null, refuse_first
from pipelines.ingest.sources.observations import bad_file, figure
from pipelines.ingest.sources.reader import Reader
from warehouse.catalogue import banks, item_codes

_ID, _DATE, _NAME, _ASSETS = "RSSD9001", "RSSD9999", "RSSD9017", "BHCK2170"
_AMOUNTS = [*item_codes.codes_of("y9c"), _ASSETS, "BHCK2122", "BHCK4107"]


def _bulk_header(part: Part) -> int | None:
    return part.find_header(lambda keys: {"rssd9001", "rssd9999"} <= set(keys) and any(k[:4] == "bhck" for k in keys))


def _single_header(part: Part) -> int | None:
    """The NIC gives every report this layout. Only the Y-9C has consolidated items."""
    line = part.find_header(lambda keys: {"itemname", "value"} <= set(keys))
    return line if line and any(re.fullmatch(r"BHCK\w{4}", cell) for row in part.head for cell in row) else None


def _read(part: Part, reading: Reading) -> pl.DataFrame:
    part = replace(part, encoding="latin-1")
    rows = _bulk(part, line) if (line := _bulk_header(part)) else _single(part, _single_header(part) or 1)
    return rows.with_columns(
        form=pl.lit("Y-9C"),
        assets=column_or_null(rows, _ASSETS),
        loans=column_or_null(rows, "BHCK2122"),
        interest_income=column_or_null(rows, "BHCK4107"),
    )


def _bulk(part: Part, header_line: int) -> pl.DataFrame:
    rows = some_columns(part, header_line, [_ID, _DATE, _NAME, *_AMOUNTS])
    rows = rows.filter(~pl.col(_ID).str.contains("^-+$").fill_null(False))
    rows = filings.in_dollars(part, rows, _AMOUNTS)
    # The file also lists companies that file only for the parent, which have no consolidated assets.
    rows = rows.filter(column_or_null(rows, _ASSETS).is_not_null())
    if rows.is_empty():
        raise bad_file(part.at(header_line, _ASSETS), "no row has consolidated assets")
    return rows.with_columns(
        entity=filings.ids(part, rows, _ID),
        quarter_end=filings.report_dates(part, rows, _DATE),
        name=column_or_null(rows, _NAME, pl.String),
    )


def _single(part: Part, header_line: int) -> pl.DataFrame:
    cells = some_columns(part, header_line, ["ItemName", "Value"])
    cells = cells.with_columns(item=pl.col("ItemName").str.to_uppercase().str.replace_all(r"\s+", " "))

    def stated(name: str) -> pl.DataFrame:
        if (found := cells.filter(item=name.upper())).is_empty():
            raise bad_file(part.at(None, "ItemName"), f"the report has no {name}")
        return found

    identity = stated("ID_RSSD")
    entities, days = filings.ids(part, identity, "Value"), filings.report_dates(part, stated("Report Date"), "Value")
    if entities.n_unique() > 1 or days.n_unique() > 1:
        raise InputError.at(part.place, "the file holds more than one filer or date", "Keep one report to a file.")
    items = cells.filter(pl.col("item").is_in(_AMOUNTS)).unique(["item", "Value"], keep="first", maintain_order=True)
    refuse_first(part, items, "ItemName", ~pl.col("item").is_first_distinct(), "{} has two values")
    amounts = {
        item: figure(cell, part.at(line, item), gaps=("conf",))
        for line, item, cell in items.select("line", "item", "Value").iter_rows()
    }
    if amounts.get(_ASSETS) is None:
        raise bad_file(part.at(None, "ItemName"), f"the report has no total assets ({_ASSETS})")
    return (pl.DataFrame([amounts], schema=dict.fromkeys(amounts, pl.Float64)) * 1000).with_columns(
        line=identity["line"][0],
        entity=pl.lit(entities[0]),
        quarter_end=days[0],
        name=pl.lit(cells.filter(item="INSTITUTION NAME")["Value"].first(), pl.String),
    )


READER = Reader(banks.Y9C, lambda part: _bulk_header(part) or _single_header(part), _read)
