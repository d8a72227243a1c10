"""The tables that show each segment's estimate. `after` keeps the method's order in the graph."""

from dataclasses import asdict

import polars as pl

from lgd_models.notes import Note
from pipelines.assets.by_segment import key_of
from pipelines.assets.downturn.estimates import Estimates, estimates
from pipelines.assets.table_asset import Step, TableAsset, table_asset
from warehouse import frames
from warehouse.catalogue import economy, evidence, results
from warehouse.catalogue.fields import SEGMENT_KEY, pair_of
from warehouse.tables import Table


def _part(table: Table, part: str, *after: Table) -> TableAsset:
    @table_asset(table, after=after, found=estimates)
    def rows(step: Step, found: Estimates) -> pl.DataFrame:
        _warn(step, found, part)
        each = (
            own.with_columns(pl.lit(segment[name]).alias(name) for name in (*SEGMENT_KEY, "synthetic"))
            for segment, one in found
            if (own := getattr(one, part)).height
        )
        return frames.stack(table, each)

    return rows


def _warn(step: Step, found: Estimates, about: str) -> None:
    for segment, result in found:
        for subject, message, needs_action in result.warnings.iter_rows():
            if subject == about:
                step.warn(message if needs_action else Note(message), *pair_of(segment))


@table_asset(results.PORTFOLIO_DOWNTURN_LGD, found=estimates)
def portfolio_downturn_lgd(step: Step, found: Estimates) -> pl.DataFrame:
    portfolios = {segment["portfolio"]: one.portfolio for segment, one in found}
    rows = ({"portfolio": name, **portfolio.downturn} for name, portfolio in portfolios.items())
    return frames.from_records(results.PORTFOLIO_DOWNTURN_LGD, rows)


@table_asset(evidence.QUANTILE_STEPS, found=estimates)
def quantile_steps(step: Step, found: Estimates) -> pl.DataFrame:
    rows = ({**key_of(segment), **one.portfolio.quantiles[segment["product"]]} for segment, one in found)
    return frames.from_records(evidence.QUANTILE_STEPS, rows)


@table_asset(results.DOWNTURN_LGD, after=[results.DOWNTURN_LGD_BY_METHOD], found=estimates)
def downturn_lgd(step: Step, found: Estimates) -> pl.DataFrame:
    _warn(step, found, "final")
    decided = ("method", "downturn_lgd", "uplift", "binding_rule", "note", "lower", "upper", "edition")
    rows = (
        {name: segment[name] for name in results.DOWNTURN_LGD.column_names if name in segment}
        | {name: getattr(one, name) for name in decided}
        | {"regime": step.settings.downturn.regime}
        for segment, one in found
    )
    return frames.from_records(results.DOWNTURN_LGD, rows)


@table_asset(results.REGIMES)
def regime_rules(step: Step) -> pl.DataFrame:
    rows = (
        {"regime": name, **asdict(rule), "in_use": name == step.settings.downturn.regime}
        for name, regime in step.settings.all_regimes.items()
        for rule in regime.rules
    )
    return frames.from_records(results.REGIMES, rows)


ASSETS = (
    _part(economy.SEGMENT_DRIVERS, "drivers"),
    portfolio_downturn_lgd,
    _part(results.DOWNTURN_PERIODS, "periods", results.PORTFOLIO_DOWNTURN_LGD),
    _part(results.MODEL_PARAMETERS, "parameters", economy.SEGMENT_DRIVERS),
    _part(economy.DRIVER_SCENARIOS, "scenarios", economy.SEGMENT_DRIVERS),
    _part(evidence.LOSS_DISTRIBUTION, "losses", economy.DRIVER_SCENARIOS),
    _part(evidence.REGRESSIONS, "regressions"),
    _part(evidence.DEPENDENCE, "dependence", evidence.REGRESSIONS),
    quantile_steps,
    _part(
        results.DOWNTURN_LGD_BY_METHOD,
        "methods",
        *(economy.SEGMENT_DRIVERS, economy.DRIVER_SCENARIOS, evidence.QUANTILE_STEPS),
        *(results.DOWNTURN_PERIODS, results.PORTFOLIO_DOWNTURN_LGD),
    ),
    regime_rules,
    downturn_lgd,
    _part(results.DOWNTURN_STEPS, "steps", results.DOWNTURN_LGD),
    _part(results.GRADES, "grades", results.DOWNTURN_LGD),
)
