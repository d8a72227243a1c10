from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy import stats

from lgd_models import NotEstimableError, dependence, validation


def test_the_gauc_of_the_ecbs_template(reference):
    found = validation.gauc(np.loadtxt(reference / "ecb_gauc_table.csv", delimiter=","))
    assert (found.gauc, found.std) == pytest.approx((0.67426148, 0.00216211), abs=1e-8)
    assert found.p_value(found.gauc + 1.644854 * found.std) == pytest.approx(0.05, abs=1e-6)


def test_the_t_test_is_scipys():
    realized, estimated = np.random.default_rng(0).random((2, 50))
    found, other = validation.t_test(realized, estimated), stats.ttest_rel(realized, estimated, alternative="greater")
    assert (found.statistic, found.p_value) == pytest.approx((other.statistic, other.pvalue), rel=1e-12)
    assert [validation.t_test([0.5, 0.5], [estimate] * 2).p_value for estimate in (0.4, 0.5, 0.6)] == [0, 0.5, 1]


def test_few_grades_cut_at_their_estimates_and_many_at_the_buckets():
    table = validation.gauc_table([0.2, 0.21, 0.6, 0.61], [0.2, 0.2, 0.6, 0.6])
    assert table.tolist() == [[1, 1, 0], [0, 1, 1]]
    estimates = np.linspace(0, 0.04, 21)
    table = validation.gauc_table([0.049, 0.05, 1 - 0.9, 0.99, 1, *[3] * 16], estimates)
    assert (table.shape, table[0].tolist()) == ((12, 12), [1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 1, 17])
    with pytest.raises(NotEstimableError, match="one class"):
        validation.gauc(table)


def test_rank_statistics_on_a_million_facilities_do_not_overflow():
    estimated, noise = np.random.default_rng(0).standard_normal((2, 1_000_000))
    # For normal variables with a correlation of r, Kendall's tau is 2 arcsin(r) / pi, which is a half here.
    assert dependence.somers_d(estimated, estimated + noise) == pytest.approx(0.5, abs=0.002)
    grade, lgd = (np.clip(np.floor(values + 3), 0, 5) / 10 for values in (estimated, estimated + noise))
    found = validation.gauc(validation.gauc_table(lgd, grade))
    assert found.gauc == pytest.approx((1 + dependence.somers_d(grade, lgd)) / 2)
    assert 0 < found.std < 0.001


def test_shortfall_and_stability_on_worked_cases():
    assert validation.loss_shortfall([0.5, 0.1], [0.25, 0.2], [100, 300]) == pytest.approx(1 - 85 / 80)
    found = validation.stability([50, 50], [20, 80])
    assert found.index == pytest.approx(0.3 * np.log(2.5) + 0.3 * np.log(1.6))
    assert found.p_value == pytest.approx(stats.chi2.sf(found.index * 50, 1))


def test_without_grades_the_populations_stability_goes_by_the_predicted_lgd():
    """From halves to a fifth and four fifths, the index is 0.3 ln(0.5 / 0.2) + 0.3 ln(0.8 / 0.5)."""
    predicted = [0.2] * 50 + [0.6] * 50 + [0.2] * 20 + [0.6] * 80
    days = [date(2018, 1, 1)] * 100 + [date(2020, 1, 1)] * 100
    workouts = pl.DataFrame({"default_date": days, "end_date": days, "predicted_lgd": predicted, "lgd": predicted})
    found = validation.predictions(workouts.with_columns(records_until=days[-1], resolved=True, ead=1.0))[-1]
    assert (found.test, found.status, found.value) == ("population_stability", "fail", pytest.approx(0.3 * np.log(4)))
