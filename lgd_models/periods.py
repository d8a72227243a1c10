"""Downturn periods, dated from an annual history (RMA 2005)."""

import statistics
from dataclasses import dataclass

import polars as pl

from lgd_models._annual import one_segment
from lgd_models._errors import NotEstimableError
from lgd_models._frames import require

__all__ = ["Period", "peak_lgd"]


@dataclass(frozen=True, slots=True)
class Period:
    """Whole calendar years, both ends included."""

    start_year: int
    end_year: int
    peak_year: int

    def __str__(self) -> str:
        return f"{self.start_year}-{self.end_year}"


def peak_lgd(
    history: pl.DataFrame, *, column: str = "lgd", min_defaults: int = 5, further_peak_share: float = 0.75
) -> list[Period]:
    """Each peak year of `column` with the year either side, in order of time. Overlapping periods merge.

    A part year, or one known to have under `min_defaults` defaults, cannot be a peak and does not enter the mean.
    Beside the highest year, a local maximum is a peak if it is `further_peak_share` as far above the mean.

    Raises `NotEstimableError` when no year can be a peak.
    """
    years = one_segment(history)
    require(years, [column], "the history")
    years = years.drop_nulls(column)
    enough = pl.coalesce(pl.col("defaults") >= min_defaults, pl.col("default_rate") > 0, pl.lit(True))
    eligible = years.filter(~pl.col("part_year"), enough)
    values: dict[int, float] = dict(eligible.select("year", column).iter_rows())
    if not values:
        raise NotEstimableError(f"no whole year has an LGD from {min_defaults} or more defaults")
    if max(years[column]) - min(years[column]) < 1e-12:
        raise NotEstimableError("the LGD does not vary between years, so there is no peak")

    mean, highest = statistics.fmean(values.values()), max(values.values())
    threshold = min(highest, mean + further_peak_share * (highest - mean))
    found: list[Period] = []
    for year, value in values.items():
        if value < threshold or any(values.get(year + side, value) > value for side in (-1, 1)):
            continue
        if found and found[-1].end_year >= year - 1:
            earlier = found.pop()
            peak = year if value > values[earlier.peak_year] else earlier.peak_year
            found.append(Period(earlier.start_year, year + 1, peak))
        else:
            found.append(Period(year - 1, year + 1, year))
    return found
