"""How the engine cuts up its work, and the order of the rows, change no LGD."""

import math

import polars as pl
import pytest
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
