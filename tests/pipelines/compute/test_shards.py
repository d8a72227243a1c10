"""Splitting a book changes neither its results nor what is said of it."""

import json
import shutil
import weakref
from dataclasses import replace
from datetime import date

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from lgd_models.workout import _stages
from pipelines.assets.all_tables import ASSETS
from pipelines.assets.raw import readers
from pipelines.assets.workouts import flow_rules
from pipelines.compute import shards, workers
from pipelines.run.workspace import open_workspace
from tests.stand_ins import banks
from warehouse import connections
from warehouse.catalogue import raw, workouts
from warehouse.errors import WarehouseError
from warehouse.working import checks, database
from warehouse.working.pieces import Pieces, Store

VIEWS = ("realized_lgd", "discounted_flows", "recovery_curves", "predicted_lgd", "annual_history", "warnings")
DEFAULTS = "facility_id,product,default_date,ead\n" + "".join(f"{n},loan,2020-01-01,100\n" for n in range(900))
FLOWS = "facility_id,date,kind,amount\n"


def table(project, name):
    with duckdb.connect(project.warehouse, read_only=True) as connection:
        rows = connection.sql(f"FROM {name}").pl().drop("run_id", strict=False)
    return rows.sort(pl.exclude(pl.Float64))


def test_shards_give_the_results_of_the_whole(trial, in_one_shard, small_shards):
    banks.fill(trial).refresh()
    assert len(list((trial.pieces / "tables" / "core.derived_flows").glob("*.parquet"))) == 4
    for name in (*(f"marts.{view}" for view in VIEWS), "audit.rejected_rows", "audit.rows_read"):
        assert_frame_equal(table(trial, name), table(in_one_shard, name), rel_tol=1e-12, abs_tol=1e-12)
    for said in ("9 cash flow(s) repeat", "1 reversal(s)", "each cost is turned", "2 facility id(s) of lease"):
        assert said in trial.warnings()
    assert trial.value("SELECT fsum(amount) FROM marts.discounted_flows WHERE kind = 'indirect_cost'") == pytest.approx(
        110_000
    )


def test_long_drivers_of_defaults_make_more_shards_and_those_of_flows_stay_out_of_the_pass(trial, monkeypatch):
    monkeypatch.setattr(shards, "DRIVER_BYTES_A_SHARD", 900 * len('{"region":"north"}') // 4)
    read, scan = set(), Store._scan
    monkeypatch.setattr(
        Store, "_scan", lambda *given: ("cash_flows" in given[1][0].name and read.update(given[2])) or scan(*given)
    )
    trial.put("d.csv", DEFAULTS.replace("ead\n", "ead,region\n").replace("100\n", "100,north\n"))
    flows = "".join(f"1,2020-01-01,recovery,10,{voucher}\n" for voucher in "aba")
    trial.put("f.csv", FLOWS.replace("\n", ",voucher\n") + flows).refresh()
    for name in ("core.defaults", "core.derived_flows"):
        [listed] = (trial.pieces / "tables" / name).glob("*.json")
        assert len(json.loads(listed.read_text())) == 4
    assert ("amount" in read, "drivers" in read) == (True, False)
    assert "1 cash flow(s) repeat an earlier row exactly, and count again, first in f.csv, line 4" in trial.warnings()
    assert trial.rows("SELECT drivers ->> 'voucher' FROM marts.discounted_flows ORDER BY line") == [*zip("aba")]
    assert trial.rows("SELECT drivers ->> 'region', lgd FROM marts.realized_lgd WHERE lgd < 1") == [("north", 0.7)]


@pytest.mark.parametrize(
    ("files", "first", "more"),
    [
        ({"f.csv": "x{},2021-01-01,cost,1\n"}, "f.csv, line 2, column facility_id: no default has", "880 more"),
        (
            {"f.csv": "{},2021-01-01,cost,1\n", "g.csv": "{},2021-01-01,cost,1.0\n"},
            "g.csv, line 2, column amount: the cash flow (bank, 0, 2021-01-01, cost, 1.0) is also in f.csv, line 2",
            "880 more",
        ),
        ({"f.csv": "{},2021-01-01,cost,-1\n"}, "f.csv, line 2, column amount: the file's cost amounts mostly", "true."),
    ],
)
def test_problems_in_all_shards_are_reported_together_from_the_first(trial, small_shards, files, first, more):
    for name, row in files.items():
        trial.put(name, FLOWS + "".join(map(row.format, range(900))))
    lines = trial.put("d.csv", DEFAULTS).refusal().splitlines()
    assert lines[0].startswith(first)
    assert more in lines[-1]


def test_a_refusal_keeps_none_of_the_flows_in_memory(trial, small_shards, monkeypatch):
    findings, seen, alive = flow_rules.findings, [], []

    def watched(flows, *others):
        alive.append(sum(earlier() is not None for earlier in seen))
        seen.append(weakref.ref(flows))
        return findings(flows, *others)

    monkeypatch.setattr(flow_rules, "findings", watched)
    for name, amount in (("f.csv", "1"), ("g.csv", "1.0")):
        trial.put(name, FLOWS + "".join(f"{n},2021-01-01,cost,{amount}\n" for n in range(300)))
    assert "is also in f.csv" in trial.put("d.csv", DEFAULTS[: DEFAULTS.index("300,")]).refusal()
    assert alive == [0] * 7


def test_lost_damaged_or_moved_pieces_are_built_again(trial, tmp_path):
    trial.put("d.csv", DEFAULTS).put("f.csv", FLOWS + "1,2020-01-01,recovery,40\n").refresh()
    [piece] = (trial.pieces / "tables" / "core.realized_lgd").glob("*.parquet")
    whole = piece.read_bytes()
    piece.write_bytes(whole[:200] + bytes([whole[200] ^ 1]) + whole[201:])
    with open_workspace(trial, offline=True) as workspace:
        with pytest.raises(WarehouseError, match=r"core\.realized_lgd .* lost or damaged"):
            workspace.working.read(workouts.REALIZED_LGD)
        with pytest.raises(WarehouseError, match=r"Cannot publish: .*core\.realized_lgd has not been built"):
            workspace.publish()
    (piece.parent.with_name("core.defaults") / "left by a failure.parquet").touch()
    shutil.rmtree(trial.pieces / "tables" / "core.derived_flows")
    moved = type(trial)(trial.root.rename(tmp_path / "a [b] *=c")).refresh()
    assert (moved.root / piece.relative_to(trial.root)).read_bytes() == whole
    assert moved.rows("SELECT facility_id, lgd FROM marts.realized_lgd WHERE lgd < 1") == [("1", 0.6)]
    assert not list(moved.pieces.rglob("left by*"))


def test_pieces_that_a_power_cut_left_as_zeros_are_built_again(trial):
    trial.put("d.csv", DEFAULTS).put("f.csv", FLOWS + "1,2020-01-01,recovery,40\n").refresh()
    for piece in trial.pieces.rglob("*.parquet"):
        piece.write_bytes(bytes(piece.stat().st_size))
    assert trial.refresh().rows("SELECT facility_id, lgd FROM marts.realized_lgd WHERE lgd < 1") == [("1", 0.6)]


@pytest.mark.parametrize("table", [raw.CASH_FLOWS, workouts.DERIVED_FLOWS, workouts.REALIZED_LGD], ids=str)
def test_a_key_that_is_repeated_in_another_piece_is_found(in_one_shard, new_trial, table):
    copy = new_trial()
    shutil.copytree(in_one_shard.root, copy.root, dirs_exist_ok=True)
    with open_workspace(copy, offline=True) as workspace:
        working, flows = workspace.working, table
        again = working.store.write(flows, working.read(flows).head(1))
        written = working.write(flows, Pieces([*working.pieces(flows), again]))
    assert "1 row(s) break this" in written.failures["declared_rules"]
    assert "the key is repeated" in written.failures["declared_rules"]


SPOILT = {
    "lost": lambda rows: rows.slice(1),
    "doubled": lambda rows: pl.concat([rows, rows.head(1)]),
    "swapped for a twin": lambda rows: pl.concat([rows.slice(1), rows.tail(1)]),
}


@pytest.mark.parametrize("spoil", SPOILT)
@pytest.mark.parametrize(
    "table", [raw.CASH_FLOWS, workouts.DEFAULTS, workouts.DERIVED_FLOWS, workouts.REALIZED_LGD], ids=str
)
def test_a_row_that_is_lost_or_doubled_fails_a_check_outside_the_sample_too(trial, monkeypatch, table, spoil):
    cured = "facility_id,product,default_date,ead,status,end_date,cure_balance\n"
    trial.warm().put("d.csv", cured + "".join(f"{n},loan,2020-01-01,100,cured,2020-06-01,50\n" for n in range(9)))
    trial.put("f.csv", FLOWS + "".join(f"{n},2020-02-01,recovery,50\n" for n in range(9)))
    write = Store.write
    monkeypatch.setattr(checks, "SAMPLE_ROWS", 0)
    monkeypatch.setattr(
        Store,
        "write",
        lambda to, own, rows, *more: write(to, own, SPOILT[spoil](rows) if own is table else rows, *more),
    )
    with open_workspace(trial, offline=True) as workspace:
        list(workspace.build_each(ASSETS))
        assert "failed the check" in str(workspace.failures[0])


@pytest.mark.parametrize(("spoil", "check"), [("lost", "every_record_is_counted"), ("dearer", "flows_add_up")])
def test_a_flow_that_the_engine_loses_or_misprices_fails_a_check(trial, monkeypatch, spoil, check):
    spoilt = {"lost": lambda flows: flows[1:], "dearer": lambda flows: replace(flows, amount=flows.amount * 1.000001)}
    each_discounted = _stages.each_discounted

    def wrongly(add, cases, rates, sets):
        return each_discounted(add, cases, rates, [spoilt[spoil](sets[0]), *sets[1:]])

    monkeypatch.setattr(_stages, "each_discounted", wrongly)
    with pytest.raises(WarehouseError, match=check):
        trial.put("d.csv", DEFAULTS).put("f.csv", FLOWS + "1,2021-01-01,recovery,40\n2,2021-01-01,cost,9\n").refresh()


def test_two_ids_with_one_key_are_refused(trial, monkeypatch):
    monkeypatch.setattr(pl.Series, "hash", lambda ids, seed=0: pl.repeat(7, len(ids), dtype=pl.UInt64, eager=True))
    assert "has the same hash as another" in trial.put("d.csv", DEFAULTS).refusal()


def test_the_order_of_the_rows_changes_no_digit(trial, in_one_shard):
    pl.read_parquet(more := banks.fill(trial).inbox / "more.parquet").reverse().write_parquet(more)
    for path in trial.inbox.glob("*.csv"):
        header, *rows = path.read_text().splitlines()
        path.write_text("\n".join([header, *reversed(rows)]))
    one, other = (table(project, "marts.realized_lgd") for project in (trial.refresh(), in_one_shard))
    assert one.drop("line").equals(other.drop("line"))


def test_a_piece_keeps_its_texts_whether_or_not_they_vary(tmp_path):
    store, columns = Store(tmp_path), {"same": ["it's"] * 3, "none": [None] * 3, "ends": ["a", "b", "a"]}
    first = pl.DataFrame(columns | {"gap": ["a", None, "a"]}, schema_overrides={"none": pl.String})
    parts = [first, first.head(1), first.clear(), first.with_columns(same=pl.lit("other"))]
    assert_frame_equal(store.get(list(map(store.put, parts)), first.columns), pl.concat(parts))


def test_the_memory_limit_reaches_duckdb_which_spills_beside_the_project(trial):
    with open_workspace(trial.warm().configure("[compute]\nmemory_gigabytes = 2"), offline=True) as workspace:
        ask = "SELECT current_setting('memory_limit'), current_setting('temp_directory')"
        assert workspace.working.connection.execute(ask).fetchone() == ("476.8 MiB", str(trial.root / ".lgd" / "spill"))


def test_no_table_of_flows_is_read_whole():
    flows = {asset.table for asset in ASSETS if asset.table.in_pieces and "amount" in asset.table.column_names}
    parts = [part for asset in ASSETS for part in asset.parts if part.table in flows and part.table not in asset.after]
    assert parts
    assert all(part.as_pieces or part.distinct for part in parts)


def test_processes_give_the_digits_of_threads(new_trial, small_shards, monkeypatch):
    def one_at_most(work, tasks, most):
        assert len(tasks) < 2
        return list(map(work, tasks))

    in_threads = banks.fill(new_trial()).refresh()
    monkeypatch.setattr(workers, "_FEWEST_SHARDS", 2)
    monkeypatch.setattr(workers, "_FEWEST_SEGMENTS", 2)
    monkeypatch.setattr(workers, "side_by_side", one_at_most)
    in_processes = banks.fill(new_trial()).refresh()
    for name in (*VIEWS, "downturn_lgd", "capital_by_lgd", "validation"):
        assert table(in_processes, f"marts.{name}").equals(table(in_threads, f"marts.{name}")), name


@pytest.mark.parametrize(
    ("column", "value", "rule"),
    [
        ("amount", float("nan"), "amount is not finite"),
        ("date", None, "date is missing"),
        ("kind", 3, "kind is above 2"),
        ("kind", -1, "kind is below 0"),
        ("line", 2, "the key is repeated"),
    ],
)
def test_a_piece_that_breaks_a_rule_is_not_passed_unread(trial, column, value, rule):
    sound = pl.DataFrame(
        {"facility_key": 1, "date": date(2020, 1, 1), "kind": 0, "amount": 1.0, "line": [2, 3], "file_name": "f.csv"}
    ).with_columns(synthetic=False)
    broken = sound.with_columns(sound[column].clone().scatter(1, value))
    with open_workspace(trial.warm(), offline=True) as workspace:
        working, flows = workspace.working, raw.CASH_FLOWS
        found = [working.write(flows, Pieces([working.store.write(flows, rows)])) for rows in (sound, broken)]
    assert found[0].failures["declared_rules"] is None
    assert rule in found[1].failures["declared_rules"]


def test_duckdb_takes_its_threads_only_once_a_table_is_large(trial, monkeypatch):
    def threads(workspace):
        return workspace.working.connection.execute("SELECT current_setting('threads')").fetchall()[0][0]

    trial.put("a.csv", "series,date,value\n" + "".join(f"s{at},2020-01-01,1\n" for at in range(501)))
    monkeypatch.setattr(database, "_ROW_GROUP", 500)
    monkeypatch.setattr(connections, "limit", lambda connection, megabytes: 3)
    with open_workspace(trial, offline=True) as workspace:
        seen = {asset.table.name: threads(workspace) for asset, _ in workspace.build_each(readers.ASSETS)}
    assert (seen["files"], seen["user_series"]) == (1, 3)
    with open_workspace(trial, offline=True) as workspace:
        assert threads(workspace) == 3
