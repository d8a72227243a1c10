"""Indicators, the periods that they date, and the LGD observed in any span."""

from datetime import date

import polars as pl
import pytest

from lgd_models import NotEstimableError, indicators, observed, periods, portfolio
from lgd_models.periods import Period, Span


def series(values, every="1q", start=date(2000, 1, 1)):
    days = pl.date_range(start, date(2200, 1, 1), every, eager=True)[: len(values)]
    return pl.DataFrame({"date": days, "value": values}, strict=False)


@pytest.mark.parametrize(("measure", "expected"), [("level", 110), ("growth", 0.1), ("change", 10)])
@pytest.mark.parametrize(("every", "count"), [("1mo", 12), ("1q", 4), ("6mo", 2), ("1y", 1)])
def test_twelve_months_at_any_frequency(measure, expected, every, count):
    found = indicators.twelve_months(series([100] * count + [110] * count, every), measure)
    assert found.row(-1) == (date(2001, 12, 31), pytest.approx(expected))


def test_a_gap_gives_no_figure_and_a_lag_takes_the_year_to_june():
    figures = indicators.twelve_months(series([1, 2, 3, 4, 5, 6, None, 8, 9, 10, 11]))
    assert figures["value"].to_list() == [2.5, 3.5, 4.5, 9.5]
    assert indicators.by_year(figures).rows() == [(2000, date(2000, 12, 31), 2.5)]
    assert indicators.by_year(figures, 6).rows() == [(2001, date(2001, 6, 30), 4.5)]
    yearly = indicators.twelve_months(series([1, 2], "1y"))
    assert indicators.by_year(yearly, 6).select("year", "value").rows() == [(2001, 1), (2002, 2)]


def test_the_worst_twelve_months_start_at_any_time_and_within_the_years_searched():
    values = [20] * 4 + [5] * 90 + [9] * 4 + [5] * 10
    figures = indicators.twelve_months(series(values))
    worst = periods.worst_twelve_months(figures, worse="high")
    assert (worst.span, worst.value) == (Span(date(2023, 7, 1), date(2024, 6, 30), date(2024, 6, 30)), 9)
    assert worst.years_searched == 20
    assert str(periods.worst_twelve_months(figures, worse="high", years=30).span) == "2000"


def test_a_stress_that_lasts_lengthens_the_period():
    figures = indicators.twelve_months(series([3, 3, -2.5, -3, 0, 3, 3, 3], "1y"))
    assert str(periods.worst_twelve_months(figures, worse="low").span) == "2002-2003"
    assert str(periods.worst_twelve_months(figures, worse="low", lasting_share=1).span) == "2003"


def test_close_periods_merge():
    first, second = Period(2008, 2008, 2008).span, Span(date(2009, 7, 1), date(2010, 6, 30), date(2010, 6, 30), "jobs")
    assert periods.merged([second, first]) == [Span(first.start, second.end, first.peak, "jobs")]
    assert periods.merged([second, first], months=5) == [first, second]


def test_the_lag_between_the_peaks():
    table = pl.DataFrame(
        {"year": range(5), "default_rate": [0.01, 0.05, 0.01, 0.01, 0.01], "lgd": [0.2, 0.2, 0.3, 0.6, 0.2]}
    )
    [peak] = periods.peak_default_rate(table)
    assert (peak.peak_year, periods.peak_lag(peak, periods.peak_lgd(table)), periods.peak_lag(peak, [])) == (1, 2, None)


HISTORY = pl.DataFrame({"year": [2001, 2002, 2003], "defaults": [20, 40, 20], "lgd": [0.2, 0.5, 0.3]})


def test_a_span_takes_dated_defaults_exactly_and_years_by_their_days():
    span = Span(date(2001, 10, 20), date(2002, 12, 31), date(2002, 12, 31))
    found = observed.impact(HISTORY, span)
    assert (found.lgd, found.defaults, found.approximate) == (pytest.approx((4 * 0.2 + 40 * 0.5) / 44), 44, True)
    dated = pl.DataFrame({"default_date": [date(2001, 10, 19), date(2001, 10, 20), span.end], "lgd": [0.0, 0.2, 0.6]})
    assert observed.impact(HISTORY, span, dated, min_defaults=2).lgd == pytest.approx(0.4)
    with pytest.raises(NotEstimableError, match="fewer than 10 defaults"):
        observed.impact(HISTORY, span, dated)
    with pytest.raises(NotEstimableError, match="does not cover"):
        observed.impact(HISTORY, Span(date(1996, 4, 1), date(2001, 9, 30), date(1997, 9, 30)))
    assert observed.impact(HISTORY, Period(2003, 2006, 2003).span).covered == pytest.approx(365 / 1461)


def test_a_product_in_its_portfolios_downturn_is_at_least_its_long_run():
    assert portfolio.observed(HISTORY, Period(2002, 2004, 2003), 0.375) == pytest.approx(26 / 60)
    assert portfolio.observed(HISTORY, Period(1999, 2001, 2000), 0.375) == 0.375
