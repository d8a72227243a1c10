"""Pieces that are packed in different ways, read together."""

from datetime import date

import duckdb
import polars as pl
import pytest

from warehouse.catalogue import raw
from warehouse.working.object_store import ObjectStore
from warehouse.working.piece_views import Shelf
from warehouse.working.pieces import Store

DAY = date(2021, 3, 1)


@pytest.mark.parametrize("step", [1, -1])
def test_a_gap_stays_one_beside_a_piece_that_has_none(tmp_path, step):
    rows = pl.DataFrame(
        {
            "facility_key": [1, 2, 3, 4],
            "facility_id": list("abcd"),
            "end_date": [DAY, DAY, None, DAY],
            "cure_balance": [1.5, 2.5, 3.5, None],
            "grade": ["A", "B", None, "C"],
        }
    )
    whole = rows.with_columns(
        portfolio=pl.lit("bank"), product=pl.lit("loan"), default_date=DAY, ead=1.0, line="facility_key"
    ).with_columns(file_name=pl.lit("d.csv"), status=pl.lit("closed"), synthetic=False)
    local = Store(tmp_path / "own")
    for store in (ObjectStore(tmp_path.as_uri(), "own"), local):
        (tmp_path / "own" / "tables" / "raw.defaults").mkdir(parents=True, exist_ok=True)
        pieces = [store.write(raw.DEFAULTS, half) for half in whole.iter_slices(2)][::step]
        for keys in (None, range(5)):
            assert (
                store.read(raw.DEFAULTS, pieces, rows.columns, keys).select(rows.columns).sort(pl.first()).equals(rows)
            )
    with duckdb.connect() as connection:
        found = connection.sql(Shelf(connection, local).query(raw.DEFAULTS, pieces)).pl()
    assert found.select(rows.columns).sort(pl.first()).equals(rows)
