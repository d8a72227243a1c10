"""Which indicators belong to a segment: those that date its downturns, and those that drive its model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from lgd_models import indicators, periods
from pipelines.assets.history.segment_terms import COMMERCIAL_PROPERTY, terms_in
from pipelines.assets.history.segments import public_segment
from pipelines.assets.public.indicators import ACTUAL, AGGREGATES, aggregate_name
from pipelines.assets.table_asset import Step, key_of, table_asset, with_text
from pipelines.ingest.sources import lending_club
from pipelines.ingest.sources.observations import SYNTHETIC_PREFIX
from pipelines.settings import Settings
from pipelines.settings.indicators import Definition, definitions
from warehouse import frames
from warehouse.catalogue import core, economy

HOW_TO_LINK = "set economy, public_product or {} in lgd.toml, and add the series"

_AGGREGATE = Definition((), "level", "high")
_GDP = {"us": "us_gdp", "hong_kong": "hk_gdp"}


@dataclass(frozen=True, slots=True)
class Indicator:
    name: str
    definition: Definition
    paths: pl.DataFrame
    """Its rows of core.indicators."""
    settings: Settings
    first_year: int
    """Of the segment's history."""

    @property
    def actual(self) -> pl.DataFrame:
        return self.paths.filter(scenario=ACTUAL).sort("date")

    def lagged(self, scenario: str = ACTUAL) -> pl.DataFrame:
        return indicators.by_year(self.paths.filter(scenario=scenario), self.definition.lag_months)

    def worst(self) -> periods.Worst:
        """Raises `NotEstimableError` if it never varies.

        The search reaches back to the segment's first year, so that a crisis in its own history cannot drop out.
        """
        rules, figures = self.settings.downturn, self.actual
        years = max(rules.macro_years, figures["date"][-1].year - self.first_year + 1)
        return periods.worst_twelve_months(
            figures, worse=self.definition.worse, years=years, lasting_share=rules.macro_lasting_share
        )


def _public_economy(segment: Mapping[str, Any]) -> str | None:
    if segment["lgd_basis"] == "collateral_proxy":
        return "hong_kong"
    loans = segment["portfolio"].removeprefix(SYNTHETIC_PREFIX) in ("freddie_mac", *lending_club.PORTFOLIOS)
    return "us" if loans or segment["lgd_basis"] == "anchored" else None


class Links:
    def __init__(self, settings: Settings, rows: pl.DataFrame) -> None:
        self._settings, self._definitions = settings, definitions(settings.indicators)
        self._rows = rows.partition_by("indicator", "synthetic", as_dict=True)

    def dating(self, segment: Mapping[str, Any]) -> tuple[list[Indicator], list[str]]:
        """Those that have figures, and the names of those that have none."""
        names = self._named(segment, "indicators")
        if names is None:
            terms, names = terms_in(self._settings, segment), []
            homes = terms.asset_class == "residential_mortgage"
            commercial = terms.asset_class == "hvcre" or terms.product in COMMERCIAL_PROPERTY
            if (place := self._economy(segment)) == "us":
                names = ["us_gdp", "us_unemployment", *["us_house_prices"] * homes, *["us_cre_prices"] * commercial]
            elif place == "hong_kong":
                names = ["hk_gdp", "hk_overdue_loans", *["hk_house_prices"] * homes]
        public = key_of(segment) if segment["lgd_basis"] == "anchored" else public_segment(self._settings, segment)
        return self._find(segment, [*names, *(aggregate_name(public, rate) for rate in AGGREGATES if public)])

    def drivers(self, segment: Mapping[str, Any]) -> tuple[list[Indicator], list[str]]:
        names, place = self._named(segment, "drivers"), self._economy(segment)
        return self._find(segment, ([_GDP[place]] if place else []) if names is None else names)

    def _named(self, segment: Mapping[str, Any], setting: str) -> list[str] | None:
        """What [downturn] names describes the bank's economy, which is not a public segment's."""
        names: list[str] | None = getattr(self._settings.of(**key_of(segment)), setting)
        return None if _public_economy(segment) and names == getattr(self._settings.downturn, setting) else names

    def _economy(self, segment: Mapping[str, Any]) -> str | None:
        own = self._settings.of(**key_of(segment))
        return _public_economy(segment) or own.economy or ("us" if own.public_product else None)

    def _find(self, segment: Mapping[str, Any], names: list[str]) -> tuple[list[Indicator], list[str]]:
        """A simulated series never serves a real segment."""
        found, missing = [], []
        for name in names:
            rows = self._rows.get((name, segment["synthetic"]), self._rows.get((name, False)))
            if rows is None:
                missing.append(name)
            else:
                definition = self._definitions.get(name, _AGGREGATE)
                found.append(Indicator(name, definition, rows, self._settings, segment["first_year"]))
        return found, missing


@table_asset(economy.SEGMENT_DRIVERS, segments=core.SEGMENTS, figures=economy.INDICATORS)
def segment_drivers(step: Step, segments: pl.DataFrame, figures: pl.DataFrame) -> pl.DataFrame:
    """A segment that lacks one of its drivers has none: a model on the rest would be another model."""
    links, rows = Links(step.settings, figures), []
    for segment in segments.filter(pl.col("lgd_years") > 0).iter_rows(named=True):
        key, (found, missing) = key_of(segment), links.drivers(segment)
        in_history = pl.col("year").is_between(segment["first_year"], segment["last_year"])
        lagged = {driver.name: driver.lagged().filter(in_history) for driver in found}
        missing += [name for name, years in lagged.items() if years.is_empty()]
        if missing and step.settings.of(**key).drivers:
            step.warn(f"There is no point-in-time model: its years have no figures for {', '.join(missing)}.", **key)
        if not missing:
            rows += [with_text(years, **key, indicator=name) for name, years in lagged.items()]
    return frames.stack(economy.SEGMENT_DRIVERS, rows)
