import random
from datetime import date

import polars as pl
import pytest
from dateutil.relativedelta import relativedelta
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from lgd_models import history, snapshots, workout

SHOWN = ["facility_id", "default_date", "ead", "status", "end_date"]


@pytest.fixture(scope="module")
def case(reference):
    return pl.read_csv(reference / "snapshot_case" / "snapshots.csv", try_parse_dates=True)


def month(number):
    return date(2020, 1, 1) + relativedelta(months=number, day=31)


def tape(*rows, columns=("balance", "days_past_due"), facility="a"):
    frame = pl.DataFrame(rows, schema=list(columns), orient="row")
    days = pl.Series(map(month, range(len(rows))))
    return frame.with_columns(facility_id=pl.lit(facility), product=pl.lit("loan"), date=days)


def lgds(rows, definition=None, rate=0, **options):
    found = snapshots.find(rows, definition, **options)
    return workout.realized_lgd(found.defaults, found.cash_flows, discount_rate=rate).sort(
        "facility_id", "default_date"
    )


@pytest.mark.parametrize(("without", "column"), [((), "lgd"), (("payment",), "lgd_from_balances")])
def test_the_worked_case_holds_from_payments_and_from_balances(case, reference, without, column):
    expected = pl.read_csv(reference / "snapshot_case_expected.csv", try_parse_dates=True).sort("facility_id")
    found = lgds(case.drop(without).sample(fraction=1, shuffle=True, seed=1))
    assert_frame_equal(found.select(SHOWN), expected.select(SHOWN), check_dtypes=False)
    assert found.filter("resolved")["lgd"].to_list() == pytest.approx(expected[column].drop_nulls().to_list())
    assert set(found["rests_on"]) == {"balances" if without else "payments"}


def test_the_book_counts_those_that_owe_and_perform_at_the_years_end(case):
    found = snapshots.find(case)
    assert found.book.select("year", "obligors", "exposure").rows() == [
        (2021, 7, 1050 + 2000 + 500 + 400 + 600 + 800 + 300)
    ]
    years = history.from_workouts(lgds(case), found.book)
    assert years["default_rate"].to_list() == [None, 6 / 7]
    assert snapshots.find(case.filter(pl.col("facility_id") != "ninety_days")).book.is_empty()


def test_each_rule_counts_its_facilities(case):
    counts = dict(snapshots.find(case).rules.select("rule", "facilities").rows())
    assert counts == {
        **{"all": 8, "defaulted": 7, "days_past_due": 6, "write_off": 1, "first_row": 1, "closed": 4, "cured": 2},
        **{"redefault": 1, "vanished": 1, "open": 1, "flows_from_payments": 7, "flows_after_closing": 1},
    }
    assert set(counts) - set(snapshots.RULES) == {"all", "defaulted"}


def test_the_definition_moves_defaults_and_cures(case):
    def one(facility, **terms):
        return lgds(case, snapshots.Definition(**terms)).filter(facility_id=facility).row(0, named=True)

    assert one("ninety_days", default_days=90)["default_date"] == date(2021, 1, 31)
    assert one("cured", cure_days=45)["end_date"] == date(2021, 5, 31)
    assert one("cured", probation_months=0)["end_date"] == date(2021, 2, 28)
    assert one("vanishes", vanished="repaid")["lgd"] == 0
    with pytest.raises(ValueError, match="vanished"):
        snapshots.Definition(vanished="sold")


def test_an_as_of_date_sees_the_tape_as_it_then_stood(case):
    day = date(2021, 2, 28)
    found = lgds(case, as_of=day)
    assert_frame_equal(found.drop("row"), lgds(case.filter(pl.col("date") <= day)).drop("row"))
    assert found.filter(facility_id="vanishes")["status"].item() == "open"


def test_balances_allow_for_interest_and_count_a_stated_drawing_once():
    columns = ("balance", "in_default", "interest", "drawing", "write_off")
    rows = tape((100, True, 9, 9, 0), (130, True, 5, 40, 0), (150, True, 0, 0, 0), (0, True, 0, 0, 90), columns=columns)
    flows = snapshots.find(rows).cash_flows.sort("date", "kind").select("kind", "amount").rows()
    assert flows == [("drawing", 40), ("recovery", 15), ("drawing", 20), ("recovery", 60)]


def test_a_default_nine_months_after_a_cure_is_a_new_one():
    def defaults(months_between):
        return lgds(tape((100, 99), (100, 0), *[(100, 0)] * (3 + months_between - 1), (100, 99), (0, 0))).height

    assert (defaults(8), defaults(9)) == (1, 2)


def test_a_facility_twice_on_a_date_is_refused_unless_in_two_portfolios(case):
    with pytest.raises(snapshots.RepeatedRowsError, match="written_off has several rows on 2021-01-31") as caught:
        snapshots.find(pl.concat([case, case[1]]))
    assert sorted(caught.value.rows) == [1, case.height]
    both = pl.concat(case.with_columns(portfolio=pl.lit(name)) for name in "ab")
    assert lgds(both).height == 14


def test_ids_that_share_a_hash_stay_apart(case, monkeypatch):
    expected = lgds(case)
    monkeypatch.setattr(pl.Series, "hash", lambda ids, seed=0: pl.zeros(len(ids), pl.UInt64, eager=True))
    assert_frame_equal(lgds(case), expected)


@pytest.mark.parametrize(
    ("months", "missing"),
    [
        ([0, 1, 3, 4], [2]),
        ([0, 1, 3, 5, 6], [2, 4]),
        ([0, 1, 4, 5], [2, 3]),
        ([2, 5, 11, 14], [8]),
        ([2, 5, 8, 9, 10], []),
        ([0, 2], [1]),
        ([5], []),
    ],
)
def test_missing_months_follow_the_tapes_own_rhythm(months, missing):
    assert snapshots.missing_months(map(month, months)) == [month(one).replace(day=1) for one in missing]


def simulated(seed, months=48):
    """A bank that knows each default's story, and writes it down twice."""
    draw, rows, defaults, flows = random.Random(seed), [], [], []
    for facility in map(str, range(12)):
        now, balance = draw.randrange(6), 100_000

        def write(late, paid=0, cost=0, drawn=0, lost=0, counts=True, facility=facility):
            nonlocal now, balance
            if now < months:
                balance += drawn - paid - lost
                rows.append((facility, month(now), balance, late, paid, cost, drawn, lost))
                moved = (("recovery", paid), ("cost", cost), ("drawing", drawn))
                flows.extend((facility, month(now), kind, amount) for kind, amount in moved if amount and counts)
            now += 1

        performing, merged = draw.randrange(1, 20), False
        while now < months:
            for _ in range(performing):
                write(draw.choice([0, 30, 60, 90]), draw.randrange(500), counts=merged)
            if now >= months:
                break
            write(draw.choice([91, 120]), draw.randrange(500), counts=merged)
            default = {"facility_id": facility, "default_date": month(now - 1), "ead": balance, "status": "open"}
            defaults.append(default)
            for _ in range(draw.randrange(5)):
                write(draw.choice([60, 150]), draw.randrange(3000), draw.randrange(200), draw.choice([0, 0, 700]))
            if draw.random() < 0.5:
                write(180, paid := draw.randrange(balance), lost=balance - paid)
                if now <= months:
                    default.update(status="closed", end_date=month(now - 1))
                write(180, cost=draw.randrange(50))
                break
            for _ in range(4):
                write(draw.choice([0, 30]), draw.randrange(500))
            if now <= months:
                default.update(status="cured", end_date=month(now - 1), cure_balance=balance)
            performing = draw.choice([2, 5, 12])
            merged = performing < 8
    rows.extend(("sound", month(now), 1, 0, 0, 0, 0, 0) for now in range(months))
    columns = ["facility_id", "date", "balance", "days_past_due", "payment", "cost", "drawing", "write_off"]
    return (
        pl.DataFrame(rows, schema=columns, orient="row").with_columns(product=pl.lit("loan")),
        pl.DataFrame(defaults).with_columns(product=pl.lit("loan")),
        pl.DataFrame(flows, schema=["facility_id", "date", "kind", "amount"], orient="row"),
    )


@given(st.integers(0, 10_000), st.booleans())
def test_a_bank_gives_the_same_lgds_as_a_tape_and_as_defaults_with_flows(seed, with_payments):
    rows, defaults, flows = simulated(seed)
    ends = {"records_until": month(47)}
    expected = workout.realized_lgd(defaults.with_columns(**ends), flows, discount_rate=0.07)
    found = snapshots.find(rows.drop([] if with_payments else "payment").sample(fraction=1, shuffle=True, seed=seed))
    realized = workout.realized_lgd(found.defaults.with_columns(**ends), found.cash_flows, discount_rate=0.07)
    assert_frame_equal(realized.select(*SHOWN, "lgd"), expected.select(*SHOWN, "lgd"), rel_tol=1e-12, abs_tol=1e-12)
