"""Warnings about snapshots that can be used, but may not mean what the user thinks."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from lgd_models import snapshots
from pipelines.errors import Place, some
from pipelines.settings import Snapshots

_MONTHS_NAMED = 12
_OF_RULES = {
    "first_row": "are in default on their first row. They are kept, but their defaults may have begun earlier, with "
    "another EAD. Add earlier snapshots if there are any",
    "rows_missing": "lack a month between two of their rows, so its payments are lost and a default may be dated late. "
    "Add the rows",
    "write_off_after_closing": "have a write-off when their balance was already zero, which counts as a new default "
    "with an LGD of 1. Give each period's own write-off, and not a running total",
    "write_off_of_the_balance": "default with a write-off that equals their balance, so their EAD is twice that. "
    "Give the balance after the write-off",
}
_VANISHED = {
    "lost": 'counts as lost. If such loans were repaid or sold at par, set [snapshots] vanished = "repaid"',
    "repaid": "counts as repaid, as [snapshots] vanished says",
}


def of_months(files: pl.DataFrame) -> Iterator[str]:
    for (portfolio,), own in files.sort("portfolio").group_by("portfolio", maintain_order=True):
        if missing := snapshots.missing_months(own["date"].unique()):
            named = some([f"{month:%Y-%m}" for month in missing], _MONTHS_NAMED)
            yield (
                f"The snapshots of {portfolio} lack the month(s) {named}, whose payments are lost and whose "
                "defaults are dated late. Add them to the inbox."
            )


def of_rule(row: Mapping[str, Any], settings: Snapshots, paid: float, write_offs: int) -> Iterator[str]:
    """From a row of core.snapshot_rules, with all that its portfolio `paid` and its number of cells of `write_offs`."""
    said = {
        **_OF_RULES,
        "vanished": f"have no more rows while still in default, and what they owed {_VANISHED[settings.vanished]}",
    }
    if not paid:
        said["flows_from_payments"] = (
            "recover nothing, since every payment in the tape is zero. Export that column again, or leave it out"
        )
    if write_offs:
        said["closed_unexplained"] = (
            "close with neither a payment nor a write-off for most of their balance, which counts as lost. If they "
            "were sold or refinanced, give the proceeds as a payment"
        )
    else:
        said["flows_from_balances"] = (
            "have neither payments nor write-offs, so every fall in their balance counts as recovered, which "
            "understates LGD. Add a payment or write_off column"
        )
    if row["rule"] in said:
        yield (
            f"{row['facilities']:,} of {row['out_of']:,} facilities {said[row['rule']]}. The first is "
            f"{row['facility_id']} on {row['date']}, in {Place.of(row)}."
        )
