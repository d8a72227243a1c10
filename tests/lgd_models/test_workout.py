from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lgd_models import workout

START = date(2020, 1, 1)


def defaults(*rows):
    common = {"product": "loan", "default_date": START, "ead": 100.0, "status": "closed", "end_date": None}
    return pl.DataFrame([common | row for row in rows], schema_overrides={"end_date": pl.Date})


def flows(*rows):
    schema = {"facility_id": pl.String, "date": pl.Date, "kind": pl.String, "amount": pl.Float64}
    return pl.DataFrame(list(rows), schema=schema, orient="row")


def test_the_worked_cases(reference):
    def load(name):
        return pl.read_csv(reference / name, schema_overrides={"facility_id": pl.String}, try_parse_dates=True)

    result = workout.realized_lgd(load("workout_cases/defaults.csv"), load("workout_cases/cash_flows.csv"))
    expected = load("workout_cases_expected.csv")
    assert result.select("facility_id", "default_date").rows() == expected.select("facility_id", "default_date").rows()
    for column in ("lgd_raw", "lgd"):
        assert result[column].to_list() == pytest.approx(expected[column].to_list(), abs=1e-9)


@pytest.mark.parametrize(
    ("own", "setting", "rate", "source"),
    [(0.1, 0.05, 0.1, "own"), (None, 0.05, 0.05, "setting"), (None, 0.0, 0, "setting"), (None, None, 0.09, "assumed")],
)
def test_the_first_rate_that_applies_is_used(own, setting, rate, source):
    paid = flows(("a", START + timedelta(365), "recovery", 60))
    result = workout.realized_lgd(defaults({"facility_id": "a", "discount_rate": own}), paid, discount_rate=setting)
    assert result.select("lgd", "rate_source").row(0) == (pytest.approx(1 - 0.6 / (1 + rate)), source)


def test_an_open_workout_expects_what_older_ones_recovered_after_its_age():
    end = START + timedelta(700)
    cases = defaults(
        {"facility_id": "slow", "end_date": end},
        {"facility_id": "quick", "end_date": START + timedelta(10)},
        {"facility_id": "open", "default_date": date(2021, 6, 30), "status": "open"},
    )
    paid = flows(("slow", end, "recovery", 40), ("quick", START + timedelta(10), "recovery", 100))
    result = workout.realized_lgd(cases, paid, discount_rate=0).filter(facility_id="open")
    assert result.select("lgd", "resolved").row(0) == (pytest.approx(0.6), False)
    too_old = workout.realized_lgd(cases, paid, discount_rate=0, max_recovery_months=3).filter(facility_id="open")
    assert too_old.select("lgd", "resolved").row(0) == (1, True)


def test_a_write_off_without_an_end_date_still_teaches_the_projection():
    cases = defaults(
        {"facility_id": "paid"},
        {"facility_id": "written off"},
        {"facility_id": "open", "default_date": date(2025, 10, 1), "status": "open"},
    )
    result = workout.realized_lgd(cases, flows(("paid", date(2022, 1, 1), "recovery", 100)), discount_rate=0)
    assert result.filter(facility_id="open")["lgd"].item() == pytest.approx(0.5)


def test_projection_removes_the_bias_of_closed_cases():
    # Half close within months and lose 10%; half take three years and lose 70%. The true mean is 40%.
    random = np.random.default_rng(1)
    starts = [date(2015, 1, 1) + timedelta(int(day)) for day in random.integers(0, 2000, 2000)]
    ends = [start + timedelta(1100 if number % 2 else 100) for number, start in enumerate(starts)]
    cases = defaults(*({"facility_id": str(n), "default_date": starts[n], "end_date": ends[n]} for n in range(2000)))
    paid = flows(*((str(n), ends[n], "recovery", 30 if n % 2 else 90) for n in range(2000)))
    result = workout.realized_lgd(cases, paid, discount_rate=0, as_of=max(starts))
    assert result.filter("resolved")["lgd"].mean() < 0.32
    assert result["lgd"].mean() == pytest.approx(0.4, abs=0.01)


def test_as_of_hides_later_defaults_flows_and_closures():
    cases = defaults(
        {"facility_id": "a", "end_date": date(2021, 6, 1)}, {"facility_id": "b", "default_date": date(2021, 2, 1)}
    )
    paid = flows(("a", date(2020, 6, 1), "recovery", 10), ("a", date(2021, 6, 1), "recovery", 50))
    result = workout.realized_lgd(cases, paid, discount_rate=0, as_of=date(2020, 12, 31))
    assert result.select("facility_id", "status", "end_date", "pv_recoveries").rows() == [("a", "open", None, 10)]


def test_all_bad_rows_are_reported_together():
    cases = defaults({"facility_id": "a", "ead": 0.0}, {"facility_id": "b", "status": "cured"})
    paid = flows(("x", START, "recovery", 1), ("a", date(2019, 1, 1), "recovery", 1), ("a", START, "fee", 1))
    with pytest.raises(workout.InvalidRecordsError) as caught:
        workout.realized_lgd(cases, paid)
    assert caught.value.problems.select("table", "row", "column").rows() == [
        ("defaults", 0, "ead"),
        ("defaults", 1, "cure_balance"),
        ("defaults", 1, "end_date"),
        ("cash_flows", 0, "facility_id"),
        ("cash_flows", 1, "date"),
        ("cash_flows", 2, "kind"),
    ]


@given(
    st.lists(
        st.tuples(
            st.sampled_from("abc"),
            st.integers(0, 3000),
            st.sampled_from(["recovery", "cost", "drawing"]),
            st.floats(-50, 200),
        )
    ),
    st.floats(0, 0.3),
)
def test_closed_workouts_follow_the_formula(payments, rate):
    expected = dict.fromkeys("abc", 1.0)
    for facility, days, kind, amount in payments:
        expected[facility] += (-1 if kind == "recovery" else 1) * amount / (1 + rate) ** (days / 365) / 100
    paid = flows(*((facility, START + timedelta(days), kind, amount) for facility, days, kind, amount in payments))
    result = workout.realized_lgd(defaults(*({"facility_id": name} for name in "abc")), paid, discount_rate=rate)
    assert dict(result.select("facility_id", "lgd_raw").iter_rows()) == pytest.approx(expected, abs=1e-9)
