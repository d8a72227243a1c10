"""Dependence between default and recovery rates, and the quantile method that rests on it."""

from dataclasses import asdict

import polars as pl

from lgd_models import NotEstimableError, covariance, quantile
from lgd_models.dependence import FORMS, measure, regression
from pipelines.assets.downturn.fits import too_thin
from pipelines.assets.history.segments import for_models
from pipelines.assets.notes import joined
from pipelines.assets.table_asset import BySegment, Step, each_segment, table_asset
from pipelines.settings.downturn import Downturn
from warehouse import frames
from warehouse.catalogue import core, evidence

FEWEST_YEARS = 5


@table_asset(evidence.REGRESSIONS, history=core.ANNUAL_HISTORY)
def dependence_regressions(step: Step, history: pl.DataFrame) -> pl.DataFrame:
    records = []
    for key, years in each_segment(for_models(history)):
        for form in FORMS:
            try:
                records.append({**key, "form": form, **asdict(regression(years, form))})
            except NotEstimableError as error:
                records.append({**key, "form": form, "note": str(error)})
    return frames.from_records(evidence.REGRESSIONS, records)


@table_asset(evidence.DEPENDENCE, history=core.ANNUAL_HISTORY, regressions=evidence.REGRESSIONS)
def dependence(step: Step, history: pl.DataFrame, regressions: pl.DataFrame) -> pl.DataFrame:
    records: list[dict[str, object]] = []
    forms = BySegment(regressions)
    for key, years in each_segment(for_models(history)):
        try:
            found = measure(years)
        except NotEstimableError as error:
            records.append({**key, "note": str(error)})
            continue
        fitted = forms[key].select("form", "r_squared", "note").rows()
        records.append(
            {
                **key,
                **{name: value for name, value in asdict(found).items() if not name.endswith("p_value")},
                "covariance_p_value": found.correlation_p_value,
                **{f"{name}_p_value": found.rank_p_value for name in ("kendall", "somers", "roc")},
                **{f"r2_{form}": r_squared for form, r_squared, _ in fitted},
                "gamma": covariance.estimate(years).gamma,
                "note": joined(*(f"no {form} form: {why}" for form, _, why in fitted if why)),
            }
        )
    return frames.from_records(evidence.DEPENDENCE, records)


@table_asset(evidence.QUANTILE_STEPS, history=core.ANNUAL_HISTORY)
def quantile_steps(step: Step, history: pl.DataFrame) -> pl.DataFrame:
    rules, records = step.settings.downturn, []
    for _, products in for_models(history).group_by("portfolio"):
        found, rows = {}, {}
        for key, years in each_segment(products):
            row: dict[str, object] = {**key, "statistic": rules.quantile_statistic, "usable": False}
            rows[key["product"]] = row
            try:
                found[key["product"]], remark = first_steps(rules, years)
            except NotEstimableError as error:
                row["note"] = str(error)
                continue
            objection = too_thin(years, FEWEST_YEARS)
            row |= {"usable": not objection, "note": joined(objection, remark)}
        found |= quantile.in_order({name: own for name, own in found.items() if rows[name]["usable"]})
        for name, own in found.items():
            shown = ("strength", "covariance_lgd", "initial_quantile", "halved_quantile", "raised_by", "quantile")
            rows[name] |= {field: getattr(own, field) for field in (*shown, "downturn_lgd")}
            rows[name] |= dict(zip(("alpha", "beta"), own.shape or (), strict=False))
            rows[name]["distribution"] = "beta" if own.shape else "bootstrap"
        records += list(rows.values())
    return frames.from_records(evidence.QUANTILE_STEPS, records)


def first_steps(rules: Downturn, years: pl.DataFrame) -> tuple[quantile.Steps, str | None]:
    try:
        return quantile.steps(years, statistic=rules.quantile_statistic, distribution=rules.quantile_distribution), None
    except NotEstimableError as error:
        steps = quantile.steps(years, statistic=rules.quantile_statistic, distribution="bootstrap")
        return steps, f"{error}, so the bootstrap stands in"
