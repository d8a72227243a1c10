"""How far the chosen method moves when its data or choices do."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import TypeAlias

import polars as pl

from lgd_models import NotEstimableError, history
from pipelines.assets.downturn import dependence, fits, periods
from pipelines.assets.downturn.methods import METHODS
from pipelines.assets.downturn.methods.evidence import Evidence
from pipelines.assets.history import segments
from pipelines.assets.validation.finding import Finding, graded, points, untested
from pipelines.assets.workouts.shard_tasks import RATE_SHIFTS
from pipelines.settings.downturn import Method

_Variant: TypeAlias = tuple[pl.DataFrame, pl.LazyFrame | None]
"""The years, and a workout segment's defaults, of which only one variant at a time is in memory."""
# These stand on figures that are fitted once for the whole run.
_NOT_REPEATED = ("portfolio_gross_up", "portfolio_observed", "haircut")
_READ = ("year", "default_date", "ead", "lgd", "collateral_value")


def findings(evidence: Evidence, method: Method | None) -> Iterator[Finding]:
    years, cases = evidence.years, evidence.facilities
    evidence = replace(evidence, facilities=None if cases is None else cases.select(_READ))
    measured = years.drop_nulls("lgd")
    if method is None or measured.is_empty():
        return
    third = max(measured.height // 3, 1)
    extremes = {
        year
        for column in ("lgd", "default_rate")
        for ranked in [measured.drop_nulls(column).sort(column, "year")["year"]]
        for year in (*ranked.head(1), *ranked.tail(2))
    }
    year = pl.col("year")
    clipping: dict[str, _Variant] = {
        "yearly LGDs held within 1% to 99%": (years.with_columns(pl.col("lgd").clip(0.01, 0.99)), _lazy(evidence))
    }
    tests = {
        "window": {
            f"the years to {measured['year'][third - 1]} left out": _only(evidence, year > measured["year"][third - 1]),
            f"the years from {measured['year'][-third]} left out": _only(evidence, year < measured["year"][-third]),
        },
        "one_year": {f"{out} left out": _only(evidence, year != out) for out in sorted(extremes)},
        "clipping": clipping,
    }
    if cases is not None:
        clipping["each default's LGD capped at 1"] = _with_lgd(years, cases, pl.col("lgd").clip(upper_bound=1))
        clipping["no floor at zero on each default's LGD"] = _with_lgd(years, cases, pl.col("lgd_raw"))
        tests["discount_rate"] = {
            f"the discount rate {points(shift)} {name}": _with_lgd(years, cases, pl.col(f"lgd_rate_{name}"))
            for name, shift in RATE_SHIFTS.items()
        }
    base = None if method in _NOT_REPEATED else _rerun(evidence, method, years, evidence.facilities)
    for name, variants in tests.items():
        if base is None:
            yield untested(f"sensitivity_{name}", f"{method} cannot be repeated for one segment on its own")
        else:
            yield _largest(f"sensitivity_{name}", evidence, method, base, variants)


def _only(evidence: Evidence, kept: pl.Expr) -> _Variant:
    cases = _lazy(evidence)
    return evidence.years.filter(kept), None if cases is None else cases.filter(kept)


def _lazy(evidence: Evidence) -> pl.LazyFrame | None:
    return None if evidence.facilities is None else evidence.facilities.lazy()


def _with_lgd(years: pl.DataFrame, cases: pl.DataFrame, lgd: pl.Expr) -> _Variant:
    cases = cases.with_columns(lgd=lgd).select(_READ)
    means = cases.group_by(pl.col("year").cast(pl.Int64)).agg(pl.col("lgd").sort().mean())
    return years.drop("lgd").join(means, on="year", how="left", maintain_order="left"), cases.lazy()


def _largest(test: str, evidence: Evidence, method: Method, base: float, variants: Mapping[str, _Variant]) -> Finding:
    def value(years: pl.DataFrame, chosen: pl.LazyFrame | None) -> float | None:
        cases = None if chosen is None else chosen.collect()
        same_cases = cases is None or evidence.facilities is None or cases["lgd"].equals(evidence.facilities["lgd"])
        return (
            base
            if same_cases and years["lgd"].equals(evidence.years["lgd"])
            else _rerun(evidence, method, years, cases)
        )

    values = {what: value(*variant) for what, variant in variants.items()}
    changes = {what: value - base for what, value in values.items() if value is not None}
    if not changes:
        return untested(test, f"{method} has no value with {next(iter(values))}")
    what, limit = max(changes, key=lambda name: abs(changes[name])), evidence.settings.validation.sensitivity_limit
    change, lost = changes[what], [name for name in values if name not in changes]
    moves = f"{'rises' if change > 0 else 'falls'} by {points(change)}" if abs(change) >= 0.0005 else "hardly moves"
    return Finding(
        test,
        graded(fails=abs(change) > 2 * limit, warns=abs(change) > limit or lost),
        f"With {what}, {method} {moves}, which is the most of {len(values)} variant(s)."
        + f" It has no value with {', or '.join(lost)}." * bool(lost),
        change,
        limit,
    )


def _rerun(evidence: Evidence, method: Method, years: pl.DataFrame, cases: pl.DataFrame | None) -> float | None:
    """The method's value, and at least the long-run LGD. Only what the method reads is computed again."""
    settings = evidence.settings
    try:
        long_run = max(history.long_run_lgd(years), 0)
        pd = segments.long_run_default_rate(years)
        segment = evidence.segment | {"long_run_lgd": long_run, "long_run_default_rate": pd}
        changed = replace(evidence, years=years, facilities=cases, segment=segment)
        if method in ("rosch_scheule", "rosch_scheule_rho_1", "rosch_scheule_pit"):
            models = fits.both_models(evidence.terms.own, years, evidence.drivers)
            changed = replace(changed, two_factor=dict(islice(models, 2 if method == "rosch_scheule_pit" else 1)))
        elif method == "frye":
            changed = replace(changed, frye=fits.one_factor(settings.downturn, years, cases))
        elif method == "quantile":
            value = dependence.first_steps(settings.downturn, years)[0].downturn_lgd
            changed = replace(changed, quantile=evidence.quantile | {"downturn_lgd": value})
        elif method == "observed" and (rule := periods.rule_used(settings, segment)).startswith("peak"):
            spans = [period.span for period in periods.peaks_of(settings, rule, years)]
            rows = [
                {"start_date": one.start, "end_date": one.end, "peak_date": one.peak, "used": True} for one in spans
            ]
            changed = replace(changed, periods=pl.DataFrame(rows))
        return max(METHODS[method](changed).downturn_lgd, long_run)
    except NotEstimableError:
        return None
