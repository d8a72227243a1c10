"""A large table comes in batches, and nothing depends on where they end."""

import gzip
import io
import threading
from contextlib import closing
from datetime import date
from itertools import islice

import polars as pl
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipelines.demo.file_forms import zipped
from pipelines.errors import InputError
from pipelines.ingest.formats import blocks, decimal_mark, limits, parquet
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.containers import parts_of
from pipelines.ingest.formats.tally import Tally
from pipelines.ingest.sources import reader_of, unused
from pipelines.settings import Inputs

HEADER = "facility_id;date;kind;amount;portfolio;remark"
PLAIN = "7;01/02/2020;cost;1,234;;"
# Each of these settles something for the whole file, or is read differently according to the rest of it.
ROWS = [
    PLAIN,
    "8;2020-03-04;Recovery;5;;",
    "8;13/02/2020;cost;5,5;;",
    "8;02/13/20;cost;5;;",
    "8;2020-03-04;cost;5.5;;",
    "8;2020-03-04;cost;€1.000,50;retail;",
    '"8";"2020-03-04";"cost";"6";"";"two\nlines"',
    "x^é;2020-03-04;cost;-7;;prêt",
    "9;2020-03-04;WO;7;;",
    "9;soon;gift;NA;;",
    "Total;;;99;;",
    "End of report;;;;;",
    "",
    f"{PLAIN};",
    '"open;',
]


def outcome(folder, content, *, piece=1 << 22, rows=10**6, **inputs):
    """The batches or the error, the warnings, and the tally."""
    (path := folder / "file").write_bytes(content)
    warnings, tally = [], Tally()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "PIECE_BYTES", piece)
        patch.setattr(blocks, "MOST_ROWS", rows)
        patch.setattr(limits, "SCAN_BYTES", min(piece, limits.SCAN_BYTES))
        patch.setattr(decimal_mark, "SAMPLE_ROWS", rows)
        [part] = parts_of(path, "file", Inputs(**inputs))
        try:
            found = list(reader_of(part).read(part, Reading(Inputs(**inputs), warnings.append, tally)))
        except InputError as error:
            found = str(error)
    return found, warnings, tally.rows_read.rows(), tally.rejected_rows.rows()


def comparable(found, *rest):
    return found if isinstance(found, str) else [row for batch in found for row in batch.rows()], *rest


def as_parquet(frame):
    frame.write_parquet(data := io.BytesIO(), row_group_size=3)
    return data.getvalue()


@given(
    rows=st.lists(st.sampled_from(ROWS), min_size=2, max_size=5),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "cp1252", "utf-16"]),
    piece=st.integers(5, 70),
    mark=st.sampled_from([",", ".", None]),
    order=st.sampled_from(["month_first", "day_first", None]),
)
def test_tiny_batches_give_what_one_batch_gives(tmp_path_factory, rows, end, encoding, piece, mark, order):
    folder, content = tmp_path_factory.getbasetemp(), "\n".join([HEADER, *rows]).replace("\n", end).encode(encoding)
    inputs = {"decimal_mark": mark, "date_order": order, "kinds": {"WO": "ignore"}}
    whole = comparable(*outcome(folder, content, **inputs))
    assert comparable(*outcome(folder, content, piece=piece, rows=1, **inputs)) == whole


@pytest.mark.parametrize("last", [PLAIN, '9;01/02/2020;cost;1;;"' + "long\n" * 30 + '"'], ids=["plain", "in quotes"])
def test_a_trailer_slows_only_the_last_lines_of_a_long_text(tmp_path, monkeypatch, last):
    content = "\n".join([HEADER, *[PLAIN] * 2000, last, "TRAILER;2001", ""]).encode()
    whole = comparable(*outcome(tmp_path, content, decimal_mark=".", date_order="month_first"))
    monkeypatch.setattr(blocks, "_LONG_BYTES", 20_000)
    monkeypatch.setattr(blocks, "_END_BYTES", 100)
    batches, *rest = outcome(tmp_path, content, decimal_mark=".", date_order="month_first")
    assert comparable(batches, *rest) == whole
    assert len(whole[0]) == 2001
    assert batches[0].height > 1990
    assert len(batches) == (2 if last == PLAIN else 1)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"inner.zip": zipped({"flows.csv": data})})])
def test_the_last_row_decides_how_the_first_is_read(tmp_path, pack):
    content = "\n".join([HEADER, PLAIN, PLAIN, PLAIN, "8;02/13/2020;cost;5,5;;prêt", "End of report", "", ""])
    batches, warnings, *_ = outcome(tmp_path, pack(content.encode("cp1252")), piece=20, rows=1)
    assert [batch.height for batch in batches] == [1, 1, 1, 1]
    assert batches[0].select("line", "date", "amount", "drivers").row(0) == (
        2,
        date(2020, 1, 2),
        1.234,
        '{"remark":null}',
    )
    assert "first line 6: it is a total or a footer" in warnings[0]
    assert "Windows-1252: 'prêt'" in warnings[1]


@pytest.mark.parametrize(
    ("names", "lines"),
    [
        (("a", "b", "c", ""), [2, 3, 4]),
        (("a", "b", "c", "Total loans"), [2, 3, 4]),
        (("a", "b", "", "d"), [2, 3, 4, 5]),
        (("", "", "", ""), [2, 3, 4, 5]),
    ],
)
@pytest.mark.parametrize("rows", [1, 3, 4])
def test_only_the_last_of_all_exposures_may_be_a_total_without_a_label(tmp_path, names, lines, rows):
    """The third row and the fourth are each the sum of those above."""
    table = (f"{name},loan,{ead},0.01" for name, ead in zip(names, (1, 2, 3, 6), strict=True))
    content = "\n".join(["facility_id,product,ead,pd", *table, "End of report"]).encode()
    batches, *_ = outcome(tmp_path, content, piece=15 * rows, rows=rows)
    assert [line for batch in batches for line in batch["line"]] == lines


def test_a_late_portfolio_makes_the_rows_without_one_bad(tmp_path):
    content = f"{HEADER}\n7;2020-01-02;cost;1;;\n8;2020-01-02;cost;1;retail;\n".encode()
    rows, _, _, set_aside = comparable(*outcome(tmp_path, content, piece=20, rows=1))
    assert [row[:3] for row in rows] == [(3, "8", "retail")]
    assert ["the value is missing" in row for row in set_aside] == [True]


@pytest.mark.parametrize("last", ["70%", ""])
def test_per_cent_signs_round_alike_in_every_batch(tmp_path, last):
    rows = [f"{at},loan,2020-01-02,5,{cell}" for at, cell in enumerate(["70%", "70%", "70%", last])]
    content = "\n".join(["facility_id,product,default_date,ead,predicted_lgd", *rows]).encode()
    whole = comparable(*outcome(tmp_path, content))
    assert whole[0][0][-3] == 0.7
    for size in (30, 60):
        assert comparable(*outcome(tmp_path, content, piece=size, rows=1)) == whole


def test_a_long_row_and_a_short_one_do_not_cancel(tmp_path):
    content = f"{HEADER}\n{PLAIN}\n{PLAIN};x\n{PLAIN[:-1]}\n".encode()
    error, *_ = outcome(tmp_path, content, date_order="day_first", decimal_mark=",")
    assert "line 3, column remark: the row has 7 cell(s)" in error
    assert "line 4, column remark: the row has 5 cell(s)" in error


@pytest.mark.parametrize("vast", [0, 1 << 27])
def test_stored_values_are_read_as_their_text_is(tmp_path, monkeypatch, vast):
    monkeypatch.setattr(parquet, "VAST_GROUP_BYTES", vast)
    frame = pl.DataFrame(
        {
            "facility_id": range(6),
            "date": pl.Series(["2020-01-02 23:00"] * 5 + ["1900-01-01 00:00"]).str.to_datetime(time_unit="us"),
            "kind": pl.Series(["cost"] * 6, dtype=pl.Categorical),
            "amount": [0.1 + 0.2, 1.234, 1e22, float("inf"), float("nan"), 5],
        }
    )
    batches, _, _, set_aside = outcome(tmp_path, as_parquet(frame), rows=2)
    assert pl.concat(batches).select("facility_id", "date", "amount").rows() == [
        (str(at), date(2020, 1, 2), amount) for at, amount in enumerate([0.1 + 0.2, 1.234, 1e22])
    ]
    faults = ["'inf' is not a number", "the value is missing", "'1900-01-01 00:00:00.000000' is not a date from"]
    assert all(fault in str(row) for fault, row in zip(faults, set_aside, strict=True))


@pytest.mark.parametrize(("share", "is_refused"), [(0, True), (0.5, True), (1, False)])
def test_bad_rows_beyond_any_quarantine_are_counted_and_not_kept(tmp_path, monkeypatch, share, is_refused):
    monkeypatch.setattr(unused, "MOST_BAD_ROWS", 3)
    content = (HEADER + "\n7;2020-01-02;cost;x;;" * 30).encode()
    found, _, _, set_aside = outcome(tmp_path, content, piece=200, rows=10, quarantine_share=share)
    assert len(set_aside) == (0 if is_refused else 30)
    if is_refused:
        assert "line 2, column amount: 'x' is not a number" in found
        assert found.endswith(f"and {10 + bool(share)} more problem(s).")
        assert ("30 of 30 rows of file cannot be used" in found) == bool(share)


@pytest.mark.parametrize(("pack", "ahead"), [(bytes, 1), (gzip.compress, 0)])
def test_a_pass_is_one_block_ahead_at_most_and_leaves_no_thread(tmp_path, monkeypatch, pack, ahead):
    (path := tmp_path / "file").write_bytes(pack("\n".join([HEADER, *[PLAIN] * 9]).encode()))
    [part] = parts_of(path, "file", Inputs())
    table, made, joined, threads = blocks.Blocks(part, 1), [], blocks._joined, set(threading.enumerate())
    monkeypatch.setattr(blocks, "PIECE_BYTES", 20)
    monkeypatch.setattr(blocks, "MOST_ROWS", 1)
    monkeypatch.setattr(blocks, "_joined", lambda group: made.append(group) or joined(group))
    with closing(table.read()) as each:
        assert [block.lines.to_list() for block in islice(each, 3)] == [[2], [3], [4]]
    assert len(made) == 3 + ahead
    assert set(threading.enumerate()) <= threads


def test_damage_in_a_later_block_is_refused(tmp_path):
    flows = pl.DataFrame({"facility_id": range(600), "date": date(2020, 1, 2), "kind": "cost", "amount": 1.0})
    content = bytearray(as_parquet(flows))
    start = pq.read_metadata(io.BytesIO(content)).row_group(199).column(0).data_page_offset
    content[start : start + 20] = b"\xff" * 20
    assert "the file is damaged" in outcome(tmp_path, content, rows=100)[0]
