"""Simulated GDP in the layouts of FRED and the World Bank, and a scenario in the Federal Reserve's."""

import numpy as np

from pipelines.demo.economy import QUARTERS, YEARS, Floats, by_quarter
from pipelines.demo.file_forms import NOTICE, fred_rows, rows_as_csv, world_bank_csv

# Quarterly growth at a yearly rate, and unemployment, in per cent.
_RECESSION = [(-6, 6), (-7, 7.5), (-4, 9), (-3, 9.5), (-1, 10), (0, 10), (1, 9.5), (3, 9), (4, 8.5), (4, 8)]


def files(random: np.random.Generator, factor: Floats) -> dict[str, bytes]:
    def gdp(trend: float, swing: float) -> list[float]:
        # Output turns down half a year before defaults rise, and has shocks of its own.
        ahead = np.append(by_quarter(factor)[2:], [0, 0]) + by_quarter(random.standard_normal(YEARS.size))
        return [float(level) for level in (1000 * np.exp(np.cumsum(trend - swing * ahead) / 4)).round(1)]

    periods = [f"{year}Q{quarter} [{year}Q{quarter}]" for year, quarter in QUARTERS]
    scenario = [
        ("Synthetic recession", f"{YEARS[-1] + 1 + at // 4} Q{at % 4 + 1}", *values)
        for at, values in enumerate(_RECESSION)
    ]
    return {
        "synthetic_fred_gdp.csv": rows_as_csv(fred_rows({"GDPC1": gdp(0.02, 0.015)})),
        "synthetic_world_bank_gdp.csv": world_bank_csv("NYGDPMKTPSAKN", periods, gdp(0.03, 0.025)),
        "synthetic_scenario.csv": rows_as_csv(
            [(NOTICE,), ("Scenario Name", "Date", "Real GDP growth", "Unemployment rate"), *scenario]
        ),
    }
