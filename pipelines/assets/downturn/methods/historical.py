"""The methods that read the history itself."""

from lgd_models import NotEstimableError, covariance, observed, portfolio
from lgd_models.periods import Period, Span
from pipelines.assets.downturn import periods
from pipelines.assets.downturn.dependence import FEWEST_YEARS
from pipelines.assets.downturn.fits import too_thin
from pipelines.assets.downturn.methods.evidence import Estimate, Evidence
from pipelines.assets.notes import joined

_NEARLY_ALL = 0.9


def in_worst_period(evidence: Evidence) -> Estimate:
    years, rule = evidence.measured, periods.rule_used(evidence.settings, evidence.segment)
    spans = [
        Span(*days) for days in evidence.periods.filter("used").select("start_date", "end_date", "peak_date").rows()
    ]
    if not spans:
        raise NotEstimableError(periods.why_none(evidence.settings, rule, years))
    found, missed = [], []
    for span in spans:
        try:
            found.append((span, observed.impact(years, span, evidence.facilities)))
        except NotEstimableError as error:
            missed.append(str(error))
    if not found:
        raise NotEstimableError(joined(*missed))
    # A peak's period is dated from the history itself, which then cannot have missed it.
    partly = (one for one in found if one[1].covered < _NEARLY_ALL and not rule.startswith("peak"))
    missed += [f"the history covers only {impact.covered:.0%} of {span}" for span, impact in partly]
    span, worst = max(found, key=lambda one: one[1].lgd)
    return Estimate(
        worst.lgd,
        joined(
            f"{span}{f' ({rule})' * (rule != 'peak_lgd')}"
            + (f", {worst.defaults:,.0f} defaults" if worst.defaults else ""),
            worst.approximate and "years count by their days in the period",
            *missed,
        ),
        f"{span} is the whole history, not a downturn in it" if worst.whole_history else None,
        periods_missed=len(missed),
    )


def with_covariance(evidence: Evidence) -> Estimate:
    years = evidence.measured
    note = "this is the mean weighted by default rate, and no stress"
    return Estimate(covariance.estimate(years).downturn_lgd, note, too_thin(years, FEWEST_YEARS))


def at_quantile(evidence: Evidence) -> Estimate:
    steps = evidence.quantile
    if steps["downturn_lgd"] is None:
        raise NotEstimableError(steps["note"])
    raised = f", raised to that of {steps['raised_by']}" if steps["raised_by"] else ""
    note = joined(f"the {steps['quantile']:.1%} quantile{raised}", steps["usable"] and steps["note"])
    return Estimate(steps["downturn_lgd"], note, None if steps["usable"] else steps["note"])


def _portfolio_period(evidence: Evidence) -> tuple[Period, str]:
    whole = evidence.portfolio
    if whole["dlgd1"] is None:
        raise NotEstimableError(whole["note"])
    period = Period(whole["start_date"].year, whole["end_date"].year, whole["start_date"].year + 1)
    return period, f"the portfolio's downturn is {period}"


def grossed_up(evidence: Evidence) -> Estimate:
    _, note = _portfolio_period(evidence)
    whole = evidence.portfolio
    return Estimate(portfolio.gross_up(evidence.long_run_lgd, whole["dlgd1"], whole["dlgd2"]), note)


def in_portfolio_period(evidence: Evidence) -> Estimate:
    period, note = _portfolio_period(evidence)
    value = portfolio.observed(evidence.years, period, evidence.long_run_lgd)
    try:
        observed.impact(evidence.years, period.span)
    except NotEstimableError as error:
        return Estimate(value, note, str(error))
    return Estimate(value, note)
