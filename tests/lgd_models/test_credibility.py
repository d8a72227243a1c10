"""Check values are those in docs/methods.md, which were computed apart from this code."""

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from lgd_models import NotEstimableError, credibility


def figures(fit):
    return [fit.tau, fit.prior_slope, fit.slope, fit.credibility, fit.downturn_lgd(), *fit.interval()]


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        (1982, [0.25790, 0.11342, 0.18645, 0.94195, 0.78025, 0.70400, 0.84302]),
        (2008, [0.27998, 0.12930, 0.14321, 0.79930, 0.72615, 0.56887, 0.84543]),
    ],
)
def test_moodys_check_values(moodys, first, expected):
    assert figures(credibility.fit(moodys.filter(pl.col("year") >= first))) == pytest.approx(expected, abs=1e-5)


def test_a_default_rate_that_never_varies_leaves_the_slope_to_the_prior():
    """The factor's variance is then the prior's alone: 3 × 0.08 / 0.92 over T + 2."""
    fit = credibility.fit(pl.DataFrame({"year": range(4), "default_rate": 0.02, "lgd": [0.3, 0.5, 0.4, 0.6]}))
    assert (fit.credibility, fit.slope) == (pytest.approx(0, abs=1e-12), pytest.approx(fit.prior_slope))
    assert fit.tau**2 == pytest.approx(3 * 0.08 / 0.92 / 6)


def test_the_slope_is_the_posterior_mean_by_numerical_integration():
    """Counts, a spread of LGDs, a year without defaults and one with a single default."""
    n, size = np.array([12, 40, 0, 25, 1, 70]), 1500
    lgd, std = [0.3, 0.45, None, 0.35, 0.9, 0.6], [0.3, 0.4, None, 0.2, None, 0.35]
    fit = credibility.fit(pl.DataFrame({"year": range(6), "obligors": size, "defaults": n, "lgd": lgd, "lgd_std": std}))
    normal, seen, pd = stats.norm, n > 0, n.mean() / size
    y, u = normal.ppf((n + 0.5) / (size + 1)), pd * (1 - pd) / size / normal.pdf(normal.ppf(pd)) ** 2
    tau = np.sqrt((5 * y.var(ddof=1) - 5 * u + 3 * 0.08 / 0.92) / 8)
    f, counts, means = (tau * (y - y.mean()) / (tau**2 + u))[seen], n[seen], np.array(lgd, float)[seen]
    mean, pooled = counts @ means / counts.sum(), np.nansum((n - 1) * np.array(std, float) ** 2) / 143
    x, v = normal.ppf((counts * means + mean) / (counts + 1)), pooled / counts / normal.pdf(normal.ppf(mean)) ** 2
    a, g, sigma = np.linspace(-3, 3, 161), np.linspace(-0.6, 0.9, 61), np.arange(0.005, 1, 0.01)
    line = a[:, None, None, None] + g[:, None, None] * f
    density = normal.pdf(x, line, np.sqrt(sigma[:, None] ** 2 + v)).prod(axis=-1) * normal.pdf(sigma, 0, 0.2)
    of_slope = integrate.trapezoid(density.sum(axis=2), a, axis=0) * normal.pdf(g, fit.prior_slope, 0.12)
    assert (fit.tau, fit.slope) == (pytest.approx(tau), pytest.approx(g @ of_slope / of_slope.sum(), abs=1e-5))


def test_a_zero_rate_counts_as_half_the_smallest_and_extreme_lgds_are_named(moodys):
    years = moodys.select("year", "default_rate", lgd=1 - pl.col("recovery_rate")).head(8)
    half = years["default_rate"].tail(7).min() / 2
    zero, given = (years.with_columns(years["default_rate"].clone().scatter(0, rate)) for rate in (0, half))
    assert credibility.fit(zero).tau == pytest.approx(credibility.fit(given).tau)
    assert credibility.fit(years.with_columns(years["lgd"].clone().scatter([1, 2], [0.0, 1.2]))).held_years == (
        1983,
        1984,
    )


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"default_rate": [0.01, 0.02, None]}, "needs 3 whole years"),
        ({"default_rate": [0.01, 0.02, 0.03], "part_year": [False, False, True]}, "has 2"),
        ({"default_rate": [0.0, 0.0, 0.0]}, "0% in every year"),
        ({"default_rate": [0.1, 0.2, 1.0]}, "100%"),
    ],
)
def test_it_says_why_it_cannot_run(columns, message):
    with pytest.raises(NotEstimableError, match=message):
        credibility.fit(pl.DataFrame({"year": [1, 2, 3], "lgd": 0.4, **columns}))
