from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy import stats

SETTINGS = """
[validation]
evidence = { default_definition = "Policy 2.1", downturn_covered = "We believe so", risk_premium = "Treasury's note" }
[segments.bank.fair]
asset_class = "corporate"
initial_gauc = 0.99
method = "us_benchmark"
reason = "A formula whose answers are known"
[segments.moodys.corporate_bonds]
method = "observed"
reason = "Likewise"
"""


@pytest.fixture(scope="module")
def cases():
    """Four years of defaults. Each recovers once, after a year."""
    random, size = np.random.default_rng(0), 400
    grade = random.integers(0, 3, size)
    rows = pl.DataFrame(
        {"grade": grade, "year": 2017 + np.arange(size) % 4, "lgd": 0.2 * grade + random.uniform(0, 0.4, size)}
    )
    products = {"fair": 0.21, "optimistic": 0.1, "assumed": None}
    return pl.concat(
        rows.with_columns(product=pl.lit(name), predicted_lgd=0.2 * pl.col("grade") + pl.lit(level, pl.Float64))
        for name, level in products.items()
    ).with_row_index("facility_id")


@pytest.fixture(scope="module")
def findings(new_trial, cases, moodys_file):
    start = pl.date("year", 3, 1)
    end, rate = start + pl.duration(days=365), pl.when(pl.col("product") != "assumed").then(0.1)
    defaults = cases.select(
        "facility_id",
        "product",
        "grade",
        "predicted_lgd",
        default_date=start,
        end_date=end,
        ead=100,
        discount_rate=rate,
    )
    flows = cases.select("facility_id", date=end, kind=pl.lit("recovery"), amount=110 * (1 - pl.col("lgd")))
    trial = new_trial().put("d.csv", defaults.write_csv()).put("f.csv", flows.write_csv()).put("m.csv", moodys_file)
    rows = trial.configure(SETTINGS).refresh().rows("SELECT product, test, status, value, note FROM marts.validation")
    assert trial.value("SELECT max(end_date) FROM marts.realized_lgd") == date(2021, 3, 1)
    return {(product, test): found for product, test, *found in rows}


def test_an_optimistic_estimate_fails_on_the_workouts_of_the_last_year(findings, cases):
    last = cases.filter(year=2020, product="fair")
    expected = stats.ttest_rel(last["lgd"], last["predicted_lgd"], alternative="greater").pvalue
    assert findings["fair", "t_test"][:2] == ["pass", pytest.approx(expected)]
    assert [findings["optimistic", test][0] for test in ("t_test", "t_test_grade_1", "loss_shortfall")] == ["fail"] * 3
    assert findings["fair", "loss_shortfall"][1] == pytest.approx(1 - last["predicted_lgd"].sum() / last["lgd"].sum())
    assert [findings["fair", test][0] for test in ("gauc", "gauc_change", "population_stability")] == [
        "pass",
        "fail",
        "pass",
    ]
    assert findings["assumed", "t_test"][0] == "open"


def test_four_years_fail_the_checklist_whatever_the_evidence(findings):
    assert findings["fair", "years_covered"][:2] == ["fail", 4]
    assert findings["fair", "downturn_covered"][0] == "fail"
    assert [findings[product, "risk_premium"][0] for product in ("fair", "assumed")] == ["pass", "fail"]
    assert findings["fair", "dependence_allowed_for"][0] == "warn"
    assert [findings["corporate_bonds", test][0] for test in ("years_covered", "downturn_covered")] == ["pass"] * 2


def test_judgements_are_open_until_there_is_evidence(findings):
    assert findings["fair", "default_definition"][0] == "pass"
    assert "Policy 2.1" in findings["fair", "default_definition"][2]
    for test in ("exposure_types", "collection_changes", "documented_process", "downturn_reflected", "back_test"):
        assert findings["fair", test][0] == "open"


def test_the_sensitivities_by_hand(findings, cases):
    recovery = 1 - cases.filter(product="fair")["lgd"].to_numpy()
    changes = [0.92 * (np.maximum(1 - recovery * 1.1 / rate, 0) - (1 - recovery)).mean() for rate in (1.12, 1.08)]
    assert findings["fair", "sensitivity_discount_rate"][1] == pytest.approx(max(changes, key=abs))
    # Without either end the worst period stays. Without 2001 the peak is 2000, and 1999 its only neighbour.
    assert findings["corporate_bonds", "sensitivity_window"][:2] == ["pass", pytest.approx(0, abs=1e-12)]
    without_2001 = (2.41 * 0.662 + 2.86 * 0.749) / (2.41 + 2.86)
    assert findings["corporate_bonds", "sensitivity_one_year"][1] == pytest.approx(without_2001 - 0.74891, abs=1e-5)


def test_the_back_test_knows_only_the_earlier_years(findings, moodys):
    known = moodys.filter(pl.col("year") <= 1997)
    long_run = np.average(1 - known["recovery_rate"], weights=known["default_rate"])
    assert findings["corporate_bonds", "back_test_eba_fallback"][:2] == [
        "fail",
        pytest.approx(long_run + 0.15 - 0.7665),
    ]
    assert "2000 and 2001" in findings["corporate_bonds", "back_test"][2]
