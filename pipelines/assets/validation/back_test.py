"""Each method as it would have stood at an earlier year, against the worst years that followed."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any, cast

import polars as pl

from pipelines.assets.downturn import dependence, final, indicator_links, methods, periods, scenarios
from pipelines.assets.downturn.fits import FIT_YEARS, solid
from pipelines.assets.history import segments
from pipelines.assets.table_asset import BySegment, Step, key_of
from pipelines.assets.validation.finding import Finding, graded, points, untested
from warehouse import frames
from warehouse.catalogue import capital, core, economy, results, workouts
from warehouse.catalogue.fields import SEGMENT_KEY
from warehouse.tables import Table

_CHAIN = (
    segments.segments,
    indicator_links.segment_drivers,
    periods.portfolio_downturn_lgd,
    periods.downturn_periods,
    scenarios.driver_scenarios,
    dependence.quantile_steps,
    methods.downturn_lgd_by_method,
    final.downturn_lgd,
)
_BEFORE, _AFTER = 3, 3


def findings(step: Step, tables: dict[Table, pl.DataFrame]) -> Iterator[tuple[dict[str, str], Finding]]:
    """`tables` has what the chain starts from. A portfolio's products are cut together, as some methods span them."""
    history = tables[core.ANNUAL_HISTORY]
    measured = solid(history).drop_nulls("lgd")
    cuts = {
        name: _cut(sorted(set(own["year"])))
        for (name,), own in measured.partition_by("portfolio", as_dict=True).items()
    }
    known = {
        cut: _as_of(step, tables, cut, [name for name in cuts if cuts[name] == cut])
        for cut in set(cuts.values())
        if cut
    }
    years = BySegment(measured)
    for key in history.filter(pl.col("lgd_basis") != "anchored").select(SEGMENT_KEY).unique().iter_rows(named=True):
        cut = cuts.get(key["portfolio"])
        after = years[key].filter(pl.col("year") > (cut or 0))
        if not cut or after.height < _AFTER or years[key].height - after.height < _BEFORE:
            yield key, untested("back_test", f"needs {_BEFORE} solid years of LGD before a cut, and {_AFTER} after it")
            continue
        chosen, estimates = (rows[key] for rows in known[cut])
        worst = after.sort("lgd", "year").tail(2)
        for row in chosen.drop_nulls("downturn_lgd").iter_rows(named=True):
            yield key, _against(worst, cut, row["downturn_lgd"], None, f"the final value, by {row['binding_rule']},")
        for row in estimates.drop_nulls("downturn_lgd").iter_rows(named=True):
            title = row["method"] if row["usable"] else f"{row['method']}, though not usable then,"
            yield key_of(row), _against(worst, cut, row["downturn_lgd"], row["method"], title)


def _cut(years: list[int]) -> int | None:
    """The last year that is known: the middle one, or the tenth if that is later and leaves enough."""
    if len(years) < _BEFORE + _AFTER:
        return None
    half = len(years) // 2
    return years[(max(half, FIT_YEARS) if len(years) >= FIT_YEARS + _AFTER else half) - 1]


def _as_of(
    step: Step, tables: dict[Table, pl.DataFrame], cut: int, portfolios: list[Any]
) -> tuple[BySegment, BySegment]:
    day, own = date(cut, 12, 31), pl.col("portfolio").is_in(portfolios)
    mapped = pl.col("lgd_basis").eq("anchored") & any(
        one.dated_by == "public_product" for name in portfolios for one in step.settings.segments.get(name, {}).values()
    )
    figures = tables[economy.INDICATORS]
    then = {
        core.ANNUAL_HISTORY: tables[core.ANNUAL_HISTORY].filter(own | mapped, pl.col("year") <= cut),
        workouts.REALIZED_LGD: tables[workouts.REALIZED_LGD].filter(own, pl.col("default_date") <= day),
        economy.INDICATORS: figures.filter(pl.col("date") <= day),
        capital.EXPOSURES: tables[capital.EXPOSURES],
    }
    # Today's scenarios were not known then, and an override is no estimate.
    unbound = {
        name: {product: one.model_copy(update={"override": None}) for product, one in products.items()}
        for name, products in step.settings.segments.items()
    }
    settings = step.settings.model_copy(update={"scenarios": {}, "segments": unbound})
    quiet = replace(step, settings=settings, as_of=day, shared={}, notices=[])
    for asset in _CHAIN:
        rows = asset.compute(quiet, **{name: then[table] for name, table in asset.inputs.items()})
        then[asset.table] = frames.conform(asset.table, cast(pl.DataFrame, rows))
    return BySegment(then[results.DOWNTURN_LGD]), BySegment(then[results.DOWNTURN_LGD_BY_METHOD])


def _against(worst: pl.DataFrame, cut: int, estimate: float, method: str | None, title: str) -> Finding:
    """Falling short fails unless the chance in those years' own means can explain it."""
    outcome = math.fsum(worst["lgd"]) / worst.height
    noise = math.sqrt(math.fsum((worst["lgd_std"] ** 2 / worst["defaults"]).fill_null(0))) / worst.height
    margin, years = estimate - outcome, " and ".join(map(str, worst["year"].sort()))
    return Finding(
        f"back_test_{method}" if method else "back_test",
        graded(fails=margin < -2 * noise - 1e-9, warns=margin < -1e-9),
        f"On the years to {cut}, {title} gave {estimate:.1%}: {points(margin)} {'below' if margin < 0 else 'above'} "
        f"the mean of the two worst years that followed, {years}.",
        margin,
        -2 * noise or 0.0,
        method,
    )
