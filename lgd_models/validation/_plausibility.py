"""Whether the models' residuals are normal, and how the result stands beside outside figures."""

from collections.abc import Iterator

from lgd_models import dependence
from lgd_models._errors import NotEstimableError
from lgd_models.downturn import Estimate
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._years import FEWEST_YEARS, FIT_YEARS, solid
from lgd_models.validation._finding import Finding, graded, points, untested


def plausibility(result: Estimate, *, public_uplift: float | None = None) -> list[Finding]:
    """`public_uplift` is that of the product whose history was the estimate's `public_history`."""
    return [*_normality(result._evidence), *_against_foundation(result), *_against_public(result, public_uplift)]


def _normality(evidence: Evidence) -> Iterator[Finding]:
    level = evidence.rules.significance
    for model, attempt in (("rosch_scheule", evidence.through_the_cycle), ("frye", evidence.one_factor)):
        test = f"normality_{model}"
        if attempt.fit is None or (p_value := attempt.fit.normality_p_value) is None:
            yield untested(test, attempt.note or "the fit leaves no residuals", model)
            continue
        few = len(attempt.fit.years) < FIT_YEARS
        verdict = "are not normal" if p_value < level else "are too few to judge" if few else "may well be normal"
        note = f"The residual recoveries of {model} {verdict}; p = {p_value:.2g}."
        yield Finding(test, graded(warns=p_value < level or few), note, p_value, level, model)


def _against_foundation(result: Estimate) -> Iterator[Finding]:
    terms, value = result._evidence.terms, result.downturn_lgd
    if (foundation := terms.foundation_lgd) is None or value is None:
        return
    side = "below" if value < foundation else "above"
    note = f"The final value is {points(value - foundation)} {side} the foundation LGD for {terms.class_used}"
    if not terms.asset_class:
        yield Finding("foundation_lgd", "open", f"{note}, which is assumed: set asset_class.", value, foundation)
    else:
        yield Finding("foundation_lgd", graded(warns=value < foundation), f"{note}.", value, foundation)


def _against_public(result: Estimate, public_uplift: float | None) -> Iterator[Finding]:
    evidence = result._evidence
    if (public_years := evidence.public_history) is None or public_years.is_empty():
        yield untested("public_series", "set public_product, and add its series", applies=public_years is not None)
        return
    name = evidence.public_name
    both = (
        solid(evidence.years)
        .select("year", "lgd")
        .join(public_years.select("year", "relative_lgd"), on="year")
        .drop_nulls()
    )
    try:
        if both.height < FEWEST_YEARS:
            raise NotEstimableError(f"needs {FEWEST_YEARS} years in common with {name}, has {both.height}")
        d = dependence.somers_d(both["relative_lgd"], both["lgd"])
        way = "with" if d > 0 else "against"
        note = f"Over {both.height} years, LGD moves {way} the relative LGD of {name}: Somers' D is {d:.2f}."
        yield Finding("public_series", graded(warns=d <= 0), note, d, 0)
    except NotEstimableError as error:
        yield untested("public_series", error)
    if result.uplift is not None and public_uplift is not None:
        note = f"The uplift is {points(result.uplift)}; the default rates of {name} give {points(public_uplift)}."
        yield Finding("public_uplift", graded(warns=result.uplift < public_uplift), note, result.uplift, public_uplift)
