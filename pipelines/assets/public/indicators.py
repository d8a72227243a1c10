"""Economic indicators, from the series that the project has."""

from collections.abc import Iterator

import polars as pl

from lgd_models import NotEstimableError
from lgd_models.indicators import twelve_months
from pipelines.assets.by_segment import BySegment, with_text
from pipelines.assets.public import anchored
from pipelines.assets.table_asset import Step, table_asset
from pipelines.errors import InputError, Place
from pipelines.ingest.sources.observations import SYNTHETIC_PREFIX
from pipelines.ingest.sources.releases import FINEST_FIRST
from pipelines.settings.indicators import BUILT_IN, COMPOUNDED, Definition, definitions
from warehouse import frames
from warehouse.catalogue import core, economy, raw

ACTUAL = "actual"
AGGREGATES = ("default_stock_rate", "nco_rate")

_NAME = pl.col("series").str.strip_prefix(SYNTHETIC_PREFIX)


def aggregate_name(segment: dict[str, str], rate: str) -> str:
    return f"{segment['portfolio']}.{segment['product']}.{rate}"


@table_asset(economy.INDICATORS, series=core.SERIES, scenarios=raw.SCENARIOS, rates=anchored.RATES)
def indicators(step: Step, series: pl.DataFrame, scenarios: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    # A scenario comes out about when its first quarter does.
    scenarios = scenarios.filter(step.known(pl.col("date").min().over("scenario"))).drop_nulls("value")
    found = list(_aggregates(anchored.chosen_rates(step, rates)))
    for name, definition in definitions(step.settings.indicators).items():
        own = []
        for synthetic in (False, True):
            history, paths = (rows.filter(synthetic=synthetic).drop_nulls("value") for rows in (series, scenarios))
            own += [
                rows.with_columns(indicator=pl.lit(name), synthetic=synthetic)
                for rows in _paths(step, name, definition, history, paths)
            ]
        if not own and name in step.settings.indicators:
            wanted = " or ".join(series for _, series in definition.options)
            step.warn(
                f"[indicators.{name}] is not used: marts.series has no figures for it under {wanted}. "
                "Add the series, or correct its name."
            )
        found += own
    return frames.stack(economy.INDICATORS, found)


def _paths(
    step: Step, name: str, definition: Definition, series: pl.DataFrame, scenarios: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """The history, and each scenario that continues it."""
    if (history := _best(name, definition, series, step.settings.downturn.macro_years)) is None:
        return
    built_in = name in BUILT_IN and definition.options == BUILT_IN[name].options
    source, title = history.select("source", "series").row(0)
    history = history.select("date", "value")
    if built_in and (source, title.removeprefix(SYNTHETIC_PREFIX)) == COMPOUNDED:
        history = _compounded(history, 1)
    labels = {"measure": definition.measure, "worse": definition.worse, "source": source, "series": title}

    def labelled(levels: pl.DataFrame, scenario: str) -> pl.DataFrame:
        return with_text(twelve_months(levels, definition.measure), **labels, scenario=scenario)

    try:
        yield labelled(history, ACTUAL)
    except NotEstimableError as error:
        if name in step.settings.indicators:
            step.warn(f"{title} gives no figures for the indicator {name}: {error}. Add more of the series.")
        return
    projected = [wanted for origin, wanted in definition.options if COMPOUNDED[0] == (origin or source)]
    for (scenario,), path in scenarios.filter(_NAME.is_in(projected)).group_by("scenario"):
        start = min(path["date"])
        past = _quarters(history).filter(pl.col("date") < start)
        future = path.select("date", "value")
        if built_in and projected == [COMPOUNDED[1]]:
            future = _compounded(future, past["value"][-1] if past.height else 1)
        try:
            yield labelled(pl.concat([past, future]), str(scenario)).filter(pl.col("date") >= start)
        except NotEstimableError as error:
            step.warn(f"The scenario {scenario} gives no figures for the indicator {name}: {error}. Check its file.")


def _best(name: str, definition: Definition, series: pl.DataFrame, years: int) -> pl.DataFrame | None:
    """The first option, at its finest frequency, that has so many years; else the one with the most."""
    options = []
    for source, wanted in definition.options:
        rows = series.filter((wanted == _NAME) | (pl.col("series") == wanted))
        rows = rows.filter(source=source) if source else rows
        if len(sources := sorted(set(rows["source"]))) > 1:
            fault = f"indicators.{name}.series is {wanted!r}, which {' and '.join(sources)} both have"
            raise InputError.at(Place("lgd.toml"), fault, "Set its source.")
        options += [own for frequency in FINEST_FIRST if (own := rows.filter(frequency=frequency)).height]
    return max(options, key=lambda rows: min(rows["date"].dt.year().n_unique(), years + 1), default=None)


def _compounded(growth: pl.DataFrame, level: float) -> pl.DataFrame:
    return growth.sort("date").with_columns(value=level * ((1 + pl.col("value")) ** 0.25).cum_prod())


def _quarters(levels: pl.DataFrame) -> pl.DataFrame:
    end = pl.col("date").dt.truncate("1q").dt.offset_by("2mo").dt.month_end()
    return levels.group_by(end).agg(pl.col("value").sort().mean()).sort("date")


def _aggregates(quarters: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Each public segment's default and loss rates."""
    for segment, rows in BySegment(quarters):
        for rate in AGGREGATES:
            try:
                figures = twelve_months(rows.select(date="quarter_end", value=rate))
            except NotEstimableError:
                continue  # under a year of quarters, of which the segment warns
            yield with_text(
                figures.with_columns(synthetic=rows["synthetic"][0]),
                indicator=aggregate_name(segment, rate),
                scenario=ACTUAL,
                measure="level",
                worse="high",
                source=rows["source"][0],
                series=rows["entity"][0],
            )
