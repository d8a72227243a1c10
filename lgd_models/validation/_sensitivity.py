"""How far the chosen method moves when its data or choices do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias, cast

import polars as pl

from lgd_models import history
from lgd_models._errors import NotEstimableError
from lgd_models.downturn import Anchor, Estimate, Method, Portfolio, _scenarios
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._methods import Values
from lgd_models.validation._finding import Finding, graded, points, untested
from lgd_models.workout._summaries import RATE_SHIFTS

_Variant: TypeAlias = tuple[pl.DataFrame, pl.LazyFrame | None]
"""The years, and a workout segment's defaults, of which only one variant at a time is in memory."""
# These stand on figures that other products or the drivers' worst values share in.
_NOT_REPEATED = ("portfolio_gross_up", "portfolio_observed", "haircut")
_READ = ("year", "default_date", "ead", "lgd", "collateral_value")


def sensitivities(result: Estimate, *, limit: float = 0.05) -> list[Finding]:
    """The largest move of the chosen method under each kind of change.

    It warns if it leaves the result's interval. Without one it warns beyond `limit`, and in the first edition it fails
    beyond twice that.

    The estimate's `facilities` may have `lgd_raw`, and `lgd_rate_up` and `lgd_rate_down` as in marts.realized_lgd.
    """
    evidence, method = result._evidence, cast("Method | None", result.method)
    years, cases = evidence.years, evidence.facilities
    evidence = replace(evidence, facilities=None if cases is None else cases.select(_READ))
    measured = years.drop_nulls("lgd")
    if method is None or measured.is_empty():
        return []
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
        if "lgd_raw" in cases.columns:
            clipping["no floor at zero on each default's LGD"] = _with_lgd(years, cases, pl.col("lgd_raw"))
        if "lgd_rate_up" in cases.columns:
            tests["discount_rate"] = {
                f"the discount rate {points(shift)} {name}": _with_lgd(years, cases, pl.col(f"lgd_rate_{name}"))
                for name, shift in RATE_SHIFTS.items()
            }
    if method == "rosch_scheule_pit":
        evidence = replace(evidence, point=_scenarios.used(result._evidence).columns)
    if (base := _base(result, method)) is None:
        why = f"{method} cannot be repeated for one segment on its own"
        return [untested(f"sensitivity_{name}", why, applies=False) for name in tests]
    methods = cast("list[Method]", result._final.rivals or [method])
    ends = result._final.interval
    bounds = _Bounds(base, limit, ends and (min(ends[0], base), max(ends[1], base)), evidence.edition.discriminates)
    return [_largest(f"sensitivity_{name}", evidence, methods, bounds, own) for name, own in tests.items()]


@dataclass(frozen=True, slots=True)
class _Bounds:
    base: float
    limit: float
    interval: tuple[float, float] | None
    only_warns: bool

    def allowed(self, change: float) -> float:
        """The largest move in that direction that is no doubt."""
        return abs(self.interval[change > 0] - self.base) if self.interval else self.limit

    def exceeded(self, change: float) -> bool:
        return abs(change) > self.allowed(change) + 1e-12


def _base(result: Estimate, method: Method) -> float | None:
    """The variants' quantile is not raised to another product's, so neither is this."""
    evidence = result._evidence
    if method == "quantile":
        return _rerun(evidence, [method], evidence.years, evidence.facilities)
    value = None if method in _NOT_REPEATED else result._final.values[method].downturn_lgd
    return None if value is None else max(value, evidence.long_run_lgd)


def _only(evidence: Evidence, kept: pl.Expr) -> _Variant:
    cases = _lazy(evidence)
    return evidence.years.filter(kept), None if cases is None else cases.filter(kept)


def _lazy(evidence: Evidence) -> pl.LazyFrame | None:
    return None if evidence.facilities is None else evidence.facilities.lazy()


def _with_lgd(years: pl.DataFrame, cases: pl.DataFrame, lgd: pl.Expr) -> _Variant:
    cases = cases.with_columns(lgd=lgd).select(_READ)
    means = cases.group_by(pl.col("year").cast(pl.Int32)).agg(pl.col("lgd").sort().mean())
    return years.drop("lgd").join(means, on="year", how="left", maintain_order="left"), cases.lazy()


def _largest(
    test: str, evidence: Evidence, methods: Sequence[Method], bounds: _Bounds, variants: Mapping[str, _Variant]
) -> Finding:
    base, method = bounds.base, methods[0] if len(methods) == 1 else f"the higher of {' and '.join(methods)}"

    def value(years: pl.DataFrame, chosen: pl.LazyFrame | None) -> float | None:
        cases = None if chosen is None else chosen.collect()
        same_cases = cases is None or evidence.facilities is None or cases["lgd"].equals(evidence.facilities["lgd"])
        return (
            base
            if same_cases and years["lgd"].equals(evidence.years["lgd"])
            else _rerun(evidence, methods, years, cases)
        )

    values = {what: value(*variant) for what, variant in variants.items()}
    changes = {what: value - base for what, value in values.items() if value is not None}
    if not changes:
        return untested(test, f"{method} has no value with {next(iter(values))}")
    what = max(changes, key=lambda name: (bounds.exceeded(changes[name]), abs(changes[name])))
    change, lost = changes[what], [name for name in values if name not in changes]
    moves = f"{'rises' if change > 0 else 'falls'} by {points(change)}" if abs(change) >= 0.0005 else "hardly moves"
    leaves, allowed = bounds.exceeded(change), bounds.allowed(change)
    where = f" That {'leaves' if leaves else 'stays within'} the interval." * bool(bounds.interval)
    return Finding(
        test,
        graded(
            fails=abs(change) > 2 * allowed and not bounds.only_warns, warns=leaves or (lost and not bounds.interval)
        ),
        f"With {what}, {method} {moves}, which is the most of {len(values)} variant(s).{where}"
        + f" It has no value with {', or '.join(lost)}." * bool(lost),
        change,
        allowed,
    )


def _rerun(
    evidence: Evidence, methods: Sequence[Method], years: pl.DataFrame, cases: pl.DataFrame | None
) -> float | None:
    """The highest of the methods' values, and at least the long-run LGD. Only what they read is computed again."""
    portfolio = Portfolio(years, evidence.rules) if "quantile" in methods else evidence.portfolio
    try:
        # Without the floor on each default's LGD, their average may lie below zero.
        long_run = max(history.long_run_lgd(years), 0)
    except NotEstimableError:
        return None
    values = Values(replace(evidence, years=years, facilities=cases, portfolio=portfolio, anchor=Anchor(long_run)))
    found = [value for method in methods if (value := values[method].downturn_lgd) is not None]
    return max(*found, long_run) if found else None
