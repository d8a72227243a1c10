import numpy as np
import polars as pl
import pytest
from scipy.special import logsumexp, ndtr, ndtri
from scipy.stats import binom, norm

from lgd_models import NotEstimableError, rosch_scheule


def estimates(fit):
    return [getattr(fit, name) for name in rosch_scheule.PARAMETERS]


def test_moodys_rates(moodys):
    fit = rosch_scheule.fit(moodys)
    assert estimates(fit) == pytest.approx([-2.11771, 0.24279, -0.20704, 0.24185, 0.76622], abs=1e-5)
    assert fit.downturn_lgd() == pytest.approx(0.77948, abs=1e-5)
    assert (fit.likelihood, fit.converged, fit.on_boundary) == ("rates", True, False)


def test_standard_errors_of_rates_are_those_of_a_bivariate_normal(moodys):
    fit, years = rosch_scheule.fit(moodys), moodys.height
    expected = {"beta0": fit.b / years**0.5, "b": fit.b / (2 * years) ** 0.5, "rho": (1 - fit.rho**2) / years**0.5}
    assert {name: fit.std_errors[name] for name in expected} == pytest.approx(expected, rel=1e-4)


def test_the_papers_parameters_give_its_downturn_lgds(reference):
    table = pl.read_csv(reference / "rosch_scheule_tables.csv")
    assert table.height >= 10
    for row in table.iter_rows(named=True):
        value = rosch_scheule.downturn_lgd(row["beta0"] + row["beta1"] * row["gdp"], row["b"], row["rho"])
        assert value == pytest.approx(row["dlgd"], abs=0.002)


def test_huge_books_approach_the_rates_only_limit(moodys):
    counted = moodys.with_columns(obligors=10**8, defaults=(pl.col("default_rate") * 10**8).round())
    fit = rosch_scheule.fit(counted)
    assert fit.likelihood == "counts"
    assert fit.downturn_lgd() == pytest.approx(0.77948, abs=1e-4)


def test_the_fit_maximises_a_likelihood_summed_on_a_fine_grid():
    defaults = np.array([0, 3, 9, 1, 0, 14, 4, 2, 6, 1, 22, 3])
    lgd = np.array([np.nan, 0.3, 0.5, 0.45, np.nan, 0.55, 0.25, 0.4, 0.35, 0.2, 0.6, 0.42])
    history = pl.DataFrame({"year": range(12), "obligors": 300, "defaults": defaults, "lgd": lgd}).fill_nan(None)
    f = np.linspace(-8, 8, 4001)

    def log_likelihood(gamma0, omega, beta0, b, rho):
        counts = binom.logpmf(defaults[:, None], 300, ndtr((gamma0 + omega * f) / np.sqrt(1 - omega**2)))
        recoveries = norm.logpdf(ndtri(1 - lgd)[:, None], beta0 - b * rho * f, b * np.sqrt(1 - rho**2))
        return logsumexp(counts + np.nan_to_num(recoveries) + norm.logpdf(f), b=f[1] - f[0], axis=1).sum()

    fit = rosch_scheule.fit(history)
    best = np.array(estimates(fit))
    assert fit.log_likelihood == pytest.approx(log_likelihood(*best), abs=1e-6)
    assert all(log_likelihood(*(best + step)) < fit.log_likelihood for step in [*np.eye(5) / 200, *-np.eye(5) / 200])


def test_clipped_censored_and_part_years_are_named(moodys):
    year = pl.col("year")
    fit = rosch_scheule.fit(
        moodys.with_columns(
            recovery_rate=pl.when(year == 1990).then(1).otherwise("recovery_rate"),
            default_rate=pl.when(year == 1995).then(0).otherwise("default_rate"),
            part_year=year == 2014,
        )
    )
    assert (fit.clipped_years, fit.censored_years, fit.years[-1]) == ((1990,), (1995,), 2013)


def test_perfect_dependence_is_a_boundary_without_standard_errors(moodys):
    fit = rosch_scheule.fit(
        moodys.with_columns(recovery_rate=ndtr(-1 - 0.5 * ndtri(moodys["default_rate"].to_numpy())))
    )
    assert (fit.on_boundary, dict(fit.std_errors)) == (True, {})


def test_histories_that_cannot_be_fitted_say_why(moodys):
    with pytest.raises(NotEstimableError, match="needs 3 whole years"):
        rosch_scheule.fit(moodys.head(2))
    with pytest.raises(NotEstimableError, match="does not vary"):
        rosch_scheule.fit(moodys.with_columns(recovery_rate=0.4))
    with pytest.raises(ValueError, match="one segment at a time"):
        rosch_scheule.fit(pl.concat([moodys, moodys]))


def simulated(random, years, obligors, gamma0, omega, beta0, b, rho):
    f, own = random.standard_normal((2, years))
    defaults = random.binomial(obligors, ndtr((gamma0 + omega * f) / np.sqrt(1 - omega**2)))
    lgd = np.where(defaults > 0, ndtr(-beta0 - b * (np.sqrt(1 - rho**2) * own - rho * f)), np.nan)
    return pl.DataFrame({"year": range(years), "obligors": obligors, "defaults": defaults, "lgd": lgd}).fill_nan(None)


@pytest.mark.filterwarnings("error")
def test_fits_converge_and_their_standard_errors_cover_the_truth():
    random, truth = np.random.default_rng(0), (-2.05, 0.35, 0.5, 0.4, 0.75)
    fits = [rosch_scheule.fit(simulated(random, 40, 9000, *truth)) for _ in range(100)]
    assert all(fit.converged for fit in fits)
    scores = [(np.array(estimates(fit)) - truth) / list(fit.std_errors.values()) for fit in fits]
    assert np.mean(np.abs(scores) < 1.96) == pytest.approx(0.95, abs=0.04)
