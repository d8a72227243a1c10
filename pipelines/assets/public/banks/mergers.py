"""The mergers for which flows are adjusted: from the NIC's list, else inferred from the filings."""

import polars as pl

from pipelines.assets.public.banks import listed_mergers, restatements
from pipelines.assets.public.banks.inferred_mergers import DISJOINT, infer
from pipelines.assets.public.banks.products import NET_YEAR_TO_DATE, ByProduct
from pipelines.assets.public.banks.quarters import FILER, FILING, QUARTER, QUARTER_AFTER, SURVIVING, with_income_pace
from warehouse import frames
from warehouse.catalogue import banks, item_codes

_BY_PRODUCT = [f"{measure}_{name}" for measure in ("balance", "losses") for name in item_codes.PRODUCTS]
_GROSS = [f"gross_{name}" for name in DISJOINT]


def find(filings: pl.DataFrame, by_product: ByProduct, transformations: pl.DataFrame) -> pl.DataFrame:
    """The rows of core.bank_mergers. Inference is left the filers that the list does not account for."""
    vanished, survivors = candidates(filings, by_product)
    events = listed_mergers.events_of(transformations)
    listed = listed_mergers.applied(events, vanished, survivors)
    inferred = infer(
        vanished.join(listed, on=["source", "absorbed"], how="anti"),
        survivors.join(listed, left_on=FILING, right_on=SURVIVING, how="anti"),
    )
    found = frames.stack(banks.MERGERS, map(restatements.borne_out, [listed, inferred]))
    return frames.stack(banks.MERGERS, [found, listed_mergers.not_applied(events, vanished, survivors, found)])


def candidates(filings: pl.DataFrame, by_product: ByProduct) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Filers that never file again, dated to their first quarter away; and all filings that follow another."""
    wide = filings.select(FILING)
    for figures in by_product([*FILING, "product", "balance", "charge_offs", "recoveries", "net_charge_offs"]):
        product = figures["product"][0]
        amounts = figures.select(
            *FILING,
            pl.col("balance").alias(f"balance_{product}"),
            NET_YEAR_TO_DATE.alias(f"losses_{product}"),
            pl.col("charge_offs").alias(f"gross_{product}"),
        )
        wide = wide.hstack(
            filings.select(FILING).join(amounts, on=FILING, how="left", maintain_order="left").drop(FILING)
        )
    lacking = [name for name in (*_BY_PRODUCT, *_GROSS) if name not in wide.columns]
    wide = wide.with_columns(pl.lit(None, pl.Float64).alias(name) for name in lacking).select(
        *_BY_PRODUCT,
        charge_offs=pl.when(pl.any_horizontal(pl.col(_GROSS).is_not_null())).then(pl.sum_horizontal(_GROSS)),
    )
    rows = with_income_pace(filings.hstack(wide), wide.columns)
    own = ["name", "assets", "loans", "interest_income", "pace", *wide.columns]
    vanished = rows.filter(QUARTER.max().over(FILER) == QUARTER).select(
        "source",
        "synthetic",
        *(pl.col(name).alias(f"absorbed_{name}") for name in own),
        absorbed="entity",
        last_filed=QUARTER,
        quarter_end=QUARTER_AFTER,
    )
    return vanished, rows.filter("follows")
