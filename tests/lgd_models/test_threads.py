"""Polars shares out a long column among its threads, so only a large segment shows a sum that depends on them."""

import os
import subprocess
import sys

FIGURES = """
import numpy as np, polars as pl
from lgd_models import downturn, prediction

random, count = np.random.default_rng(0), 1_000_000
days = pl.Series(random.integers(14610, 18262, count)).cast(pl.Date)
cases = pl.DataFrame({"default_date": days, "ead": 1.0, "lgd": random.random(count) ** 3})
cases = cases.with_columns(grade=pl.Series(list("ABCD")).gather(random.integers(4, size=count)))
years = pl.DataFrame({"year": range(2010, 2020), "default_rate": np.linspace(0.01, 0.03, 10), "lgd": 0.25})
print(downturn.estimate(years, facilities=cases, edition=1).grades["long_run_lgd"].to_list())
found = prediction.compare(cases, pool="grade")
print(found.scores.row(0), found.coefficients.rows())
"""


def test_a_large_segments_grades_and_predictions_keep_every_digit():
    def figures(threads):
        environment = os.environ | {"POLARS_MAX_THREADS": threads}
        return subprocess.check_output([sys.executable, "-c", FIGURES], env=environment, text=True).splitlines()

    alone = figures("1")
    assert alone[0].count("0.2") == 4
    assert figures("3") == alone
