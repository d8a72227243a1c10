"""What the early years would have given, against the worst years that followed."""

import math
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl
from scipy.special import ndtr, ndtri

from lgd_models import credibility
from lgd_models._annual import whole_years
from lgd_models._errors import NotEstimableError
from lgd_models.downturn import Estimate, estimate
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._years import FIT_YEARS, solid
from lgd_models.validation._finding import Finding, Status, graded, points, tried, untested

_BEFORE, _AFTER = 3, 3
# A factor beyond one deviation makes a bad year.
_BAD_YEAR = 1


def back_test(result: Estimate) -> list[Finding]:
    """Estimate again on the years up to a cut, and set that against what followed, as the result's edition does."""
    evidence = result._evidence
    if not evidence.edition.discriminates:
        return _of_each_method(evidence)
    return [tried("back_test", partial(_conditional, evidence))]


def _conditional(evidence: Evidence) -> Finding:
    """Were the LGDs of the two later years of highest default rate higher than `credibility` expects at such rates?"""
    years, level = whole_years(evidence.years, "lgd", "default_rate"), evidence.rules.significance
    if (cut := _cut(years["year"].to_list())) is None:
        raise NotEstimableError(
            f"needs {_BEFORE + _AFTER} whole years with an LGD and a default rate, has {years.height}"
        )
    worst = years.filter(pl.col("year") > cut).sort("default_rate", "year").tail(2).sort("year")
    later = credibility.fit(evidence.years.filter(pl.col("year") <= cut)).predictive(worst)
    if later.height < worst.height:
        raise NotEstimableError(f"the years after {cut} have too few defaults")
    statistic = float(ndtri(later["probability"].clip(1e-12, 1 - 1e-12).to_numpy()).sum() / math.sqrt(2))
    p_value, was_bad = float(ndtr(-statistic)), (later["factor"] > _BAD_YEAR).any()
    status: Status = "fail" if p_value < level else "pass" if was_bad else "open"
    outcome = {
        "fail": "were higher than such default rates lead it to expect",
        "pass": "were no higher than such default rates lead it to expect",
        "open": "show nothing against it, but neither year was a downturn",
    }
    shown = " and ".join(f"{year} ({lgd:.1%})" for year, lgd in later.select("year", "lgd").iter_rows())
    note = f"With credibility fitted on the years to {cut}, the LGDs of {shown} {outcome[status]}; p = {p_value:.2g}."
    return Finding("back_test", status, note, p_value, level, statistic=statistic)


def _of_each_method(evidence: Evidence) -> list[Finding]:
    """The final value and each method, against the two highest later LGDs.

    A portfolio's products are cut together, as some methods span them. Every series ends at the cut too.
    """
    years = solid(evidence.years).drop_nulls("lgd")
    cut = _cut(evidence.portfolio.solid_years)
    after = years.filter(pl.col("year") > (cut or 0))
    if not cut or after.height < _AFTER or years.height - after.height < _BEFORE:
        return [untested("back_test", f"needs {_BEFORE} solid years of LGD before a cut, and {_AFTER} after it")]
    then, against = _as_of(evidence, cut), partial(_against, after.sort("lgd", "year").tail(2), cut)
    final = then.downturn_lgd
    return [
        *([] if final is None else [against(final, None, f"the final value, by {then.binding_rule},")]),
        *(
            against(one.downturn_lgd, method, method if one.usable else f"{method}, though not usable then,")
            for method, one in then._final.values.every.items()
            if one.downturn_lgd is not None
        ),
    ]


def _cut(years: list[int]) -> int | None:
    """The last year that is known: the middle one, or the tenth if that is later and leaves enough."""
    if len(years) < _BEFORE + _AFTER:
        return None
    half = len(years) // 2
    return years[(max(half, FIT_YEARS) if len(years) >= FIT_YEARS + _AFTER else half) - 1]


def _as_of(evidence: Evidence, cut: int) -> Estimate:
    """Today's scenarios were not known then, and an override is no estimate."""
    day, known = date(cut, 12, 31), pl.col("year") <= cut
    return estimate(
        evidence.years.filter(known),
        regime=evidence.regime,
        edition=evidence.edition.number,
        confidence=evidence.confidence,
        terms=replace(evidence.terms, override=None),
        facilities=None if evidence.facilities is None else evidence.facilities.filter(known),
        indicators=[indicator.until(day) for indicator in evidence.indicators],
        drivers=[driver.until(day) for driver in evidence.drivers],
        portfolio=evidence.portfolio.until(cut),
        public_history=None if evidence.public_history is None else evidence.public_history.filter(known),
        anchor=evidence.anchor,
    )


def _against(worst: pl.DataFrame, cut: int, value: float, method: str | None, title: str) -> Finding:
    """Falling short fails unless the chance in those years' own means can explain it."""
    outcome = math.fsum(worst["lgd"]) / worst.height
    noise = math.sqrt(math.fsum((worst["lgd_std"] ** 2 / worst["defaults"]).fill_null(0))) / worst.height
    margin, years = value - outcome, " and ".join(map(str, worst["year"].sort()))
    return Finding(
        f"back_test_{method}" if method else "back_test",
        graded(fails=margin < -2 * noise - 1e-9, warns=margin < -1e-9),
        f"On the years to {cut}, {title} gave {value:.1%}: {points(margin)} {'below' if margin < 0 else 'above'} "
        f"the mean of the two worst years that followed, {years}.",
        margin,
        -2 * noise or 0.0,
        method,
    )
