from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from lgd_models import NotEstimableError, prediction


def book(mean, n=3000, seed=1):
    """LGDs that are beta-distributed around `mean(secured, cover)`."""
    random = np.random.default_rng(seed)
    secured, cover = random.random(n) < 0.4, random.uniform(-1, 1, n)
    truth = mean(secured, cover)
    return pl.DataFrame(
        {
            "default_date": [date(2010 + at % 10, 6, 1) for at in range(n)],
            "grade": np.where(secured, "secured", "unsecured"),
            "cover": cover,
            "truth": truth,
            "lgd": random.beta(3 * truth, 3 * (1 - truth)),
        }
    )


DRIVERS = {"categories": ["grade"], "numbers": ["cover"], "pool": "grade"}


@pytest.fixture(scope="module")
def logistic():
    return book(lambda secured, cover: expit(0.2 - secured - 1.5 * cover))


def test_least_squares_equals_the_normal_equations(logistic):
    x = np.column_stack([np.ones(3000), logistic["grade"] == "secured", logistic["cover"]])
    found = prediction.fit("least_squares", logistic, **DRIVERS).coefficients
    assert found["term"].to_list() == ["intercept", "grade = secured", "cover"]
    assert found["estimate"].to_numpy() == pytest.approx(np.linalg.solve(x.T @ x, x.T @ logistic["lgd"].to_numpy()))


def test_fractional_logit_finds_the_true_coefficients(logistic):
    found = prediction.fit("fractional_logit", logistic, **DRIVERS).coefficients
    assert (abs(found["estimate"].to_numpy() - [0.2, -1, -1.5]) < 3 * found["std_error"].to_numpy()).all()


def test_every_model_predicts_the_mean_and_beats_the_pools_out_of_time(logistic):
    found = prediction.compare(logistic, **DRIVERS)
    assert found.first_test_year == 2017
    assert found.scores["skill"][0] == 0
    assert found.scores["skill"][1:].min() > 0.25
    for model in prediction.MODELS[1:]:
        assert (found.predictions[model] - logistic["truth"]).abs().mean() < 0.03, model


def test_only_the_network_finds_a_curve():
    found = prediction.compare(book(lambda secured, cover: 0.1 + 0.8 * cover**2), **DRIVERS).scores
    assert found.filter(pl.col("skill") > 0.2)["model"].to_list() == ["neural_network"]


def test_neither_later_years_nor_row_order_reach_the_fit(logistic):
    later = pl.col("default_date").dt.year() >= 2017
    changed = logistic.with_columns(lgd=pl.when(later).then(1.0).otherwise("lgd")).reverse()
    before, after = (prediction.compare(rows, **DRIVERS).predictions.sort("cover") for rows in (logistic, changed))
    for model in prediction.MODELS:
        assert after[model].to_list() == pytest.approx(before[model].to_list(), abs=1e-12)


def test_a_pool_is_its_mean_and_a_small_or_new_one_the_overall_mean():
    rows = pl.DataFrame({"grade": ["a"] * 10 + ["b"] * 10 + ["c"] * 5, "lgd": [0.2] * 10 + [0.4] * 10 + [0.8] * 5})
    model = prediction.fit("pool_average", rows, pool="grade")
    assert model.predict(pl.DataFrame({"grade": ["b", "a", "c", None]})).to_list() == pytest.approx(
        [0.4, 0.2, 0.4, 0.4]
    )


def test_missing_and_repeated_drivers_and_open_workouts(logistic):
    rows = logistic.with_columns(
        pl.when(pl.col("cover") < 0.9).then("cover"), twin="grade", resolved=pl.int_range(pl.len()) >= 100
    )
    found = prediction.compare(rows, categories=["grade", "twin"], numbers=["cover"])
    terms = found.coefficients.filter(model="least_squares")["term"].to_list()
    assert terms == ["intercept", "grade = secured", "cover", "cover is missing"]
    assert found.predictions.filter(sample="open")["losscalc"].count() == 100


def test_what_cannot_be_fitted_says_why(logistic, monkeypatch):
    with pytest.raises(NotEstimableError, match="no year has 30"):
        prediction.compare(logistic.head(50))
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    scores = prediction.compare(logistic, **DRIVERS).scores
    assert scores["rmse"].count() == 1
    assert "needs the predict extra" in scores["note"][1]
