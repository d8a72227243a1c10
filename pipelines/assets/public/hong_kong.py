"""Hong Kong's proxies: recovery from real property prices, and defaults from an overdue ratio."""

from dataclasses import dataclass
from functools import partial

import polars as pl

from lgd_models.collateral_proxy import recovery_rates
from lgd_models.notes import Note
from pipelines.assets.notes import joined_notes, note
from pipelines.assets.table_asset import Step, table_asset
from pipelines.ingest.sources import censtatd, hkma, rvd, world_bank
from pipelines.ingest.sources.observations import prefix
from warehouse import frames
from warehouse.catalogue import core


@dataclass(frozen=True, slots=True)
class _Input:
    source: str
    series: str
    title: str


_PRICES = _Input("rvd", rvd.SERIES, "the RVD's all-classes price index")
_CPI = _Input("censtatd", censtatd.SERIES, "the composite CPI")
# Nearest to the series of Rösch and Scheule (2008) first. The keys are the values of [hong_kong] default_proxy.
_DEFAULT_PROXIES = {
    "overdue_loans": _Input("hkma", hkma.OVERDUE_LOANS, "the HKMA's ratio of loans overdue over three months"),
    "mortgage_delinquency": _Input("hkma", hkma.MORTGAGE_DELINQUENCY, "the HKMA's mortgage delinquency ratio"),
    "non_performing_loans": _Input(
        "world_bank", world_bank.NON_PERFORMING_LOANS, "the World Bank's non-performing loan ratio"
    ),
}
_PER_YEAR = {"annual": 1, "quarterly": 4, "monthly": 12}


@table_asset(core.HONG_KONG_PROXY, series=core.SERIES)
def hong_kong_proxy(step: Step, series: pl.DataFrame) -> pl.DataFrame:
    return frames.stack(core.HONG_KONG_PROXY, (_proxy(step, series, synthetic) for synthetic in (False, True)))


def _figures(series: pl.DataFrame, synthetic: bool, wanted: _Input) -> pl.DataFrame:
    return series.filter(source=wanted.source, series=prefix(synthetic) + wanted.series).drop_nulls("value")


def _default_proxy(step: Step, series: pl.DataFrame, synthetic: bool) -> _Input:
    chosen = step.settings.hong_kong.default_proxy
    options = [_DEFAULT_PROXIES[chosen]] if chosen else list(_DEFAULT_PROXIES.values())
    return next((option for option in options if _figures(series, synthetic, option).height), options[-1])


def observations(step: Step, series: pl.DataFrame, synthetic: bool) -> dict[str, pl.DataFrame]:
    """The rows of core.series behind the proxies, by what they give."""
    inputs = {
        "property prices": _PRICES,
        "consumer prices": _CPI,
        "default proxy": _default_proxy(step, series, synthetic),
    }
    return {role: _figures(series, synthetic, wanted) for role, wanted in inputs.items()}


def _proxy(step: Step, series: pl.DataFrame, synthetic: bool) -> pl.DataFrame:
    figures, overdue = partial(_figures, series, synthetic), _default_proxy(step, series, synthetic)
    settings, portfolio = step.settings.hong_kong, prefix(synthetic) + "hong_kong"
    if missing := [needed.title for needed in (_PRICES, _CPI, overdue) if figures(needed).is_empty()]:
        if len(missing) < 3:
            step.warn(
                f"There is no {portfolio} segment: the inbox lacks {' and '.join(missing)}. "
                "Add that, or refresh without --offline."
            )
        return pl.DataFrame()

    prices = _yearly_index(figures(_PRICES), "price_index").join(_yearly_index(figures(_CPI), "cpi"), "year", "left")
    proxy = (
        recovery_rates(prices, devaluation=settings.devaluation)
        .join(_yearly_ratio(figures(overdue)), on="year", how="left")
        .with_columns(
            portfolio=pl.lit(portfolio),
            product=pl.lit("residential"),
            devaluation=settings.devaluation,
            part_year=pl.col("part_year").fill_null(False),
            source=pl.lit(
                f"Proxies: recovery is {settings.devaluation:g} times the yearly change in real property prices, "
                f"and the default rate is {overdue.title}"
            ),
            synthetic=synthetic,
            note=joined_notes(
                "note",
                note(pl.col("default_rate").is_null(), "no overdue ratio for this year"),
                note(pl.col("part_year"), "the overdue ratio covers part of the year"),
            ),
        )
    )
    priced = proxy.drop_nulls("recovery_rate")
    if not (years := priced["default_rate"].count()):
        step.warn(
            f"There is no {portfolio} segment: its prices and CPI have no year in common with {overdue.title}. "
            "Add series that overlap."
        )
    for name, other in _DEFAULT_PROXIES.items():
        if (more := priced.join(_yearly_ratio(figures(other)), on="year").height) > years:
            advice = f'set [hong_kong] default_proxy = "{name}"'
            step.warn(Note(f"The default proxy gives {years} year(s). For {more}, {advice}."), portfolio, "residential")
    return proxy


def _yearly_index(figures: pl.DataFrame, name: str) -> pl.DataFrame:
    """The published annual index, unless whole years of a finer one reach later. Frequencies are never mixed."""
    options = [
        figures.filter(frequency=frequency)
        .group_by(year=pl.col("date").dt.year().cast(pl.Int64))
        .agg(pl.col("value").sort().mean().alias(name), whole=pl.len() == count)
        .filter("whole")
        .drop("whole")
        for frequency, count in _PER_YEAR.items()
    ]
    return max(options, key=lambda years: max(years["year"], default=0))


def _yearly_ratio(figures: pl.DataFrame) -> pl.DataFrame:
    """The mean of the year's observations. An annual row counts only where there are none within the year."""
    within = pl.col("frequency") != "annual"
    year = pl.col("date").dt.year().cast(pl.Int64)
    return (
        figures.filter(within | ~within.any().over(year))
        .group_by(year=year)
        .agg(
            default_rate=pl.col("value").sort().mean(),
            part_year=within.any() & (pl.col("date").dt.quarter().n_unique() < 4),
        )
    )
