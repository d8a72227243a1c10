"""The tables that show each segment's estimate. `after` keeps the method's order in the graph."""

from dataclasses import asdict

import polars as pl

from lgd_models.notes import Note
from pipelines.assets.by_segment import with_text
from pipelines.assets.downturn.estimates import Estimates, estimates
from pipelines.assets.table_asset import Step, TableAsset, table_asset
from warehouse import frames
from warehouse.catalogue import core, economy, evidence, results
from warehouse.tables import Table


def _part(table: Table, part: str, *after: Table) -> TableAsset:
    @table_asset(table, after=after, found=estimates)
    def rows(step: Step, found: Estimates) -> pl.DataFrame:
        _warn(step, found, part)
        each = (with_text(getattr(one, part), portfolio=key[0], product=key[1]) for key, one in found.items())
        return frames.stack(table, each)

    return rows


def _warn(step: Step, found: Estimates, about: str) -> None:
    for key, result in found.items():
        for subject, message, needs_action in result.warnings.iter_rows():
            if subject == about:
                step.warn(message if needs_action else Note(message), *key)


@table_asset(results.PORTFOLIO_DOWNTURN_LGD, found=estimates)
def portfolio_downturn_lgd(step: Step, found: Estimates) -> pl.DataFrame:
    rows = {name: {"portfolio": name, **one.portfolio.downturn} for (name, _), one in found.items()}
    return frames.from_records(results.PORTFOLIO_DOWNTURN_LGD, rows.values())


@table_asset(evidence.QUANTILE_STEPS, found=estimates)
def quantile_steps(step: Step, found: Estimates) -> pl.DataFrame:
    rows = ({"portfolio": key[0], "product": key[1], **one.portfolio.quantiles[key[1]]} for key, one in found.items())
    return frames.from_records(evidence.QUANTILE_STEPS, rows)


@table_asset(results.DOWNTURN_LGD, after=[results.DOWNTURN_LGD_BY_METHOD], found=estimates, segments=core.SEGMENTS)
def downturn_lgd(step: Step, found: Estimates, segments: pl.DataFrame) -> pl.DataFrame:
    _warn(step, found, "final")
    decided = ("method", "downturn_lgd", "uplift", "binding_rule", "note", "lower", "upper", "edition")
    rows = (
        {name: segment[name] for name in results.DOWNTURN_LGD.column_names if name in segment}
        | {name: getattr(found[segment["portfolio"], segment["product"]], name) for name in decided}
        | {"regime": step.settings.downturn.regime}
        for segment in segments.iter_rows(named=True)
    )
    return frames.from_records(results.DOWNTURN_LGD, rows)


@table_asset(results.GRADES, after=[results.DOWNTURN_LGD], found=estimates, segments=core.SEGMENTS)
def by_grade(step: Step, found: Estimates, segments: pl.DataFrame) -> pl.DataFrame:
    _warn(step, found, "grades")
    each = (
        with_text(grades, portfolio=portfolio, product=product).with_columns(synthetic=synthetic)
        for portfolio, product, synthetic in segments.select("portfolio", "product", "synthetic").iter_rows()
        if (grades := found[portfolio, product].grades).height
    )
    return frames.stack(results.GRADES, each)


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
    by_grade,
)
