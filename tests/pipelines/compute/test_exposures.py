"""Exposures are priced a shard at a time. Basel II, annex 5, weighs them at 92.32% and 149.86% for PDs of 1% and 5%."""

import polars as pl
import pytest

from pipelines.assets.all_tables import ASSETS
from pipelines.compute import shards
from pipelines.ingest.formats import blocks
from pipelines.run.workspace import open_workspace
from warehouse.catalogue import capital
from warehouse.working.pieces import Store

PRODUCTS = ("loans", "undrawn", "mixed")
HISTORY = "product,year,default_rate,lgd\n" + "".join(f"{name},2020,0.01,0.25\n" for name in PRODUCTS)
SETTINGS = "".join(f'[segments.bank.{name}]\noverride = 0.45\nreason = "As in the table"\n' for name in PRODUCTS)
HEADER = "facility_id,product,ead,pd,elbe,currency\n"


@pytest.fixture
def bank(trial, monkeypatch):
    monkeypatch.setattr(shards, "EXPOSURES_A_SHARD", 30)
    monkeypatch.setattr(blocks, "MOST_ROWS", 50)
    return trial.put("annual.csv", HISTORY).configure(SETTINGS)


def test_the_totals_and_warnings_are_of_all_shards(bank):
    rows = [f"a{n},loans,100,0.01,,EUR" for n in range(40)] + [f",loans,{n},0.05,," for n in range(1, 21)]
    rows += [f"d{n},loans,10,1,0.35,EUR" for n in range(9)]
    rows += [f"a{n},undrawn,0,{0.4 if n < 15 else 0.02},," for n in range(20)]
    rows += ["x,mixed,1,0.01,,EUR", "y,mixed,1,0.01,,USD"]
    bank.put("e.csv", HEADER + "\n".join(rows)).refresh()
    ead, rwa = 4000 + 210 + 90, 4000 * 0.9232 + 210 * 1.4986 + 90 * 1.25
    loans, mixed, undrawn = bank.rows("SELECT ead, defaulted_ead, pd, rwa, k FROM marts.capital ORDER BY product")
    assert loans == pytest.approx((ead, 90, (40 + 10.5 + 90) / ead, rwa, rwa / 12.5 / ead), rel=1e-4)
    assert undrawn[:4] == pytest.approx((0, 0, (15 * 0.4 + 5 * 0.02) / 20, 0))
    assert mixed == (None,) * 5
    assert bank.rows("SELECT line FROM marts.capital_by_exposure ORDER BY line") == [(n,) for n in range(2, 93)]
    assert "20 exposure(s) state no currency" in bank.warnings()
    assert bank.rows("SELECT product FROM marts.warnings WHERE message LIKE 'Most exposures have a PD%'") == [
        ("undrawn",)
    ]
    assert len(list((bank.pieces / "tables" / str(capital.BY_EXPOSURE)).glob("*.parquet"))) > 4


def test_each_exposure_in_default_finds_its_open_workout_in_any_shard(bank):
    """Every closed workout recovers 60% after a year, and so the open ones are expected to."""
    defaults = [f"c{n},loans,2015-01-15,100,closed,2016-01-15" for n in range(40)]
    defaults += [f"o{n},loans,2016-01-10,100,open," for n in range(70)]
    bank.put("d.csv", "\n".join(["facility_id,product,default_date,ead,status,end_date", *defaults]))
    bank.put("f.csv", "facility_id,date,kind,amount\n" + "".join(f"c{n},2016-01-15,recovery,60\n" for n in range(40)))
    (bank.inbox / "annual.csv").unlink()
    bank.put("e.csv", HEADER + "".join(f"o{n},loans,100,1,,\n" for n in range(70)))
    bank.configure("edition = 2\n[workout]\ndiscount_rate = 0").refresh()
    found = bank.rows("SELECT elbe FROM marts.capital_by_exposure WHERE note LIKE '%that of its open workout%'")
    assert found == [pytest.approx((0.4,))] * 70


def test_the_repeats_of_all_shards_are_refused_together(bank):
    lines = bank.put("e.csv", HEADER + "".join(f"{n % 50},loans,1,0.01,,\n" for n in range(100))).refusal().splitlines()
    assert lines[0].startswith("e.csv, line 52, column facility_id: the exposure (bank, loans, 0) is also in e.csv")
    assert lines[-1] == "... and 30 more problem(s)."


@pytest.mark.parametrize("table", [capital.EXPOSURES, capital.BY_EXPOSURE], ids=str)
@pytest.mark.parametrize(
    "spoil", [lambda rows: rows.slice(1), lambda rows: pl.concat([rows, rows.head(1)])], ids=["lost", "doubled"]
)
def test_an_exposure_that_is_lost_or_doubled_fails_a_check(bank, monkeypatch, table, spoil):
    bank.warm().put("e.csv", HEADER + "".join(f"{n},{name},1,0.01,,\n" for n, name in enumerate(PRODUCTS)))
    write = Store.write
    monkeypatch.setattr(
        Store, "write", lambda to, own, rows, *more: write(to, own, spoil(rows) if own is table else rows, *more)
    )
    with open_workspace(bank, offline=True) as workspace:
        list(workspace.build_each(ASSETS))
        assert f"{table} failed the check" in str(workspace.failures[0])
