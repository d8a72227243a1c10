"""Downturn periods, dated from an annual history (RMA 2005) or from economic indicators (Regulation 2021/930)."""

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import polars as pl

from lgd_models._annual import one_segment, solid_years
from lgd_models._errors import NotEstimableError
from lgd_models._frames import require

__all__ = ["Period", "Span", "Worst", "merged", "peak_default_rate", "peak_lag", "peak_lgd", "worst_twelve_months"]


@dataclass(frozen=True, slots=True)
class Period:
    """Whole calendar years, both ends included."""

    start_year: int
    end_year: int
    peak_year: int

    def __str__(self) -> str:
        return f"{self.start_year}-{self.end_year}"

    @property
    def span(self) -> "Span":
        return Span(date(self.start_year, 1, 1), date(self.end_year, 12, 31), date(self.peak_year, 12, 31))


@dataclass(frozen=True, slots=True)
class Span:
    """Any days, both ends included. `peak` is the last day of the worst twelve months."""

    start: date
    end: date
    peak: date
    reason: str | None = None

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise ValueError(f"a span cannot end on {self.end}, before its start on {self.start}")

    @property
    def in_whole_years(self) -> bool:
        return (self.start.month, self.start.day, self.end.month, self.end.day) == (1, 1, 12, 31)

    def __str__(self) -> str:
        if self.in_whole_years:
            return "-".join(map(str, dict.fromkeys((self.start.year, self.end.year))))
        return f"{self.start} to {self.end}"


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
    what = "default rate" if column == "default_rate" else "LGD"
    solid = solid_years(years, column, min_defaults)
    values: dict[int, float] = dict(zip(solid["year"], solid[column], strict=True))
    if not values:
        article = "an" if what == "LGD" else "a"
        raise NotEstimableError(f"no whole year has {article} {what} from {min_defaults} or more defaults")
    if max(known := years[column].drop_nulls()) - min(known) < 1e-12:
        raise NotEstimableError(f"the {what} does not vary between years, so there is no peak")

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


def peak_default_rate(
    history: pl.DataFrame, *, min_defaults: int = 5, further_peak_share: float = 0.75
) -> list[Period]:
    """The rule of `peak_lgd`, on the default rate."""
    return peak_lgd(history, column="default_rate", min_defaults=min_defaults, further_peak_share=further_peak_share)


def peak_lag(default_peak: Period, lgd_peaks: Sequence[Period]) -> int | None:
    """The years by which the nearest peak of LGD follows this peak of the default rate; negative if it came first."""
    return min((peak.peak_year - default_peak.peak_year for peak in lgd_peaks), key=abs, default=None)


@dataclass(frozen=True, slots=True, kw_only=True)
class Worst:
    span: Span
    value: float
    mean: float
    years_searched: float
    """Less than was asked for, where the series is shorter."""


def worst_twelve_months(
    figures: pl.DataFrame, *, worse: Literal["low", "high"], years: int = 20, lasting_share: float = 0.75
) -> Worst:
    """The worst row of `indicators.twelve_months` within its last `years`.

    The stress lasts, and the span grows, through each adjoining twelve months that lie `lasting_share` as far from the
    mean. Raises `NotEstimableError` when the figures do not vary.
    """
    require(figures, ["date", "value"], "figures")
    if worse not in ("low", "high"):
        raise ValueError(f'worse must be "low" or "high"; got {worse!r}')
    sign = 1 if worse == "high" else -1
    stress = {_month(day): sign * value for day, value in figures.select("date", "value").drop_nulls().iter_rows()}
    last = max(stress, default=0)
    stress = {month: stress[month] for month in sorted(stress) if month - 12 >= last - 12 * years}
    if not stress or max(stress.values()) - min(stress.values()) < 1e-12:
        raise NotEstimableError("the indicator does not vary")
    mean, peak = statistics.fmean(stress.values()), max(stress, key=stress.__getitem__)
    lasting = {month for month, value in stress.items() if value - mean >= lasting_share * (stress[peak] - mean)}
    first = final = peak
    while first - 12 in lasting:
        first -= 12
    while final + 12 in lasting:
        final += 12
    return Worst(
        span=Span(_last_day(first - 12) + timedelta(1), _last_day(final), _last_day(peak)),
        value=sign * stress[peak],
        mean=sign * mean,
        years_searched=(last - min(stress) + 12) / 12,
    )


def merged(spans: Iterable[Span], *, months: int = 6) -> list[Span]:
    """Spans with at most so many months between them become one, with the first one's peak and all their reasons."""
    found: list[Span] = []
    for span in sorted(spans, key=lambda span: (span.start, span.end, span.reason or "")):
        if found and _month(span.start) - _month(found[-1].end) - 1 <= months:
            first = found.pop()
            reasons = "; ".join(filter(None, (first.reason, span.reason))) or None
            span = Span(first.start, max(first.end, span.end), first.peak, reasons)
        found.append(span)
    return found


def _month(day: date) -> int:
    return 12 * day.year + day.month - 1


def _last_day(month: int) -> date:
    return date((month + 1) // 12, (month + 1) % 12 + 1, 1) - timedelta(1)
