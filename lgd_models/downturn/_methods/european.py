"""The methods of EBA/GL/2019/03, apart from the observed impact."""

from lgd_models import eba, indicators
from lgd_models._errors import NotEstimableError
from lgd_models.downturn import _scenarios
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._fits import driver_of
from lgd_models.downturn._indicator import HOW_TO_LINK
from lgd_models.downturn._methods.value import Value
from lgd_models.notes import joined, year_list


def haircut(evidence: Evidence) -> Value:
    """On the collateral's values where the defaults have them, else in the point-in-time model."""
    try:
        return _on_collateral(evidence)
    except NotEstimableError as first:
        try:
            return _on_drivers(evidence)
        except NotEstimableError as second:
            raise NotEstimableError(joined(str(first), str(second))) from None


def _on_collateral(evidence: Evidence) -> Value:
    prices = [one for one in evidence.indicators if one.collateral_prices and one.figures.height]
    if evidence.facilities is None or not prices:
        raise NotEstimableError("there are no workouts with an indicator of collateral prices")
    # The long-run LGD already holds the usual growth in prices, so the fall counts from there.
    worst = {indicator.name: evidence.worst(indicator) for indicator in prices}
    change, name = min(((1 + own.value) / (1 + own.mean) - 1, name) for name, own in worst.items())
    found = eba.haircut(evidence.facilities, change, significance=evidence.rules.significance)
    note = f"collateral values move by {change:.1%}, as {name} did; {found.valued_share:.0%} of the defaults have one"
    return Value(found.downturn_lgd, note, std_error=found.std_error)


def _on_drivers(evidence: Evidence) -> Value:
    attempt = evidence.point_in_time
    fit = attempt.require()
    worst = [point.model.expected_lgd for point in _scenarios.points(evidence) if point.scenario == "worst"]
    if not worst or worst[0] <= fit.expected_lgd:
        raise NotEstimableError("the point-in-time model's LGD does not rise as its drivers worsen")
    slopes = fit.summary().drop_nulls(["driver", "p_value"])
    p_values = [row["p_value"] for row in slopes.iter_rows(named=True) if row["parameter"].startswith("beta")]
    significant = min(p_values, default=1) * len(fit.beta) < evidence.rules.significance
    return Value(
        worst[0],
        f"the point-in-time model's expected LGD at the worst {', '.join(map(driver_of, fit.beta))}",
        attempt.objection or (None if significant else "no driver's effect on recovery is significant"),
    )


def extrapolation(evidence: Evidence) -> Value:
    """The highest result, with its margin, among the indicators that are significant."""
    years, rules, found, reasons = evidence.measured, evidence.rules, {}, []
    for indicator in (one for one in evidence.indicators if one.figures.height):
        try:
            found[indicator.name] = eba.extrapolation(
                years,
                indicators.by_year(indicator.figures),
                evidence.worst(indicator).value,
                worse=indicator.worse,
                significance=rules.significance,
                min_defaults=rules.peak_min_defaults,
            )
        except NotEstimableError as error:
            reasons.append(f"{indicator.name}: {error}")
    if not found:
        raise NotEstimableError(joined(*reasons) or "there is no indicator: " + HOW_TO_LINK.format("indicators"))
    name, best = max(found.items(), key=lambda item: item[1].upper)
    note = f"{name} with a lag of {best.lag} year(s), p = {best.p_value:.2g}, over {year_list(best.years)}"
    return Value(best.downturn_lgd, note, interval=lambda: (best.lower, best.upper), margin=best.margin)


def fallback(evidence: Evidence) -> Value:
    return Value(eba.fallback(evidence.long_run_lgd))


def reference(evidence: Evidence) -> Value:
    years = evidence.measured
    # Amounts in different currencies give no ratio of totals.
    mixed = "mixed" in years["currency"]
    found = eba.reference(years, None if mixed else evidence.facilities)
    counts = years.filter(years["year"].is_in(found.years))["defaults"]
    defaults = f", {counts.sum():,} defaults" if counts.count() else ""
    return Value(found.downturn_lgd, joined(year_list(found.years) + defaults, mixed and "years are ranked by LGD"))
