"""The Rösch-Scheule fit to 25 years of counts, against adaptive quadrature under Nelder-Mead."""

import json
import math
import os
import statistics
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.integrate import quad
from scipy.optimize import minimize
from scipy.special import gammaln, log_ndtr, ndtr, ndtri

from benchmarks import timing
from benchmarks.timing import Comparison
from lgd_models import rosch_scheule

_YEARS, _OBLIGORS = 25, 5_000
_TRUE = (-2.0, 0.25, 0.2, 0.35, 0.6)
_REPEATS = 21
_ROUNDING = 1e-10


def cases(folder: Path) -> Iterator[Comparison]:
    # For both sides, as `lgd` sets it: with matrices this small, threads only wait for each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    file = folder / "synthetic_counts.csv"
    (history := _simulated()).write_csv(file)
    ours, baseline = timing.isolated(by_the_library, file), timing.isolated(by_quadrature, file)
    found, expected = json.loads(ours.output), json.loads(baseline.output)
    timing.require_same(np.allclose(found, expected, rtol=0, atol=1e-6), "their estimates")
    shortfall = _log_likelihood(expected, history) - _log_likelihood(found, history)
    timing.require_same(shortfall <= _ROUNDING, "their likelihood")
    yield Comparison(f"Rösch-Scheule with counts, {_YEARS} years", ours, baseline.seconds, target=0.01)


def by_the_library(file: str) -> float:
    """With standard errors and diagnostics, which the baseline leaves out. One fit is too short to time alone."""
    history, seconds = pl.read_csv(file), []
    for _ in range(_REPEATS):
        start = time.perf_counter()
        fit = rosch_scheule.fit(history)
        seconds.append(time.perf_counter() - start)
    print(json.dumps([getattr(fit, name) for name in rosch_scheule.PARAMETERS]))
    return statistics.median(seconds)


def by_quadrature(file: str) -> float:
    """From the moments of the data, to about the library's precision. SciPy's default gives only four digits."""
    history, start = pl.read_csv(file), time.perf_counter()
    x, rate = ndtri(history["recovery_rate"].to_numpy()), (history["defaults"] / history["obligors"]).to_numpy()
    guess = np.array([ndtri(rate.mean()), 0.2, x.mean(), x.std(), 0.3])

    def objective(parameters: NDArray[np.float64]) -> float:
        return -_log_likelihood(parameters.tolist(), history)

    best = minimize(objective, guess, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10, "maxfev": 5000})
    seconds = time.perf_counter() - start
    timing.require_same(best.success, "whether they converge")
    print(json.dumps(best.x.tolist()))
    return seconds


def _log_likelihood(parameters: Sequence[float], history: pl.DataFrame) -> float:
    """Each year's joint density of its count and its probit recovery, integrated over the default factor f."""
    gamma0, omega, beta0, b, rho = parameters
    if not (0 < omega < 1 and b > 0 and -1 < rho < 1):
        return -math.inf
    scale, spread = math.sqrt(1 - omega**2), b * math.sqrt(1 - rho**2)

    def density(f: float, good: int, bad: int, x: float, log_choices: float) -> float:
        u, z = (gamma0 + omega * f) / scale, (x - beta0 + b * rho * f) / spread
        binomial = log_choices + bad * log_ndtr(u) + good * log_ndtr(-u)
        return math.exp(binomial - (f * f + z * z) / 2) / (2 * math.pi * spread)

    total = 0.0
    for obligors, bad, recovery in history.select("obligors", "defaults", "recovery_rate").iter_rows():
        good = obligors - bad
        year = (good, bad, float(ndtri(recovery)), float(gammaln(obligors + 1) - gammaln(bad + 1) - gammaln(good + 1)))
        integral = quad(density, -8, 8, args=year)[0]
        total += math.log(integral) if integral > 0 else -math.inf
    return total


def _simulated() -> pl.DataFrame:
    (gamma0, omega, beta0, b, rho), random = _TRUE, np.random.default_rng(2008)
    f, other = random.standard_normal((2, _YEARS))
    return pl.DataFrame(
        {
            "year": range(2000, 2000 + _YEARS),
            "obligors": [_OBLIGORS] * _YEARS,
            "defaults": random.binomial(_OBLIGORS, ndtr((gamma0 + omega * f) / math.sqrt(1 - omega**2))),
            "recovery_rate": ndtr(beta0 - b * rho * f + b * math.sqrt(1 - rho**2) * other),
        }
    )
