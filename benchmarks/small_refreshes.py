"""Small refreshes: one annual table, and hundreds of short histories, against the time to import Dagster."""

import itertools
import shutil
from collections.abc import Iterator
from functools import partial
from importlib.resources import files
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
from scipy.special import ndtr

from benchmarks import timing
from benchmarks.timing import Comparison, Timed
from lgd_models import downturn, editions

_PORTFOLIOS, _PRODUCTS = 28, 12


def cases(folder: Path) -> Iterator[Comparison]:
    moodys = pl.read_csv((files("pipelines.demo") / "moodys_1982_2014.csv").read_bytes())
    for case, years, target, times in (
        ("first refresh of the Moody's table", moodys, 6, 5),
        (f"first refresh of {_PORTFOLIOS * _PRODUCTS} annual histories with counts", histories(), 40, 3),
    ):
        ours, baseline = timing.in_turns(
            partial(_first_refresh, folder / "project", years), timing.import_dagster, times
        )
        with duckdb.connect(folder / "project" / "warehouse.duckdb", read_only=True) as connection:
            found = connection.sql("FROM marts.downturn_lgd").pl()
        first = found.row(0, named=True)
        alone = downturn.estimate(years.filter(portfolio=first["portfolio"], product=first["product"]))
        same = found.height == years.n_unique(["portfolio", "product"]) and alone.downturn_lgd == first["downturn_lgd"]
        timing.require_same(same, "the final values")
        yield Comparison(case, ours, baseline.seconds, target)


def histories() -> pl.DataFrame:
    """Of 7 to 25 years, from the two-factor model."""
    random, found = np.random.default_rng(0), []
    for portfolio, product in itertools.product(range(_PORTFOLIOS), range(_PRODUCTS)):
        years, obligors = int(random.integers(7, 26)), int(10 ** random.uniform(3, 5))
        cycle, own = random.standard_normal((2, years))
        defaults = random.binomial(obligors, ndtr((-2 + 0.25 * cycle) / np.sqrt(1 - 0.25**2)))
        lgd = np.where(defaults > 0, ndtr(-0.2 + 0.3 * (0.6 * cycle + 0.8 * own)), np.nan)
        names = {"portfolio": f"synthetic_{portfolio}", "product": f"product_{product}", "obligors": obligors}
        found.append(pl.DataFrame({**names, "year": range(2025 - years, 2025), "defaults": defaults, "lgd": lgd}))
    return pl.concat(found).fill_nan(None)


def _first_refresh(project: Path, years: pl.DataFrame) -> Timed:
    shutil.rmtree(project, ignore_errors=True)
    (project / "inbox").mkdir(parents=True)
    years.write_csv(project / "inbox" / "annual_history.csv")
    (project / "lgd.toml").write_text(f"edition = {editions.NEWEST}\n")
    return timing.lgd("refresh", "--offline", "--project", project)
