"""A seeded study of the two-factor fit on histories with a known truth. It exits with 1 if a target is missed."""

import argparse
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context

import numpy as np
import polars as pl
from scipy.special import ndtr

from lgd_models import NotEstimableError, frye, rosch_scheule

SEED = 2008
# Close to the fit on Moody's corporate bonds.
TRUTH = rosch_scheule.Model(gamma0=-2.1, omega=0.25, beta0=-0.2, b=0.25, rho=0.7)
_WITHIN_YEAR = 0.3


@dataclass(frozen=True, slots=True)
class Case:
    years: int
    obligors: int | None = None
    """Without them, the history has rates only."""
    noisy: bool = False
    """Each year's LGD is the mean of its own defaults, not the true mean."""
    driver: bool = False


def history(case: Case, number: int) -> pl.DataFrame:
    random = np.random.default_rng([SEED, case.years, case.obligors or 0, number])
    factor, own, driver = random.standard_normal((3, case.years))
    driver *= case.driver
    rate = ndtr((TRUTH.gamma0 - 0.1 * driver + TRUTH.omega * factor) / np.sqrt(1 - TRUTH.omega**2))
    lgd = ndtr(-TRUTH.beta0 - 0.1 * driver + TRUTH.b * (TRUTH.rho * factor + np.sqrt(1 - TRUTH.rho**2) * own))
    years = {"year": np.arange(case.years), "driver": driver}
    if case.obligors is None:
        return pl.DataFrame({**years, "default_rate": rate, "lgd": lgd})
    defaults, spread = random.binomial(case.obligors, rate), np.full(case.years, np.nan)
    for year in np.flatnonzero(defaults) if case.noisy else ():
        size = max(lgd[year] * (1 - lgd[year]) / _WITHIN_YEAR**2 - 1, 0.1)
        each = random.beta(size * lgd[year], size * (1 - lgd[year]), defaults[year])
        lgd[year], spread[year] = each.mean(), each.std(ddof=1) if each.size > 1 else np.nan
    counts = {"obligors": case.obligors, "defaults": defaults}
    return pl.DataFrame({**years, **counts, "lgd": np.where(defaults > 0, lgd, np.nan), "lgd_std": spread}).fill_nan(
        None
    )


def covers(case: Case, number: int) -> float:
    """NaN where the fit has no interval."""
    fit = rosch_scheule.fit(history(case, number), drivers=["driver"] * case.driver, sampling_noise=case.noisy)
    try:
        lower, upper = fit.interval(drivers={"driver": 0.0} if case.driver else None)
    except NotEstimableError:
        return np.nan
    return lower <= TRUTH.downturn_lgd() <= upper


def frye_covers(case: Case, number: int) -> float:
    """Under Frye's own model, with twenty defaults a year."""
    random = np.random.default_rng([SEED, case.years, number])
    factor, years = random.standard_normal(case.years), np.arange(case.years)
    rates = pl.DataFrame({"year": years, "default_rate": ndtr((-2.1 - 0.25 * factor) / np.sqrt(1 - 0.25**2))})
    lgds = 0.5 - 0.06 * np.repeat(factor, 20) + 0.2 * random.standard_normal(20 * case.years)
    lower, upper = frye.fit(rates, pl.DataFrame({"year": np.repeat(years, 20), "lgd": lgds})).interval()
    return lower <= 0.5 + 0.06 * 3.0902 <= upper


def errors_in_b(case: Case, number: int) -> tuple[float, float]:
    """Of the plain fit, and of the one that allows for sampling noise."""
    plain, aware = (rosch_scheule.fit(history(case, number), sampling_noise=noise).b for noise in (False, True))
    return plain - TRUTH.b, aware - TRUTH.b


def converges(case: Case, number: int) -> tuple[bool, bool]:
    fit = rosch_scheule.fit(history(case, number))
    return fit.converged, fit.on_boundary


def study(pool: ProcessPoolExecutor, runs: int) -> Iterator[tuple[str, str, bool | None]]:
    """What was measured, the result, and whether that meets its target if it has one."""
    for title, measure, cases, has_target in (
        ("rates", covers, [Case(14), Case(30)], True),
        ("5,000 obligors", covers, [Case(14, 5000), Case(30, 5000)], True),
        ("rates and a driver", covers, [Case(14, driver=True), Case(30, driver=True)], True),
        ("50 noisy defaults a year", covers, [Case(14, 2800, noisy=True), Case(30, 2800, noisy=True)], False),
        ("frye", frye_covers, [Case(14), Case(30)], False),
    ):
        for case in cases:
            found = np.array(list(pool.map(partial(measure, case), range(runs), chunksize=50)), float)
            share, none = float(np.nanmean(found)), np.isnan(found).mean()
            result = f"covers {share:.1%}" + f"; {none:.1%} have no interval" * bool(none)
            yield f"95% interval, {case.years} years, {title}", result, 0.93 <= share <= 0.97 if has_target else None

    few = range(runs // 4)
    errors = np.array(list(pool.map(partial(errors_in_b, Case(25, 560, noisy=True)), few, chunksize=25)))
    bias, size = errors.mean(axis=0), np.sqrt((errors**2).mean(axis=0))
    result = f"bias {bias[0]:+.3f} and {bias[1]:+.3f}; root mean square error {size[0]:.3f} and {size[1]:.3f}"
    yield "b with 10 defaults a year, plain and noise-aware", result, bool(size[1] < size[0])

    for obligors in (10**power for power in range(2, 8)):
        done, edge = np.mean(list(pool.map(partial(converges, Case(25, obligors)), few, chunksize=25)), axis=0)
        yield f"fit of 25 years, {obligors:,} obligors", f"{done:.1%} converge; {edge:.1%} on a boundary", done >= 0.99


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000, help="histories for each interval; a quarter for the rest")
    missed = False
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for what, result, met in study(pool, parser.parse_args().runs):
            missed |= met is not None and not met
            print(f"{what:55}{result}{'' if met is None else '  [met]' if met else '  [MISSED]'}", flush=True)
    sys.exit(missed)


if __name__ == "__main__":
    main()
