"""Histories that break methods. Each gets a value from a stated fallback, or NULL with the reason."""

import numpy as np
import polars as pl
import pytest
from scipy.special import ndtr, ndtri

from warehouse.catalogue import marts

SETTINGS = """
[downturn]
regime = "{}"
indicators = ["cycle"]
drivers = ["cycle"]
given_b = 0.3
given_rho = 0.5
censor_recoveries = {options}
sampling_noise = {options}
collateral_volatility = 0.5
[indicators.cycle]
series = "cycle"
measure = "level"
worse = "low"
"""


def histories(moodys):
    year, rate, recovery = pl.col("year"), pl.col("default_rate"), pl.col("recovery_rate")
    counted = moodys.with_columns(obligors=60, defaults=(rate * 60).floor(), default_rate=None, lgd_std=0.3)
    counted = counted.with_columns(recovery_rate=pl.when(pl.col("defaults") > 0).then(recovery))
    probits = ndtri(moodys["default_rate"].to_numpy())
    yield from {
        "three_years": moodys.head(3),
        "four_years": moodys.head(4),
        "years_without_defaults": counted,
        "zero_rates": moodys.with_columns(
            pl.when(year % 2 == 0).then(name).otherwise(fill)
            for name, fill in (("default_rate", 0), ("recovery_rate", None))
        ),
        "constant_lgd": moodys.with_columns(recovery_rate=0.5),
        "constant_rate": moodys.with_columns(default_rate=0.02),
        "all_constant": moodys.with_columns(default_rate=0.02, recovery_rate=0.5),
        "zero_or_one": moodys.with_columns(recovery_rate=(recovery > 0.4).cast(pl.Float64)),
        "all_zero": moodys.with_columns(recovery_rate=0),
        "all_one": moodys.with_columns(recovery_rate=1),
        "above_one": moodys.with_columns(recovery_rate=recovery - 0.7),
        "negative": moodys.with_columns(recovery_rate=1 - recovery),
        "perfect": moodys.with_columns(recovery_rate=ndtr(-1 - 0.5 * probits)),
        "perfectly_benign": moodys.with_columns(recovery_rate=ndtr(1 + 0.5 * probits)),
        "gaps": moodys.filter(year % 3 == 0),
        "one_default": counted.with_columns(
            defaults=(year == 1990).cast(pl.Int64), recovery_rate=pl.when(year == 1990).then(0.4)
        ),
        "all_default": moodys.with_columns(default_rate=pl.when(year == 1990).then(1).otherwise(rate)),
        "tiny_rates": moodys.with_columns(default_rate=rate * 1e-6),
        "no_lgd": moodys.with_columns(recovery_rate=None),
    }.items()
    random = np.random.default_rng(0)
    for number in range(12):
        size = int(random.integers(1, 9))
        defaults = random.integers(0, 4, size) * random.choice([1, 10])
        recoveries = np.where(defaults > 0, random.choice([0, 0.25, 0.5, 1], size), np.nan)
        columns = {"product": "p", "year": 2000 + np.arange(size), "obligors": 50, "defaults": defaults, "lgd_std": 0.2}
        yield f"random_{number}", pl.DataFrame({**columns, "recovery_rate": recoveries}).fill_nan(None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("regime", "options"), [("basel", "true"), ("eba", "false")])
def test_none_crashes_or_gives_nan(trial, moodys, regime, options):
    tables = [
        table.with_columns(portfolio=pl.lit(name), product=pl.lit("residential")) for name, table in histories(moodys)
    ]
    trial.put("annual.csv", pl.concat(tables, how="diagonal_relaxed").write_csv())
    trial.put(
        "cycle.csv", "series,date,value\n" + "".join(f"cycle,{y}-12-31,{np.sin(y):.3f}\n" for y in range(1975, 2015))
    )
    trial.configure(SETTINGS.format(regime, options=options)).refresh()

    results = trial.rows("SELECT portfolio, long_run_lgd, downturn_lgd, method, note FROM marts.downturn_lgd")
    assert len(results) == len(tables)
    for name, long_run, value, method, note in results:
        assert (value >= long_run and method) if long_run is not None else (value is None and note), name
    assert {name for name, _, value, *_ in results if value is None and not name.startswith("random")} == {"no_lgd"}
    for view in marts.VIEWS:
        if numbers := [f'NOT isfinite("{column.name}")' for column in view.columns if column.type == "DOUBLE"]:
            assert not trial.value(f"SELECT count(*) FROM {view} WHERE {' OR '.join(numbers)}"), view
    for view, column in (("dependence", "roc"), ("loss_distribution", "value_at_risk"), ("capital", "k")):
        assert not trial.value(f"SELECT count(*) FROM marts.{view} WHERE {column} IS NULL AND note IS NULL")
