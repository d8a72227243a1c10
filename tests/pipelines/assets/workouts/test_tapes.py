import io
from datetime import date

import polars as pl
import pytest

from lgd_models import snapshots
from pipelines.compute import shards

FREE = "[workout]\ndiscount_rate = 0.0\n"
LGDS = "SELECT facility_id, round(lgd, 9) FROM marts.realized_lgd WHERE resolved"


@pytest.fixture(scope="module")
def case(reference):
    return pl.read_csv(reference / "snapshot_case" / "snapshots.csv", try_parse_dates=True)


@pytest.fixture(scope="module")
def expected(reference):
    return pl.read_csv(reference / "snapshot_case_expected.csv", try_parse_dates=True).drop_nulls("lgd")


@pytest.fixture(scope="module")
def whole(new_trial, case):
    return new_trial().configure(FREE).put("tape.csv", case.write_csv()).refresh()


def test_further_defaults_and_flows_do_not_follow_the_tape_again(trial, case, expected, monkeypatch):
    def add(name):
        trial.put(f"{name}_d.csv", f"portfolio,facility_id,product,default_date,ead\nother,{name},loan,2020-01-01,100")
        trial.put(f"{name}_f.csv", f"facility_id,date,kind,amount\n{name},2020-02-01,recovery,75").refresh()

    trial.configure(FREE).put("tape.csv", case.write_csv())
    add("old")
    monkeypatch.delattr(snapshots, "find")
    add("new")
    assert dict(trial.rows(LGDS)) == dict(expected.select("facility_id", "lgd").rows(), old=0.25, new=0.25)


def test_the_worked_case_reaches_the_warehouse_with_its_book(whole, expected):
    assert dict(whole.rows(LGDS)) == dict(expected.select("facility_id", "lgd").rows())
    assert whole.rows("SELECT year, obligors, defaults FROM marts.annual_history") == [(2020, None, 1), (2021, 7, 6)]
    assert whole.rows("SELECT DISTINCT rests_on, discounted FROM marts.realized_lgd") == [("payments", True)]


def test_each_default_and_flow_traces_to_its_line(whole):
    own = "WHERE facility_id = 'written_off'"
    assert whole.rows(f"SELECT file_name, line FROM marts.realized_lgd {own}") == [("tape.csv", 3)]
    flows = whole.rows(f"SELECT file_name, line, kind, amount FROM marts.discounted_flows {own} ORDER BY ALL")
    assert flows == [("tape.csv", 4, "cost", 20), ("tape.csv", 4, "recovery", 300), ("tape.csv", 6, "recovery", 100)]
    assert ("tape.csv",) in whole.rows("SELECT file_name FROM marts.lineage WHERE role = 'snapshots'")


def test_the_rules_are_counted_and_the_doubtful_ones_warned_of(whole):
    rules = {
        rule: rest for rule, *rest in whole.rows("SELECT rule, facilities, out_of, line FROM marts.snapshot_rules")
    }
    assert (rules["vanished"], rules["cured"], rules["no_ead"]) == ([1, 8, 29], [2, 8, 20], [0, 8, None])
    assert "1 of 8 facilities are in default on their first row" in whole.warnings()
    assert "counts as lost" in whole.warnings()
    assert "The first is vanishes on 2021-02-28, in tape.csv, line 29" in whole.warnings()


def test_a_tape_without_payments_may_be_split_in_any_way(trial, case, expected, monkeypatch):
    monkeypatch.setattr(shards, "SNAPSHOTS_A_SHARD", 12)
    for number, rows in enumerate(case.drop("payment").reverse().partition_by("date")):
        if number % 2:
            rows.write_parquet(data := io.BytesIO())
        trial.put(f"month_{number}", data.getvalue() if number % 2 else rows.write_csv(separator=";"))
    trial.configure(FREE).refresh()
    assert dict(trial.rows(LGDS)) == dict(expected.select("facility_id", "lgd_from_balances").rows())
    assert trial.rows("SELECT DISTINCT rests_on FROM marts.realized_lgd") == [("balances",)]
    assert trial.value("SELECT obligors FROM marts.annual_history WHERE year = 2021") == 7
    assert trial.value("SELECT facilities FROM marts.snapshot_rules WHERE rule = 'closed'") == 4


def test_a_payment_column_without_a_value_is_none(trial, case, expected):
    trial.configure(FREE).put("tape.csv", case.with_columns(payment=None).write_csv()).refresh()
    assert dict(trial.rows(LGDS)) == dict(expected.select("facility_id", "lgd_from_balances").rows())


def test_missing_months_and_rows_are_named(trial, case):
    one_row = (pl.col("facility_id") == "cured") & (pl.col("date") == date(2021, 7, 31))
    trial.put("tape.csv", case.filter(pl.col("date") != date(2021, 5, 31), ~one_row).write_csv()).refresh()
    assert "The snapshots of bank lack the month(s) 2021-05," in trial.warnings()
    assert "1 of 8 facilities lack a month between two of their rows" in trial.warnings()


@pytest.mark.parametrize(
    ("more", "said"),
    [
        (
            "cured,loan,2021-01-31,5,0,0,0,0",
            r"tape.csv, line 8.*\(bank, cured, 2021-01-31\) is also in more.csv, line 2",
        ),
        ("new,loan,2021-01-31,,0,0,0,0", "more.csv, line 2, column balance: the value is missing"),
        ("new,loan,2021-01-31,5,0,-9000,0,0", "column payment: .* adds up to less than zero"),
    ],
)
def test_bad_snapshots_are_refused_even_under_quarantine(trial, case, more, said):
    trial.configure("[inputs]\nquarantine_share = 0.9").put("tape.csv", case.write_csv())
    with pytest.raises(Exception, match=said):
        trial.put("more.csv", ",".join(case.columns) + f"\n{more}\n").refresh()


def test_a_list_of_flows_comes_first_and_an_as_of_date_hides_later_defaults(trial, case):
    flows = "facility_id,date,kind,amount\nfraud,2021-02-10,recovery,100\nstill_open,2021-08-10,recovery,9\n"
    trial.configure(FREE).put("tape.csv", case.write_csv()).put("flows.csv", flows).refresh()
    assert {name: dict(trial.rows(LGDS))[name] for name in ("fraud", "written_off")} == {"fraud": 0.8, "written_off": 1}
    assert trial.rows("SELECT DISTINCT rests_on FROM marts.realized_lgd") == [("cash_flows",)]
    trial.refresh(as_of=date(2021, 2, 28))
    statuses = dict(trial.rows("SELECT facility_id, status FROM marts.realized_lgd"))
    assert [name for name in sorted(statuses) if statuses[name] != "open"] == ["fraud", "repaid_and_reused"]
    assert "still_open" not in statuses


def test_a_tape_that_the_portfolios_flows_leave_out_is_refused(trial, case, reference):
    for name in ("defaults.csv", "cash_flows.csv"):
        trial.put(name, reference / "workout_cases" / name)
    trial.put("tape.csv", case.with_columns(product=pl.lit("auto"), portfolio=pl.lit("example")).write_csv())
    assert "it has none for auto, which would have an LGD of 100%" in trial.refusal()


def test_the_last_date_gives_exposures_and_the_users_book_comes_first(trial, case):
    rows = case.with_columns(pd=0.02, in_default=pl.lit("N"), grade=pl.lit("A"), branch=pl.lit("north"))
    trial.put("tape.csv", rows.write_csv()).put("book.csv", "product,year,obligors\nloan,2021,100\n").refresh()
    exposures = trial.rows("SELECT facility_id, ead, pd, line FROM marts.capital_by_exposure ORDER BY ALL")
    assert exposures == [("cured", 1500, 0.02, 15), ("still_open", 300, 1, 46)]
    assert trial.value("SELECT obligors FROM marts.annual_history WHERE year = 2021") == 100
    assert trial.rows("SELECT DISTINCT grade, drivers FROM marts.realized_lgd") == [("A", '{"branch":"north"}')]
    trial.refresh(as_of=date(2021, 7, 31))
    assert trial.value("SELECT ead FROM marts.capital_by_exposure WHERE facility_id = 'cured'") == 1600
    assert "Exposures have no date" not in trial.warnings()
    trial.put("tape.csv", rows.with_columns(pd=pl.when(pl.col("facility_id") != "cured").then("pd")).write_csv())
    assert "line 15, column pd: 1 performing facilities lack a PD" in trial.refusal()


def test_a_tape_that_cannot_show_a_loss_says_so(trial, case):
    trial.put("tape.csv", case.drop("payment", "write_off").write_csv()).refresh()
    assert "every fall in their balance counts as recovered" in trial.warnings()
    trial.put("tape.csv", case.with_columns(payment=0).write_csv()).refresh()
    assert "7 of 8 facilities recover nothing, since every payment in the tape is zero" in trial.warnings()


def test_rows_that_look_like_losses_and_may_be_none_are_named(trial):
    rows = {
        "sold": [(100, 91, 0, 0), (0, 0, 10, 0), (0, 0, 0, 0)],
        "running_total": [(100, 91, 0, 0), (0, 0, 0, 100), (0, 0, 0, 100)],
        "before_write_off": [(100, 0, 0, 0), (100, 0, 0, 100), (0, 0, 0, 0)],
    }
    lines = [
        f"{name},loan,2021-0{at}-28,{','.join(map(str, row))}" for name in rows for at, row in enumerate(rows[name], 1)
    ]
    trial.put("tape.csv", "\n".join(["facility_id,product,date,balance,days_past_due,payment,write_off", *lines]))
    said = trial.refresh().warnings()
    assert "2 of 3 facilities close with neither a payment nor a write-off" in said
    assert "not a running total. The first is running_total on 2021-03-28" in said
    assert "balance after the write-off. The first is before_write_off on 2021-02-28" in said
    assert trial.refresh(as_of=date(2020, 1, 1)).rows("FROM marts.realized_lgd") == []
