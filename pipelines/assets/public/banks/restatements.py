"""A merger counts as having restated the survivor's year only where the survivor's figures bear that out."""

import polars as pl

from pipelines.assets.notes import joined_notes, note
from pipelines.assets.public.banks.inferred_mergers import change
from pipelines.assets.public.banks.quarters import IS_FIRST_QUARTER, SURVIVING, before

# Some charge-offs may move to a kind of loan that is not read.
_AT_LEAST = 0.9


def borne_out(mergers: pl.DataFrame) -> pl.DataFrame:
    """A quarter's gross charge-offs cannot be negative, so a restated year rises by at least the absorbed filers'.

    Where it does not, the merger becomes a doubtful purchase. A year that starts in the quarter shows nothing.
    """
    restated = pl.col("accounting") == "common_control"
    absorbed = pl.when(restated).then("absorbed_charge_offs").sum().over(SURVIVING)
    continues = ~IS_FIRST_QUARTER & pl.col("push_down_date").eq_missing(before("push_down_date"))
    refuted = restated & continues & (absorbed > 0) & (change("charge_offs") < _AT_LEAST * absorbed)
    why = "the year's charge-offs rose by less than the absorbed filer's, so it is not taken as restated"
    return mergers.with_columns(
        accounting=pl.when(refuted).then(pl.lit("purchase")).otherwise("accounting"),
        doubt=joined_notes(note(refuted, why), "doubt"),
    )
