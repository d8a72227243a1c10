"""Rate curves, indirect costs and the denominator; and the engine against a plain one, facility by facility."""

import random
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from dateutil.relativedelta import relativedelta

from lgd_models import workout

START = date(2020, 1, 1)
FLOWS = {"facility_id": pl.String, "date": pl.Date, "kind": pl.String, "amount": pl.Float64}


def defaults(*rows):
    common = {"product": "loan", "default_date": START, "ead": 100.0, "status": "closed"}
    return pl.DataFrame([common | row for row in rows])


def flows(*rows):
    return pl.DataFrame([(name, START + timedelta(days), *rest) for name, days, *rest in rows], FLOWS, orient="row")


def test_a_reference_rate_is_that_of_the_currency_and_the_default_date():
    curves = pl.DataFrame(
        [("USD", date(2019, 12, 20), 0.01), ("USD", date(2020, 1, 2), 0.03), (None, date(2019, 12, 31), 0.02)],
        ["currency", "date", "rate"],
        orient="row",
    )
    cases = defaults(
        {"facility_id": "a", "currency": "USD", "discount_rate": None},
        {"facility_id": "b", "currency": "HKD"},
        {"facility_id": "c", "currency": "USD", "default_date": date(2020, 6, 1)},
        {"facility_id": "d", "currency": "USD", "discount_rate": 0.2},
    )
    found = workout.work_out(cases, flows(("a", 365, "recovery", 53)), curves=curves).realized_lgd
    assert found["rate_source"].to_list() == ["reference", "reference", "assumed", "own"]
    assert found["discount_rate"].to_list() == pytest.approx([0.06, 0.07, 0.09, 0.2])
    assert found["lgd"][0] == pytest.approx(0.5)


def test_on_a_curve_each_flow_has_the_rate_of_its_age():
    curve = pl.DataFrame({"date": [START] * 2, "tenor_months": [12, 36], "rate": [0.02, 0.06]})
    paid = flows(*(("a", days, "recovery", 10) for days in (1460, 30, 730, 365)))
    found = workout.work_out(defaults({"facility_id": "a"}), paid, curves=curve, risk_premium=0.01)
    assert found.flows["discount_rate"].to_list() == pytest.approx([0.03, 0.03, 0.05, 0.07])
    assert found.flows["row"].to_list() == [1, 3, 2, 0]
    recovered = 10 / 1.03 ** (30 / 365) + 10 / 1.03 + 10 / 1.05**2 + 10 / 1.07**4
    assert found.realized_lgd.select("rate_source", "lgd").row(0) == ("curve", pytest.approx(1 - recovered / 100))


def test_a_curve_with_a_stale_tenor_says_so():
    curve = pl.DataFrame({"date": [START, date(2019, 1, 1)], "tenor_months": [12, 36], "rate": [0.02, 0.06]})
    found = workout.work_out(defaults({"facility_id": "a"}), flows(("a", 1, "cost", 1)), curves=curve)
    assert found.realized_lgd["note"].item() == "its curve lacks 1 tenor(s)"


@pytest.mark.parametrize(("by", "shares"), [("ead", [60, 90]), ("count", [100, 50])])
def test_indirect_costs_are_shared_by_time_in_workout(by, shares):
    """In 2020, a is in workout for 20 days, and b, which is three times as large, for 10. Nobody is in 2021."""
    cases = defaults(
        {"facility_id": "a", "end_date": date(2020, 1, 20)},
        {"facility_id": "b", "ead": 300.0, "end_date": date(2020, 1, 10)},
    )
    totals = pl.DataFrame({"year": [2020, 2021], "amount": [150, 999]})
    options = {"discount_rate": 0, "indirect_costs": totals, "share_indirect_costs_by": by}
    found = workout.work_out(cases, flows(), **options)
    assert found.flows["amount"].to_list() == pytest.approx(shares)
    assert found.flows["date"].to_list() == [date(2020, 1, 11), date(2020, 1, 6)]
    assert found.realized_lgd["lgd"].to_list() == pytest.approx([1 + shares[0] / 100, 1 + shares[1] / 300])
    assert workout.work_out(cases, flows(), **options, as_of=date(2020, 12, 30)).flows.is_empty()


@pytest.mark.parametrize(("included", "lgd"), [(False, 50 / 100), (True, 50 / 125)])
def test_drawings_may_join_the_denominator(included, lgd):
    paid = flows(("a", 5, "drawing", 25), ("a", 9, "recovery", 75))
    found = workout.work_out(defaults({"facility_id": "a"}), paid, discount_rate=0, drawings_in_denominator=included)
    assert found.realized_lgd["lgd"][0] == pytest.approx(lgd)


def random_book(seed):
    draw, cases, paid = random.Random(seed), [], []
    for name in map(str, range(60)):
        start = START + timedelta(draw.randrange(700))
        paid.append((name, start - timedelta(9), "cost", draw.uniform(0, 5)))
        while True:
            end, cured = start + timedelta(draw.randrange(1, 500)), draw.random() < 0.5
            cases.append(
                {"facility_id": name, "product": "loan", "default_date": start, "ead": draw.uniform(50, 150)}
                | {"status": "cured" if cured else "closed", "end_date": end}
                | {
                    "cure_balance": draw.uniform(0, 90) if cured else None,
                    "discount_rate": draw.choice([None, 0.0, 0.12]),
                }
            )
            for kind in draw.choices(["recovery", "recovery", "cost", "drawing"], k=draw.randrange(5)):
                paid.append((name, start + timedelta(draw.randrange(600)), kind, draw.uniform(-3, 40)))
            if not cured or draw.random() < 0.3:
                break
            start = end + timedelta(draw.randrange(1, 500))
    return pl.DataFrame(cases), pl.DataFrame(paid, FLOWS, orient="row")


def plain_lgds(cases, paid, curve, included):
    for (name,), spells in cases.sort("facility_id", "default_date").group_by("facility_id", maintain_order=True):
        merged = []
        for spell in spells.to_dicts():
            last = merged[-1] if merged else None
            if (
                last
                and last["status"] == "cured"
                and spell["default_date"] < last["end_date"] + relativedelta(months=9)
            ):
                last |= {key: spell[key] for key in ("status", "end_date", "cure_balance")}
            else:
                merged.append(spell | {"flows": []})
        for _, day, kind, amount in paid.filter(facility_id=name).rows():
            owner = next((case for case in reversed(merged) if case["default_date"] <= day), merged[0])
            if not (owner["status"] == "cured" and day > owner["end_date"]):
                owner["flows"].append((day, kind, amount))
        for case in merged:
            cure = [(case["end_date"], "recovery", case["cure_balance"])] if case["status"] == "cured" else []
            values = {"recovery": 0, "cost": 0, "drawing": 0}
            for day, kind, amount in case["flows"] + cure:
                years = max((day - case["default_date"]).days, 0) / 365
                rate = case["discount_rate"]
                rate = np.interp(12 * years, curve["tenor_months"], curve["rate"]) + 0.05 if rate is None else rate
                values[kind] += amount / (1 + rate) ** years
            loss = case["ead"] + values["cost"] + values["drawing"] - values["recovery"]
            yield loss / (case["ead"] + included * max(values["drawing"], 0))


CURVE = pl.DataFrame(
    {"date": [START] * 3, "until": [date(2040, 1, 1)] * 3, "tenor_months": [3, 12, 24], "rate": [0.01, 0.04, 0.03]}
)


def lgds(cases, paid, **options):
    return workout.work_out(cases, paid, **({"curves": CURVE} | options)).realized_lgd["lgd_raw"].to_list()


@pytest.mark.parametrize("seed", range(6))
def test_the_engine_agrees_with_a_plain_implementation(seed):
    cases, paid = random_book(seed)
    expected = list(plain_lgds(cases, paid, CURVE, seed % 2))
    assert lgds(cases, paid, drawings_in_denominator=bool(seed % 2)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_order_splitting_and_scale_change_nothing(seed):
    """With open workouts and indirect costs, so that the projection and the sharing are covered too."""
    cases, paid = random_book(seed)

    def result(cases, paid, scale=1):
        totals = pl.DataFrame({"year": [2020, 2021], "amount": [90.0 * scale, 70.0 * scale]})
        return lgds(cases, paid, indirect_costs=totals, as_of=date(2022, 1, 31))

    expected = pytest.approx(result(cases, paid), abs=1e-11)
    assert result(*(rows.sample(fraction=1, shuffle=True, seed=seed) for rows in (cases, paid))) == expected
    assert result(cases, pl.concat(paid.with_columns(pl.col("amount") * share) for share in (0.3, 0.7))) == expected
    larger = cases.with_columns(pl.col("ead", "cure_balance") * 7e6), paid.with_columns(pl.col("amount") * 7e6)
    assert result(*larger, scale=7e6) == expected


@pytest.mark.parametrize("seed", range(3))
def test_a_higher_rate_never_lowers_the_lgd_of_recoveries_alone(seed):
    cases, paid = random_book(seed)
    cases, paid = cases.drop("discount_rate"), paid.filter(pl.col("amount") > 0, kind="recovery")
    assert (np.diff([lgds(cases, paid, discount_rate=rate) for rate in (-0.01, 0, 0.05, 0.3)], axis=0) >= 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curves": CURVE.with_columns(rate=4.5)}, "must be fractions"),
        ({"curves": CURVE.with_columns(tenor_months=3)}, "one row per currency, tenor and date"),
        ({"indirect_costs": pl.DataFrame({"year": [2020], "amount": [-1]})}, "zero or more"),
        ({"share_indirect_costs_by": "size"}, "'ead' or 'count'"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        workout.work_out(defaults({"facility_id": "a"}), flows(), **options)
