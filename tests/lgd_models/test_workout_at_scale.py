"""How the engine cuts up its work, and the order of the rows, change no LGD."""

import math
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.io.plugins import register_io_source
from polars.testing import assert_frame_equal

from benchmarks import large_bank
from lgd_models import workout
from lgd_models.workout import _discounting, _matching


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    large_bank.write(folder := tmp_path_factory.mktemp("bank"), 400)
    return folder


@pytest.fixture(scope="module")
def records(folder):
    return pl.read_parquet(folder / "defaults.parquet"), pl.read_parquet(folder / "cash_flows.parquet")


def test_the_order_of_the_rows_changes_not_a_bit(records):
    shuffled = (rows.sample(fraction=1, shuffle=True, seed=1) for rows in records)
    assert_frame_equal(workout.realized_lgd(*shuffled), workout.realized_lgd(*records), check_exact=True)


def test_a_lazy_frame_and_small_blocks_give_the_same(folder, records, monkeypatch):
    whole = workout.work_out(*records)
    assert (whole.realized_lgd["pv_projected"] > 0).any()
    expected = whole.realized_lgd, whole.flows
    monkeypatch.setattr(_matching, "_BLOCK", 97)
    monkeypatch.setattr(_matching, "_BATCH", 211)
    monkeypatch.setattr(_discounting, "_GROUP", 29)
    monkeypatch.setattr(_discounting, "_GROUPS_A_TIER", 2)
    for flows in (records[1], pl.scan_parquet(folder / "cash_flows.parquet")):
        found = workout.work_out(records[0], flows)
        for one, other in zip((found.realized_lgd, found.flows), expected, strict=True):
            assert_frame_equal(one, other, rel_tol=1e-13, abs_tol=1e-13)


def test_threads_change_not_a_bit(records, monkeypatch):
    defaults, flows = records[0], records[1].sample(fraction=1, shuffle=True, seed=2)
    monkeypatch.setattr(_matching, "_BLOCK", 601)
    monkeypatch.setattr(_discounting, "_GROUP", 29)
    monkeypatch.setattr(_discounting, "_GROUPS_A_TIER", 2)
    monkeypatch.setattr(pl, "thread_pool_size", lambda: 1)
    expected = workout.realized_lgd(defaults, flows)
    monkeypatch.setattr(pl, "thread_pool_size", lambda: 4)
    assert_frame_equal(workout.realized_lgd(defaults, flows), expected, check_exact=True)


@pytest.mark.parametrize("in_runs", [1, 3])
def test_each_flow_finds_its_facility_among_thousands_that_share_ids(monkeypatch, in_runs):
    """Each facility recovers its own number, so a flow that went to another would show."""
    monkeypatch.setattr(_matching, "_BATCH", 997)
    ids = [f"{'an id of over twelve bytes ' * (at % 2)}{at}" for at in range(3000)]
    held = [("a", one) for one in ids[:2000]] + [("b", one) for one in ids[1000:]]
    facilities = pl.DataFrame(held, ["portfolio", "facility_id"], orient="row").with_row_index("amount", 1)
    defaults = facilities.with_columns(product=pl.lit("auto"), default_date=date(2020, 1, 1), ead=1e6)
    flows = facilities.with_columns(date=date(2020, 1, 1), kind=pl.lit("recovery")).sample(
        fraction=1, shuffle=True, seed=4
    )
    needs_it = pl.col("facility_id").is_in(ids[1000:2000]) | (pl.col("amount") % 3 == 0)
    flows = flows.with_columns(pl.when(needs_it).then("portfolio"))[np.repeat(np.arange(len(held)), in_runs)]
    found = workout.realized_lgd(defaults, flows)
    assert found["pv_recoveries"].to_list() == (found["amount"] * in_runs).to_list()

    strays = [(None, ids[1500]), ("b", ids[0]), ("c", ids[1500]), (None, "3000"), ("a", None)]
    strays = pl.DataFrame(strays, ["portfolio", "facility_id"], orient="row")
    flows = pl.concat([flows.head(5).with_columns(*strays), flows])
    assert workout.problems(defaults, flows).select("row", "column").rows() == [(at, "facility_id") for at in range(5)]


@pytest.mark.parametrize("counted", [7999, 8001])
def test_a_lazy_frame_that_changes_while_it_is_read_is_refused(records, counted):
    def source(columns, *_):
        rows = pl.concat([records[1]] * 2).select(pl.all() if columns is None else columns)
        yield rows.head(8000 if rows.width > 1 else counted)

    with pytest.raises(ValueError, match="changed while it was being read"):
        workout.realized_lgd(records[0], register_io_source(source, schema=records[1].schema))


def test_a_column_with_the_name_of_a_result_is_replaced(records):
    defaults, flows = records
    found = workout.realized_lgd(defaults.with_columns(redefaults=7, flows=7, lgd=7, note=7), flows)
    assert_frame_equal(found, workout.realized_lgd(defaults, flows), check_column_order=False, check_exact=True)


def test_a_bad_row_of_a_lazy_frame_is_found_by_its_position(records):
    defaults, flows = records
    flows = flows.with_columns(flows["kind"].clone().scatter(5000, "fee"))
    assert workout.problems(defaults, flows.lazy()).select("row", "column").rows() == [(5000, "kind")]


def test_a_sum_loses_nothing_to_large_flows_that_cancel(records):
    default, amounts = records[0].head(1), [1e9, 0.1, -1e9, 0.2, 1e-7]
    flows = default.select("facility_id", date="default_date", kind=pl.lit("cost"), amount=amounts).explode("amount")
    assert workout.realized_lgd(default, flows)["pv_costs"].item() == pytest.approx(math.fsum(amounts), abs=1e-14)


@pytest.mark.parametrize("moved", [None, 0, 4000, -1])
def test_flows_in_order_or_with_one_out_of_place_give_the_bits_of_shuffled_ones(records, monkeypatch, moved):
    defaults, flows = records
    monkeypatch.setattr(_discounting, "_GROUP", 29)
    expected = workout.work_out(defaults, flows.sample(fraction=1, shuffle=True, seed=3))
    order = list(range(flows.height))
    if moved is not None:
        order.insert(2000, order.pop(moved))
    found = workout.work_out(defaults, flows[order])
    assert_frame_equal(found.realized_lgd, expected.realized_lgd, check_exact=True)
    listed = found.flows.drop_nulls("row")
    assert listed["amount"].equals(flows[order]["amount"].gather(listed["row"]))
