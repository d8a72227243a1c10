"""Every method's downturn LGD side by side, and the regime's choice among them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from lgd_models import NotEstimableError, frye_jacobs, observed, portfolio, regimes, rosch_scheule, us_benchmark
from lgd_models.periods import Period
from pipelines.assets.models import peak_periods
from pipelines.assets.segments import for_models
from pipelines.assets.table_asset import Step, each_segment, table_asset
from warehouse import frames
from warehouse.catalogue import core, results

# The mean LGD of a year with few defaults is noisy, which inflates b and with it the downturn LGD.
_FIT_YEARS = 10
_DEFAULTS_A_YEAR = 5


@dataclass(frozen=True, slots=True)
class _Evidence:
    """All that is known of one segment."""

    step: Step
    years: pl.DataFrame
    periods: pl.DataFrame
    parameters: pl.DataFrame
    portfolio: dict[str, Any]
    segment: dict[str, Any]

    @property
    def long_run_lgd(self) -> float:
        if self.segment["long_run_lgd"] is None:
            raise NotEstimableError(self.segment["note"])
        return float(self.segment["long_run_lgd"])

    def fit(self, model: str) -> dict[str, Any]:
        """The model's estimates by name, with its diagnostics."""
        rows = self.parameters.filter(model=model)
        if rows["estimate"].null_count():
            raise NotEstimableError(rows["note"][0])
        return rows.row(0, named=True) | dict(rows.select("parameter", "estimate").iter_rows())


@dataclass(frozen=True, slots=True)
class _Estimate:
    downturn_lgd: float | None
    note: str | None = None
    usable: bool = True


def _rosch_scheule(evidence: _Evidence) -> _Estimate:
    fit = evidence.fit("rosch_scheule")
    confidence = evidence.step.settings.downturn.confidence
    value = rosch_scheule.downturn_lgd(fit["beta0"], fit["b"], fit["rho"], confidence=confidence)
    fitted = evidence.years.filter(~pl.col("part_year")).drop_nulls(["default_rate", "lgd"])
    solid = fitted.filter((pl.col("defaults") >= _DEFAULTS_A_YEAR).fill_null(True)).height
    if solid < _FIT_YEARS:
        counted = f" from {_DEFAULTS_A_YEAR} or more defaults" if fitted["defaults"].count() else ""
        return _Estimate(value, f"needs {_FIT_YEARS} whole years with an LGD{counted}, has {solid}", usable=False)
    return _Estimate(value, fit["note"], fit["converged"] and not (fit["on_boundary"] or fit["years_clipped"]))


def _observed(evidence: _Evidence) -> _Estimate:
    periods = [
        Period(*(day.year for day in days))
        for days in evidence.periods.select("start_date", "end_date", "peak_date").iter_rows()
    ]
    if not periods and evidence.years["lgd"].count():
        peak_periods(evidence.step, evidence.years)  # raises the reason why there are none
    worst = observed.worst_period(evidence.years, periods)
    if not worst.years_outside:
        return _Estimate(worst.downturn_lgd, f"{worst.period} is the whole history, not a downturn in it", usable=False)
    return _Estimate(
        worst.downturn_lgd, str(worst.period) + (f", {worst.defaults:,} defaults" if worst.defaults else "")
    )


def _frye_jacobs(evidence: _Evidence) -> _Estimate:
    fit = evidence.fit("frye_jacobs")
    pd, correlation = fit["pd"], fit["asset_correlation"]
    stressed = frye_jacobs.conditional_pd(pd, correlation, evidence.step.settings.downturn.confidence)
    return _Estimate(frye_jacobs.conditional_lgd(stressed, pd, evidence.long_run_lgd, correlation))


def _us_benchmark(evidence: _Evidence) -> _Estimate:
    return _Estimate(us_benchmark.downturn_lgd(evidence.long_run_lgd))


def _portfolio_gross_up(evidence: _Evidence) -> _Estimate:
    whole = evidence.portfolio
    if whole["dlgd1"] is None:
        raise NotEstimableError(whole["note"])
    value = portfolio.gross_up(evidence.long_run_lgd, whole["dlgd1"], whole["dlgd2"])
    return _Estimate(value, f"the portfolio's downturn is {whole['start_date'].year}-{whole['end_date'].year}")


_METHODS: dict[str, Callable[[_Evidence], _Estimate]] = {
    "rosch_scheule": _rosch_scheule,
    "observed": _observed,
    "frye_jacobs": _frye_jacobs,
    "us_benchmark": _us_benchmark,
    "portfolio_gross_up": _portfolio_gross_up,
}


@table_asset(
    results.DOWNTURN_LGD_BY_METHOD,
    history=core.ANNUAL_HISTORY,
    segments=core.SEGMENTS,
    periods=results.DOWNTURN_PERIODS,
    parameters=results.MODEL_PARAMETERS,
    portfolios=results.PORTFOLIO_DOWNTURN_LGD,
)
def downturn_lgd_by_method(
    step: Step,
    history: pl.DataFrame,
    segments: pl.DataFrame,
    periods: pl.DataFrame,
    parameters: pl.DataFrame,
    portfolios: pl.DataFrame,
) -> pl.DataFrame:
    records: list[dict[str, object]] = []
    for key, years in each_segment(for_models(history)):
        evidence = _Evidence(
            step,
            years,
            periods.filter(**key, method="peak_lgd"),
            parameters.filter(**key),
            portfolios.filter(portfolio=key["portfolio"]).row(0, named=True),
            segments.filter(**key).row(0, named=True),
        )
        for name, method in _METHODS.items():
            try:
                found = method(evidence)
            except NotEstimableError as error:
                found = _Estimate(None, str(error), usable=False)
            records.append(
                {**key, "method": name, "downturn_lgd": found.downturn_lgd, "usable": found.usable, "note": found.note}
            )
    return frames.from_records(results.DOWNTURN_LGD_BY_METHOD, records)


@table_asset(results.DOWNTURN_LGD, segments=core.SEGMENTS, estimates=results.DOWNTURN_LGD_BY_METHOD)
def downturn_lgd(step: Step, segments: pl.DataFrame, estimates: pl.DataFrame) -> pl.DataFrame:
    regime = regimes.BASEL
    records = []
    for key, own in each_segment(estimates):
        segment = segments.filter(**key).row(0, named=True)
        long_run = segment["long_run_lgd"]
        record = {name: segment[name] for name in results.DOWNTURN_LGD.column_names if name in segment}
        records.append(record)
        record["regime"] = regime.name
        if long_run is None:
            step.warn(f"There is {segment['note']}.", **key)
            continue
        choice = regimes.choose(
            dict(own.filter("usable").select("method", "downturn_lgd").iter_rows()), long_run, regime
        )
        why = dict(own.select("method", "note").iter_rows())
        passed_over = regime.method_order[: regime.method_order.index(choice.method)]
        notes = [segment["note"], *(f"not {method} ({why[method]})" for method in passed_over)]
        record |= {
            "method": choice.method,
            "downturn_lgd": choice.downturn_lgd,
            "uplift": choice.downturn_lgd - long_run,
            "binding_rule": choice.binding_rule,
            "note": "; ".join(filter(None, notes)) or None,
        }
        for method, value in (
            own.filter(pl.col("method").is_in(passed_over)).select("method", "downturn_lgd").iter_rows()
        ):
            if value is not None and value > choice.downturn_lgd:
                step.warn(f"{method} gives more, {value:.1%}, but is not usable: {why[method]}.", **key)
        if choice.binding_rule != choice.method:
            step.warn(f"{choice.method} gives less than the long-run LGD, which is the floor.", **key)
        elif choice.method == "us_benchmark":
            step.warn("The data support no estimate: us_benchmark is the formula 0.08 + 0.92 × long-run LGD.", **key)
    return frames.from_records(results.DOWNTURN_LGD, records)
