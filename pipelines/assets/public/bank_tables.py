"""US filings: the one that counts for each filer and quarter, its products, mergers, and the reconciliation."""

from typing import Any

import polars as pl
import polars.selectors as cs

from pipelines.assets.public import watches
from pipelines.assets.public.banks import amendments, mergers, products
from pipelines.assets.public.banks.quarters import FILING
from pipelines.assets.public.banks.reconciliation import against_the_fed
from pipelines.assets.table_asset import Some, Step, pieces_of, table_asset
from warehouse import frames
from warehouse.catalogue import banks, core
from warehouse.working.pieces import Pieces

_RAW: dict[str, Any] = banks.BY_SOURCE
FIGURES = pieces_of(banks.FIGURES, for_workers=False)


@table_asset(banks.ITEM_CODES)
def item_codes(step: Step) -> pl.DataFrame:
    return products.dated_codes()


def _latest(step: Step, raw: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    raw = raw | {"fdic": amendments.with_rssd_ids(raw["fdic"], raw["call_report"])}
    known = step.known(pl.col("quarter_end"))
    return {
        source: amendments.latest(source, rows.filter(known) if step.as_of else rows, step.warn)
        for source, rows in raw.items()
    }


@table_asset(banks.FILINGS, watches.FILERS, **_RAW)
def bank_filings(step: Step, **raw: pl.DataFrame) -> pl.DataFrame:
    rows = frames.stack(
        banks.FILINGS,
        (
            rows.select(cs.by_name(banks.FILINGS.column_names, require_all=False), source=pl.lit(source))
            for source, rows in _latest(step, raw).items()
        ),
    )
    if unnamed := rows.filter(pl.col("entity").str.contains("cert_"))["entity"].unique().sort().to_list():
        step.warn(
            f"{len(unnamed)} FDIC bank(s), such as {unnamed[0]}, go by their certificate: ask for the field RSSDID."
        )
    rank = pl.col("assets").rank("ordinal", descending=True).over("source", "synthetic", "quarter_end")
    return rows.sort(banks.FILINGS.key).with_columns(asset_rank=pl.when(source="call_report").then(rank))


@table_asset(banks.FIGURES, codes=banks.ITEM_CODES, **_RAW)
def bank_figures(step: Step, codes: pl.DataFrame, **raw: pl.DataFrame) -> Pieces:
    """One piece per product."""
    latest = {source: rows for source, rows in _latest(step, raw).items() if rows.height}
    each = (
        frames.stack(
            banks.FIGURES, (products.figures(rows, own.filter(source=source)) for source, rows in latest.items())
        )
        for own in codes.sort("product", maintain_order=True).partition_by("product")
    )
    return Pieces(step.store.write(banks.FIGURES, rows.sort(FILING)) for rows in each if rows.height)


def by_product(step: Step, figures: Pieces) -> products.ByProduct:
    return lambda columns: (step.store.read(banks.FIGURES, [piece], columns) for piece in figures)


@table_asset(banks.MERGERS, filings=banks.FILINGS, figures=FIGURES, listed=banks.NIC_MERGERS)
def bank_mergers(step: Step, filings: pl.DataFrame, figures: Pieces, listed: pl.DataFrame) -> pl.DataFrame:
    return mergers.find(filings, by_product(step, figures), listed) if figures else frames.empty(banks.MERGERS)


@table_asset(
    banks.RECONCILIATION,
    watches.AGREES_WITH_THE_FED,
    rates=Some(core.LOSS_RATES, lambda settings: "entity_kind = 'group'"),
)
def reconciliation(step: Step, rates: pl.DataFrame) -> pl.DataFrame:
    return against_the_fed(rates, step.settings.checks.reconciliation_tolerance)
