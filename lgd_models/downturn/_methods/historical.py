"""The methods that read the history itself."""

from lgd_models import covariance, observed, portfolio
from lgd_models._errors import NotEstimableError
from lgd_models.downturn import _periods
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._methods.value import Value
from lgd_models.downturn._portfolio import Portfolio
from lgd_models.downturn._years import FEWEST_YEARS, too_thin
from lgd_models.notes import joined
from lgd_models.periods import Period

_NEARLY_ALL = 0.9


def in_worst_period(evidence: Evidence) -> Value:
    years, rule, found, missed = evidence.measured, evidence.dated_by, [], []
    for span in _periods.spans(evidence.segment or evidence, rule):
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
    return Value(
        worst.lgd,
        joined(
            f"{span}{f' ({rule})' * (rule != 'peak_lgd')}"
            + (f", {worst.defaults:,.0f} defaults" if worst.defaults else ""),
            worst.approximate and "years count by their days in the period",
            *missed,
        ),
        f"{span} is the whole history, not a downturn in it" if worst.whole_history else None,
        periods_missed=len(missed),
        std_error=worst.std_error,
    )


def with_covariance(evidence: Evidence) -> Value:
    years = evidence.measured
    note = "this is the mean weighted by default rate, and no stress"
    return Value(covariance.estimate(years).downturn_lgd, note, too_thin(years, FEWEST_YEARS))


def at_quantile(evidence: Evidence) -> Value:
    among = Portfolio(evidence.years, evidence.rules) if evidence.segment else evidence.portfolio
    steps = among.quantiles[evidence.product]
    if steps["downturn_lgd"] is None:
        raise NotEstimableError(steps["note"])
    raised = f", raised to that of {steps['raised_by']}" if steps["raised_by"] else ""
    note = joined(f"the {steps['quantile']:.1%} quantile{raised}", steps["usable"] and steps["note"])
    return Value(steps["downturn_lgd"], note, None if steps["usable"] else steps["note"])


def _portfolio_period(evidence: Evidence) -> tuple[Period, str]:
    whole = evidence.portfolio.downturn
    if whole["dlgd1"] is None:
        raise NotEstimableError(whole["note"])
    period = Period(whole["start_date"].year, whole["end_date"].year, whole["start_date"].year + 1)
    return period, f"the portfolio's downturn is {period}"


def grossed_up(evidence: Evidence) -> Value:
    _, note = _portfolio_period(evidence)
    whole = evidence.portfolio.downturn
    return Value(portfolio.gross_up(evidence.long_run_lgd, whole["dlgd1"], whole["dlgd2"]), note)


def in_portfolio_period(evidence: Evidence) -> Value:
    period, note = _portfolio_period(evidence)
    value = portfolio.observed(evidence.years, period, evidence.long_run_lgd)
    try:
        observed.impact(evidence.years, period.span)
    except NotEstimableError as error:
        return Value(value, note, str(error))
    return Value(value, note)
