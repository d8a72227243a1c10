"""The requirements of Circular 3.648/2013, as Sanches and Santos (2016) list them, and of Basel II, paragraph 468.

What the data can show is computed. The rest is open until evidence is recorded, which never overrules the data.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Literal, TypeAlias

import polars as pl

from lgd_models import capital, observed
from lgd_models._errors import NotEstimableError
from lgd_models.downturn import Estimate
from lgd_models.notes import year_list
from lgd_models.periods import Span
from lgd_models.validation._finding import Finding, graded, points

Judgement: TypeAlias = Literal[
    "exposure_types",
    "exposure_features",
    "downturn_covered",
    "collection_practice",
    "collection_changes",
    "collateral_realisation",
    "downturn_reflected",
    "documented_process",
    "risk_premium",
    "default_definition",
    "reference_value",
]

_CIRCULAR, _GUIDANCE = "Circular 3.648, requirement", "Basel's guidance on paragraph 468, principle"
_QUESTIONS: dict[Judgement, tuple[str, str]] = {
    "exposure_types": (f"{_CIRCULAR} 1", "each type of exposure has its own estimate"),
    "exposure_features": (f"{_CIRCULAR} 2", "the estimate allows for the exposures' particular features"),
    "downturn_covered": (f"{_CIRCULAR} 3", "the data include a time of high losses"),
    "collection_practice": (f"{_CIRCULAR} 6", "the estimate reflects how the bank collects"),
    "collection_changes": (f"{_CIRCULAR} 7", "changes in collection since the data arose are allowed for"),
    "collateral_realisation": (f"{_CIRCULAR} 8", "losses and delays in realising collateral are allowed for"),
    "downturn_reflected": ("Basel II, paragraph 468", "the value reflects a downturn"),
    "documented_process": (f"{_GUIDANCE} 1", "a rigorous, documented process finds downturns and their effect"),
    "risk_premium": (f"{_GUIDANCE} 2", "discounting holds the cost of the workout and a fitting risk premium"),
    "default_definition": ("Basel's working paper 14", "PD and LGD share one definition of default"),
}
_OF_THE_DATA = ("years_covered", "downturn_covered", "downturn_reflected")
_NO_ESTIMATE = ("us_benchmark", "eba_fallback", "covariance", "long_run_floor", "regime_floor", "override")
# With no outside dates, a year whose default rate is this many times the mean stands for a downturn.
_HIGH_DEFAULTS = 1.5
_OF_WORKOUTS = ("collection_practice", "collection_changes", "collateral_realisation", "risk_premium")
_LEAST_UPLIFT = 0.001
_ASSUMING = ("rosch_scheule_given", "collateral", "frye_jacobs")


def checklist(
    result: Estimate, recorded: Mapping[Judgement, str] | None = None, workouts: pl.DataFrame | None = None
) -> list[Finding]:
    """`recorded` is the evidence for what data cannot show. `workouts` has `discount_rate` and `rate_source`."""
    assumed = ("risk_premium",) if workouts is not None and "assumed" in workouts["rate_source"] else ()
    found = []
    for one in _findings(result, recorded or {}, workouts):
        lacks_data = one.status in ("fail", "open") and one.test in (*_OF_THE_DATA, *assumed)
        status = "open" if lacks_data and result._evidence.edition.discriminates else one.status
        found.append(replace(one, status=status, kind="checklist", lacks_data=lacks_data))
    return found


def _findings(result: Estimate, recorded: Mapping[Judgement, str], workouts: pl.DataFrame | None) -> Iterator[Finding]:
    evidence = result._evidence
    years = evidence.years.filter(~pl.col("part_year")).drop_nulls("lgd")
    needed = 5 if evidence.terms.class_used in capital.RETAIL else 7
    held = f"{years.height} whole year(s) of LGD" + f" ({year_list(years['year'])})" * bool(years.height)
    note = f"{_CIRCULAR} 3, a whole cycle: there are {held}, and {evidence.terms.class_used} needs {needed}."
    broken = years.height and years["year"][-1] - years["year"][0] >= 2 * years.height
    status = graded(fails=years.height < needed, warns=broken)
    yield Finding(
        "years_covered", status, note + " They are too scattered to show one." * bool(broken), years.height, needed
    )
    yield _not_below(result)
    yield _dependence(result)
    yield from _reference(result, recorded.get("reference_value"))
    computed = {
        "downturn_covered": (covered := _downturn(result, years, needed)),
        "downturn_reflected": _reflected(result, has_downturn=bool(covered and covered[0])),
        "risk_premium": _premium(workouts),
    }
    for item, (source, question) in _QUESTIONS.items():
        if verdict := computed.get(item):
            yield Finding(item, graded(fails=not verdict[0]), f"{source}: {verdict[1]}.")
        elif item in recorded:
            yield Finding(item, "pass", f"{source}: {question}. Recorded evidence, not checked: {recorded[item]}")
        else:
            yield Finding(
                item,
                "open",
                f"{source}: record evidence that {question}.",
                applies=not evidence.anchor or item not in _OF_WORKOUTS,
            )


def _reference(result: Estimate, explanation: str | None) -> Iterator[Finding]:
    value, reference = result.downturn_lgd, result._final.reference_value
    if value is None or reference is None:
        return
    below = value < reference - 1e-9
    note = (
        f"EBA/GL/2019/03, paragraph 37: the final value is {points(value - reference)} {'below' if below else 'above'} "
        f"the reference value, {reference:.1%}."
    )
    if below:
        note += (
            f" Recorded explanation, not checked: {explanation}"
            if explanation
            else " Explain that, as evidence for reference_value."
        )
    yield Finding("reference_value", graded(fails=below and not explanation), note, value, reference)


def _not_below(result: Estimate) -> Finding:
    source = f"{_CIRCULAR} 4, and Basel II, paragraph 468"
    value, long_run = result.downturn_lgd, result.long_run_lgd
    if value is None or long_run is None or result._evidence.is_placeholder:
        return Finding(
            "not_below_long_run", "open", f"{source}: there is no long-run average to compare with.", applies=False
        )
    note = f"{source}: the final value is {points(value - long_run)} above the long-run average."
    return Finding("not_below_long_run", graded(fails=value < long_run), note, value, long_run)


def _dependence(result: Estimate) -> Finding:
    """Caution is due where default rate and LGD correlate, and also where it cannot be shown that they do not."""
    test, source, uplift = "dependence_allowed_for", f"{_CIRCULAR} 5", result.uplift
    tau, p_value = result.dependence.select("kendall_tau", "kendall_p_value").row(0)
    if uplift is None or result._evidence.is_placeholder:
        return Finding(test, "open", f"{source}: there is no long-run average to compare with.", applies=False)
    significant = tau is not None and p_value < result._evidence.rules.significance
    if significant and tau > 0:
        return Finding(test, "pass", f"{source}: recoveries are significantly higher in bad years.", uplift, 0)
    state = "LGD rises with the default rate" if significant else "a rise of LGD with the default rate is not ruled out"
    none, unfounded = uplift < _LEAST_UPLIFT, result.binding_rule in _NO_ESTIMATE
    answer = "there is no uplift" if none else f"the uplift is {points(uplift)}" + ", which no estimate set" * unfounded
    return Finding(test, graded(fails=none, warns=unfounded), f"{source}: {state}, and {answer}.", uplift, 0)


def _downturn(result: Estimate, years: pl.DataFrame, needed: int) -> tuple[bool, str] | None:
    """A history's own worst years prove nothing, since every history has them, and nor do dates typed in."""
    if years.is_empty():
        return False, "there are no yearly LGDs, so none from a downturn"
    evidence, dated = result._evidence, result.periods.filter(pl.col("method").is_in(["macro", "public_product"]))
    for rule, *days in dated.select("method", "start_date", "end_date", "peak_date").iter_rows():
        try:
            observed.impact(evidence.years, span := Span(*days), evidence.facilities)
        except NotEstimableError:
            continue
        return True, f"the history has losses from {span}, a downturn by the {rule} rule"
    if dated.height:
        return False, "the history has too few losses from any downturn in marts.downturn_periods"
    if years.height < needed:
        return False, "the history is too short to tell a downturn from its other years"
    rated = years.drop_nulls("default_rate").select(
        "year", times=pl.col("default_rate") / pl.col("default_rate").mean()
    )
    for year, times in rated.filter(pl.col("times").fill_nan(0) >= _HIGH_DEFAULTS).sort("times").tail(1).iter_rows():
        return True, f"the default rate of {year} was {times:.1f} times the mean"
    return None


def _reflected(result: Estimate, *, has_downturn: bool) -> tuple[bool, str] | None:
    if result.downturn_lgd is None or result._evidence.is_placeholder:
        return False, "there is no value, or only one that rests on a placeholder"
    estimated = result.binding_rule not in (*_NO_ESTIMATE, *_ASSUMING) and (result.uplift or 0) >= _LEAST_UPLIFT
    if estimated and has_downturn and result._evidence.basis not in ("anchored", "collateral_proxy"):
        return True, f"{result.method} estimates it from a history that holds a downturn"
    return None


def _premium(cases: pl.DataFrame | None) -> tuple[bool, str] | None:
    if cases is not None and (assumed := cases.filter(rate_source="assumed").height):
        return False, f"{assumed:,} default(s) are discounted at an assumed rate"
    if cases is not None and cases.height and not (cases["discount_rate"] > 0).any():
        return False, "the cash flows are not discounted"
    return None
