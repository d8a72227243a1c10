"""Whether the models' residuals are normal, and how the result stands beside outside figures."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from lgd_models import NotEstimableError, dependence
from pipelines.assets.downturn.fits import FIT_YEARS, solid
from pipelines.assets.downturn.methods.evidence import Evidence
from pipelines.assets.validation.finding import Finding, graded, points, untested

_FEWEST_YEARS = 5


def normality(evidence: Evidence) -> Iterator[Finding]:
    level = evidence.settings.downturn.significance
    for model, attempt in (("rosch_scheule", evidence.two_factor["rosch_scheule"]), ("frye", evidence.frye)):
        test = f"normality_{model}"
        if attempt.fit is None or (p_value := attempt.fit.normality_p_value) is None:
            yield untested(test, attempt.note or "the fit leaves no residuals", model)
            continue
        few = len(attempt.fit.years) < FIT_YEARS
        verdict = "are not normal" if p_value < level else "are too few to judge" if few else "may well be normal"
        note = f"The residual recoveries of {model} {verdict}; p = {p_value:.2g}."
        yield Finding(test, graded(warns=p_value < level or few), note, p_value, level, model)


def against_foundation(evidence: Evidence, final: dict[str, Any]) -> Iterator[Finding]:
    terms, value = evidence.terms, final["downturn_lgd"]
    if (foundation := terms.foundation_lgd) is None or value is None:
        return
    side = "below" if value < foundation else "above"
    note = f"The final value is {points(value - foundation)} {side} the foundation LGD for {terms.asset_class}"
    if not terms.stated:
        yield Finding("foundation_lgd", "open", f"{note}, which is assumed: set asset_class.", value, foundation)
    else:
        yield Finding("foundation_lgd", graded(warns=value < foundation), f"{note}.", value, foundation)


def against_public(
    evidence: Evidence, final: dict[str, Any], public: dict[str, Any] | None, public_years: pl.DataFrame
) -> Iterator[Finding]:
    """`public` is the final row of the segment that this one is mapped to."""
    if public is None:
        yield untested("public_series", "set public_product, and add its series")
        return
    name = f"{public['portfolio']} / {public['product']}"
    both = (
        solid(evidence.years)
        .select("year", "lgd")
        .join(public_years.select("year", "relative_lgd"), on="year")
        .drop_nulls()
    )
    try:
        if both.height < _FEWEST_YEARS:
            raise NotEstimableError(f"needs {_FEWEST_YEARS} years in common with {name}, has {both.height}")
        d = dependence.somers_d(both["relative_lgd"], both["lgd"])
        way = "with" if d > 0 else "against"
        note = f"Over {both.height} years, LGD moves {way} the relative LGD of {name}: Somers' D is {d:.2f}."
        yield Finding("public_series", graded(warns=d <= 0), note, d, 0)
    except NotEstimableError as error:
        yield untested("public_series", error)
    if final["uplift"] is not None and public["uplift"] is not None:
        note = f"The uplift is {points(final['uplift'])}; the default rates of {name} give {points(public['uplift'])}."
        yield Finding(
            "public_uplift", graded(warns=final["uplift"] < public["uplift"]), note, final["uplift"], public["uplift"]
        )
