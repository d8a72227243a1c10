"""The mergers for which flows are adjusted: from the NIC's list, else inferred from the filings."""

import polars as pl

from pipelines.banks import listed_mergers
from pipelines.banks.inferred_mergers import infer
from pipelines.banks.quarters import FILER, FILING, QUARTER, QUARTER_AFTER, with_income_pace
from warehouse import frames
from warehouse.catalogue import banks, item_codes

_BY_PRODUCT = [f"{measure}_{name}" for measure in ("balance", "losses") for name in item_codes.PRODUCTS]


def find(filings: pl.DataFrame, figures: pl.DataFrame, transformations: pl.DataFrame) -> pl.DataFrame:
    """The rows of core.bank_mergers. Inference is left the filers that the list does not account for."""
    vanished, survivors = candidates(filings, figures)
    events = listed_mergers.events_of(transformations)
    listed = listed_mergers.applied(events, vanished, survivors)
    inferred = infer(
        vanished.join(listed, on=["source", "absorbed"], how="anti"),
        survivors.join(listed, left_on=FILING, right_on=["source", "survivor", "quarter_end"], how="anti"),
    )
    found = frames.stack(banks.MERGERS, [listed, inferred])
    return frames.stack(banks.MERGERS, [found, listed_mergers.not_applied(events, vanished, survivors, found)])


def candidates(filings: pl.DataFrame, figures: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Filers that never file again, dated to their first quarter away; and all filings that follow another."""
    losses = pl.coalesce("net_charge_offs", pl.col("charge_offs") - pl.col("recoveries"))
    wide = figures.select(*FILING, "product", "balance", losses=losses).pivot(
        "product", on_columns=list(item_codes.PRODUCTS), index=FILING, values=["balance", "losses"]
    )
    rows = with_income_pace(filings.join(wide, on=FILING, how="left"), _BY_PRODUCT)
    own = ["name", "assets", "loans", "interest_income", "pace", *_BY_PRODUCT]
    vanished = rows.filter(QUARTER.max().over(FILER) == QUARTER).select(
        "source",
        "synthetic",
        *(pl.col(name).alias(f"absorbed_{name}") for name in own),
        absorbed="entity",
        last_filed=QUARTER,
        quarter_end=QUARTER_AFTER,
    )
    return vanished, rows.filter("follows")
