"""Each method as it would have stood at an earlier year, against the worst years that followed."""

import math
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl

from lgd_models.downturn import Estimate, estimate
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._years import FIT_YEARS, solid
from lgd_models.validation._finding import Finding, graded, points, untested

_BEFORE, _AFTER = 3, 3


def back_test(result: Estimate) -> list[Finding]:
    """Estimate again on the years up to a cut, and set the final value and each method against what followed.

    A portfolio's products are cut together, as some methods span them. Every series ends at the cut too.
    """
    evidence = result._evidence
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
            for method, one in then._final.values.items()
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
