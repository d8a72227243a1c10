"""Drivers, censoring, sampling noise, intervals and the loss distribution."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import logsumexp, ndtr, ndtri
from scipy.stats import binom, norm

from benchmarks import simulation_study
from lgd_models import NotEstimableError, capital, loss_distribution, rosch_scheule, us_benchmark
from lgd_models.rosch_scheule import Model

F = np.linspace(-8, 8, 3201)
DEFAULTS = np.array([0, 3, 9, 1, 2, 14, 4, 2, 6, 1, 22, 3, 7, 5])
LGD = np.array([np.nan, 0.3, 0.5, 0.0, 0.1, 0.75, 0.05, 0.4, 0.35, 0.0, 1.02, 0.42, 0.2, 0.6])
GDP = np.array([4, 3, -1, 2, 5, 0, 1, 3.5, 2.5, 3, -2, 1.5, 2, 4]) / 100
THIN = pl.DataFrame(
    {"year": range(14), "obligors": 300, "defaults": DEFAULTS, "lgd": LGD, "lgd_std": 0.25, "gdp": GDP}
).fill_nan(None)


@pytest.mark.parametrize("censor", [False, True])
@pytest.mark.parametrize("noise", [False, True])
def test_every_option_maximises_its_likelihood_summed_on_a_grid(censor, noise):
    recovery = np.average(1 - LGD[1:], weights=DEFAULTS[1:])
    extra = noise * 0.25**2 / (np.maximum(DEFAULTS, 1) * norm.pdf(ndtri(recovery)) ** 2)
    x = ndtri(np.clip(1 - LGD, 0.0001, 0.9999))[:, None]

    def log_likelihood(gamma0, omega, beta0, b, rho, gamma1, beta1):
        rate = ndtr((gamma0 + gamma1 * GDP[:, None] + omega * F) / np.sqrt(1 - omega**2))
        given_f = norm(beta0 + beta1 * GDP[:, None] - b * rho * F, np.sqrt(b**2 * (1 - rho**2) + extra)[:, None])
        seen = given_f.logpdf(x)
        if censor:
            seen = np.where(LGD[:, None] <= 0, given_f.logsf(x), np.where(LGD[:, None] >= 1, given_f.logcdf(x), seen))
        terms = binom.logpmf(DEFAULTS[:, None], 300, rate) + np.nan_to_num(seen) + norm.logpdf(F)
        return logsumexp(terms, b=F[1] - F[0], axis=1).sum()

    fit = rosch_scheule.fit(THIN, drivers=["gdp"], censor=censor, sampling_noise=noise)
    best = fit.summary()["estimate"].to_numpy()
    assert fit.converged
    assert (fit.censored_recovery_years, fit.clipped_years) == (((3, 9, 10), ()) if censor else ((), (3, 9, 10)))
    assert fit.log_likelihood == pytest.approx(log_likelihood(*best), abs=1e-5)
    steps = np.diag([1, 1, 1, 1, 0.1, 20, 20]) / 200
    assert all(
        log_likelihood(*(best + step)) < fit.log_likelihood for step in [*steps, *-steps] if abs(best[4] + step[4]) < 1
    )


def test_with_rates_and_drivers_the_fit_is_least_squares(moodys):
    table = moodys.with_columns(one=np.sin(np.arange(33)) + 100, two=pl.col("year").cast(pl.Float64))
    fit = rosch_scheule.fit(table, drivers=["one", "two"])
    design = sm.add_constant(table.select("one", "two").to_numpy())
    recoveries, rates = (
        sm.OLS(ndtri(table[name].to_numpy()), design).fit() for name in ("recovery_rate", "default_rate")
    )
    assert [fit.beta0, *fit.beta.values()] == pytest.approx(recoveries.params)
    assert [fit.gamma0, *fit.gamma.values()] == pytest.approx(rates.params * np.sqrt(1 - fit.omega**2))
    errors = [fit.std_errors[name] for name in ("beta0", "beta1", "beta2")]
    assert errors == pytest.approx(recoveries.bse * np.sqrt(30 / 33), rel=1e-4)
    assert fit.at().beta0 == pytest.approx(ndtri(table["recovery_rate"].to_numpy()).mean())
    assert fit.at({"one": 101, "two": 2000}).beta0 == pytest.approx(recoveries.params @ [1, 101, 2000])


def test_drivers_that_cannot_be_used_say_why(moodys):
    table = moodys.with_columns(flat=1.0, one=pl.col("year") * 1.0, two=pl.col("year") * 2.0)
    for drivers, reason in ((["flat"], "does not vary"), (["one", "two"], "repeat one another")):
        with pytest.raises(NotEstimableError, match=reason):
            rosch_scheule.fit(table, drivers=drivers)
    with pytest.raises(NotEstimableError, match="lgd_std"):
        rosch_scheule.fit(moodys, sampling_noise=True)
    with pytest.raises(ValueError, match="no driver gdp"):
        rosch_scheule.fit(moodys).at({"gdp": 0})


def test_a_short_run_of_the_simulation_study():
    covered = [simulation_study.covers(simulation_study.Case(14), number) for number in range(200)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.04)
    thin = simulation_study.Case(25, 560, noisy=True)
    plain, aware = np.abs([simulation_study.errors_in_b(thin, number) for number in range(30)]).mean(axis=0)
    assert aware < plain
    assert all(simulation_study.converges(simulation_study.Case(25, 10**power), 0)[0] for power in range(2, 8))


def papers_model(row):
    shifted = {"gamma0": row["gamma0"] + row["gamma1"] * row["gdp"], "beta0": row["beta0"] + row["beta1"] * row["gdp"]}
    return Model(**shifted, omega=row["omega"], b=row["b"], rho=row["rho"])


def test_the_papers_tables_5_and_6(reference):
    misprints = []
    for row in pl.read_csv(reference / "rosch_scheule_tables.csv").iter_rows(named=True):
        model = papers_model(row)
        losses, stressed = loss_distribution.measures(model), capital.conditional_pd(model.pd, "corporate")
        lgds = [model.expected_lgd, model.downturn_lgd(), us_benchmark.downturn_lgd(model.expected_lgd)]
        names = ["elgd", "dlgd", "benchmark_lgd", "basel_var_elgd", "basel_var_dlgd", "basel_var_benchmark"]
        assert [*lgds, *(stressed * np.array(lgds))] == pytest.approx([row[name] for name in names], abs=0.002)
        assert losses.expected_loss == pytest.approx(row["expected_loss"], abs=0.002)
        assert losses.value_at_risk == pytest.approx(row["var_exact"], abs=0.0002)
        misprints.append(abs(losses.value_at_risk - row["var_printed"]))
    assert [0.0025 < error < 0.008 for error in misprints if error > 0.002] == [True] * 4


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("through_the_cycle", [0.034, 0.159, 0.238, 0.077, 0.142]),
        ("point_in_time", [0.035, 0.124, 0.240, 0.049, 0.141]),
    ],
)
def test_the_papers_table_4(reference, name, printed):
    model = papers_model(pl.read_csv(reference / "rosch_scheule_tables.csv").filter(model=name).row(0, named=True))
    basel = [float(formula(model.pd, "corporate")) for formula in (capital.conditional_pd, capital.asset_correlation)]
    assert [model.pd, model.conditional_pd(), basel[0], model.omega**2, basel[1]] == pytest.approx(printed, abs=0.002)


MODELS = st.builds(
    Model,
    gamma0=st.floats(-3, -1),
    omega=st.floats(0.05, 0.6),
    beta0=st.floats(-1.5, 1.5),
    b=st.floats(0.05, 1.5),
    rho=st.floats(-0.95, 0.95),
)


@given(MODELS, st.floats(0.01, 0.04))
def test_downturn_lgd_rises_with_rho_and_confidence_and_is_elgd_without_rho(model, more):
    assert replace(model, rho=model.rho + more).downturn_lgd() > model.downturn_lgd()
    assert replace(model, rho=0).downturn_lgd() == pytest.approx(model.expected_lgd)
    adverse = replace(model, rho=abs(model.rho) + more)
    assert adverse.downturn_lgd(0.95 + more) > adverse.downturn_lgd(0.95)
    given_parameters = rosch_scheule.downturn_lgd_given(model.expected_lgd, model.b, model.rho)
    assert given_parameters == pytest.approx(model.downturn_lgd())


@given(MODELS)
def test_closed_forms_agree_with_numerical_integration(m):
    def mean(function):
        return float(np.sum(function(F) * norm.pdf(F)) * (F[1] - F[0]))

    def lgd(f):
        return mean(lambda own: ndtr(-m.beta0 + m.b * (m.rho * f + np.sqrt(1 - m.rho**2) * own)))

    def rate(f):
        return ndtr((m.gamma0 + m.omega * f) / np.sqrt(1 - m.omega**2))

    assert m.pd == pytest.approx(mean(rate))
    assert m.expected_lgd == pytest.approx(mean(lambda x: ndtr(-m.beta0 + m.b * x)))
    assert m.downturn_lgd() == pytest.approx(lgd(norm.ppf(0.999)))
    assert m.expected_loss == pytest.approx(quad(lambda f: rate(f) * lgd(f) * norm.pdf(f), -8, 8)[0], abs=1e-9)


@pytest.mark.parametrize("rho", [-0.9999, -0.6, 0, 0.7, 1])
def test_the_tail_agrees_with_simulation(rho):
    f, own = np.random.default_rng(1).standard_normal((2, 2_000_000))
    losses = ndtr((-2 + 0.3 * f) / np.sqrt(0.91)) * ndtr(-0.3 + 0.5 * (rho * f + np.sqrt(1 - rho**2) * own))
    model = Model(gamma0=-2, omega=0.3, beta0=0.3, b=0.5, rho=rho)
    found, quantile = loss_distribution.measures(model, 0.99), np.quantile(losses, 0.99)
    expected = [losses.mean(), quantile, quantile - losses.mean(), losses[losses >= quantile].mean()]
    measured = [found.expected_loss, found.value_at_risk, found.unexpected_loss, found.expected_shortfall]
    assert measured == pytest.approx(expected, rel=0.01)
    assert loss_distribution.exceedance(model, [0, found.value_at_risk, 1]) == pytest.approx([1, 0.01, 0], abs=1e-8)


def test_with_one_factor_the_value_at_risk_is_a_product():
    for model in (Model(gamma0=-2, omega=0.3, beta0=0, b=0.5, rho=1), Model(gamma0=-2, omega=0.3, beta0=0, b=0, rho=0)):
        expected = model.conditional_pd() * model.downturn_lgd()
        assert loss_distribution.measures(model).value_at_risk == pytest.approx(expected, rel=1e-7)


def test_the_maximum_does_not_depend_on_rounding():
    table = simulation_study.history(simulation_study.Case(25, 9000), 0)
    backwards = table.with_columns(year=-pl.col("year"))
    assert rosch_scheule.fit(table).downturn_lgd() == pytest.approx(
        rosch_scheule.fit(backwards).downturn_lgd(), abs=1e-11
    )
