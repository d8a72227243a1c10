"""Summing a filing's items into products, by the dated table of item codes."""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import TypeAlias

import polars as pl

from pipelines.calendar_periods import quarter_end
from warehouse import frames
from warehouse.catalogue import banks, item_codes

ByProduct: TypeAlias = Callable[[Sequence[str]], Iterable[pl.DataFrame]]
"""Gives core.bank_figures one product at a time: the named columns, or all if none is named."""

NET_YEAR_TO_DATE = pl.coalesce("net_charge_offs", pl.col("charge_offs") - pl.col("recoveries"))


def dated_codes() -> pl.DataFrame:
    """The rows of core.item_codes: one per form and product that a row of the file names."""
    return frames.from_records(
        banks.ITEM_CODES,
        (
            {name: cell or None for name, cell in row.items() if name != "products"}
            | {name: quarter_end(row[name]) if row[name] else None for name in ("first_quarter", "last_quarter")}
            | {"form": form, "product": product, "checked": row["checked"] == "yes"}
            for row in item_codes.ROWS
            for form in row["form"].split()
            for product in row["products"].split()
        ),
    )


def figures(filings: pl.DataFrame, codes: pl.DataFrame) -> pl.DataFrame:
    """One source's rows of core.bank_figures. A filing has a row for each product that its form had at its date."""
    quarter = pl.col("quarter_end")
    in_force = (
        filings.select("form", quarter)
        .unique()
        .join(codes.with_row_index("row"), on="form")
        .filter(quarter.is_between("first_quarter", pl.coalesce("last_quarter", quarter)))
        .group_by("form", "product", quarter)
        .agg(pl.col("row").sort())
        .group_by("form", "product", "row")
        .agg(quarter)
    )
    found = []
    for form, product, rows, quarters in in_force.iter_rows():
        components = codes[rows]
        found.append(
            filings.lazy()
            .filter(pl.col("form") == form, quarter.is_in(quarters))
            .select(
                "entity",
                quarter,
                "synthetic",
                *(_total(components[measure].to_list()).alias(measure) for measure in item_codes.MEASURES),
                source=pl.lit(components["source"][0]),
                product=pl.lit(product),
                checked=components["checked"].all(),
                caveat=pl.lit(components["caveat"].drop_nulls().first(), pl.String),
            )
        )
    return frames.stack(banks.FIGURES, pl.collect_all(found))


def _total(cells: list[str | None]) -> pl.Expr:
    return reduce(operator.add, map(_value, cells))


def _value(cell: str | None) -> pl.Expr:
    """Null if an item that it needs is blank."""
    if cell is None:
        return pl.lit(None, pl.Float64)
    sums = [reduce(operator.add, map(pl.col, choice.split("+"))) for choice in cell.split("|")]
    return sums[0] if len(sums) == 1 else pl.coalesce(*(pl.when(total != 0).then(total) for total in sums), *sums)
