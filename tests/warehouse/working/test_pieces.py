"""Pieces that are packed in different ways, read together and found sound or damaged."""

import io
import re
from datetime import date

import duckdb
import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest

from warehouse.catalogue import raw
from warehouse.working import piece_files
from warehouse.working.object_store import ObjectStore
from warehouse.working.piece_views import Shelf
from warehouse.working.pieces import Store

DAY = date(2021, 3, 1)


@pytest.mark.parametrize("step", [1, -1])
def test_a_long_piece_and_a_short_one_keep_their_values_and_gaps(tmp_path, monkeypatch, step):
    monkeypatch.setattr(piece_files, "_SHORT", 3)
    rows = pl.DataFrame(
        {
            "facility_key": [1, 2, 3, 4, 5],
            "facility_id": list("abcde"),
            "end_date": [DAY, DAY, DAY, None, DAY],
            "cure_balance": [0.5, 1.5, 2.5, 3.5, None],
            "grade": ["A", "B", "B", None, "C"],
        }
    )
    whole = rows.with_columns(
        portfolio=pl.lit("bank"), product=pl.lit("loan"), default_date=DAY, ead=1.0, line="facility_key"
    ).with_columns(file_name=pl.lit("d.csv"), status=pl.lit("closed"), synthetic=False)
    local = Store(tmp_path / "own")
    for store in (ObjectStore(tmp_path.as_uri(), "own"), local):
        (tmp_path / "own" / "tables" / "raw.defaults").mkdir(parents=True, exist_ok=True)
        pieces = [store.write(raw.DEFAULTS, half) for half in whole.iter_slices(3)][::step]
        for keys in (None, range(6)):
            assert (
                store.read(raw.DEFAULTS, pieces, rows.columns, keys).select(rows.columns).sort(pl.first()).equals(rows)
            )
    with duckdb.connect() as connection:
        found = connection.sql(Shelf(connection, local).query(raw.DEFAULTS, pieces)).pl()
    assert found.select(rows.columns).sort(pl.first()).equals(rows)


@pytest.mark.parametrize("values", [["a", "b", "a"], ["a", None, "a"], [None, "a", None], [True, None, True]])
def test_a_column_whose_ends_agree_keeps_its_middle(tmp_path, values):
    store, rows = Store(tmp_path), pl.DataFrame({"text": values, "same": "s", "number": [1, 2, 3]})
    assert store.get([store.put(rows)], rows.columns).equals(rows)


def test_one_changed_byte_is_found(tmp_path):
    pieces = [Store(tmp_path).put(pl.DataFrame({"number": [at]})) for at in range(9)]
    assert Store(tmp_path).are_sound(pieces)
    path = tmp_path / pieces[7].name
    path.write_bytes(b"?" + path.read_bytes()[1:])
    assert not Store(tmp_path).are_sound(pieces)


def test_each_of_32_shards_has_a_row_group_of_its_own_with_its_rows_in_their_order():
    keys = np.random.default_rng(0).integers(2**63, size=40_000)
    rows = pl.DataFrame({"facility_key": keys}).with_row_index("line")
    file = pq.ParquetFile(io.BytesIO(piece_files.encoded(piece_files.in_ranges(rows))))
    assert file.num_row_groups == 32
    for shard in range(32):
        assert pl.DataFrame(file.read_row_group(shard)).equals(rows.filter(keys // 2**58 == shard))


def test_the_pieces_of_many_files_are_a_few_scans_that_give_each_row_its_own_texts(tmp_path):
    store, rows = Store(tmp_path), pl.DataFrame({"facility_key": [1, 2], "date": DAY, "kind": 0, "amount": 1.0})
    sources = (None, "it's", pl.Series(["a", "b"]))
    files = [
        rows.with_columns(
            file_name=pl.lit(f"{at}.csv"), line="facility_key", synthetic=at == 7, source=pl.lit(sources[at % 3], str)
        )
        for at in range(30)
    ]
    with duckdb.connect() as connection:
        query = Shelf(connection, store).query(raw.CASH_FLOWS, [store.write(raw.CASH_FLOWS, one) for one in files])
        found = connection.sql(query).pl()
    assert query.count("read_parquet") == 2
    assert set(found.select(files[0].columns).rows()) == set(pl.concat(files).rows())
    assert found.height == 60


def test_duckdb_does_not_take_a_table_for_short_because_its_first_piece_is(tmp_path):
    store, rows = Store(tmp_path), pl.DataFrame({"line": range(50_003)})
    pieces, table = [store.put(rows[:3]), store.put(rows[3:])], raw.DEFAULTS.only(["line"])
    with duckdb.connect() as connection:
        [(_, plan)] = connection.execute(f"EXPLAIN {Shelf(connection, store).query(table, pieces)}").fetchall()
    assert int(re.search(r"~([\d,]+) rows", plan)[1].replace(",", "")) >= rows.height
