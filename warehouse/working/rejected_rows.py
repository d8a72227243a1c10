"""audit.rejected_rows is a large table, of which each table that counts its rows owns some pieces.

A ledger may have as many ignored postings as flows. In pieces, a new file's are the only ones to be stored.
"""

import json
from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from warehouse.catalogue import BUILT_TABLES, audit
from warehouse.catalogue.fields import EVERY_ROW_COUNTS
from warehouse.tables import Table
from warehouse.working.pieces import Piece, Store, folder_of

ROWS_A_PIECE = 1_000_000

SHARES = {
    table: replace(audit.REJECTED_ROWS, full_name=f"{table}.rejected")
    for table in BUILT_TABLES
    if set(EVERY_ROW_COUNTS) <= set(table.checks)
}
"""For each owner, the name under which its pieces are listed."""


def written(store: Store, owner: Table, each: Iterable[pl.DataFrame], folder: str | None = None) -> list[Piece]:
    """The frames are not stacked, since a text that is the same in all rows of one takes no memory."""
    ordered = (rows if (rows["line"].diff() > 0).all() else rows.sort(rows.columns) for rows in each)
    parts = (part for rows in ordered for part in rows.iter_slices(ROWS_A_PIECE))
    named = (part.with_columns(table_name=pl.lit(str(owner))) for part in parts)
    return [store.write(audit.REJECTED_ROWS, part, folder or folder_of(SHARES[owner])) for part in named]


def bad(store: Store, pieces: Iterable[Piece]) -> pl.DataFrame:
    """With those that went with them. Totals and ignored postings lie in pieces of their own, which are not read."""
    own = [one for one in pieces if json.loads(one.constants).get("disposition") not in ("total", "ignored")]
    return store.read(audit.REJECTED_ROWS, own)
