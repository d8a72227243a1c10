"""Which indicators belong to a segment: those that date its downturns, and those that drive its model."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from lgd_models.downturn import Indicator
from pipelines.assets.by_segment import key_of
from pipelines.assets.history.segment_terms import public_segment, terms_in
from pipelines.assets.public.indicators import ACTUAL, AGGREGATES, aggregate_name
from pipelines.ingest.sources import lending_club
from pipelines.ingest.sources.observations import SYNTHETIC_PREFIX
from pipelines.settings import Settings
from pipelines.settings.indicators import Definition, definitions

_AGGREGATE = Definition((), "level", "high")
_GDP = {"us": "us_gdp", "hong_kong": "hk_gdp"}


def _public_economy(segment: Mapping[str, Any]) -> str | None:
    if segment["lgd_basis"] == "collateral_proxy":
        return "hong_kong"
    loans = segment["portfolio"].removeprefix(SYNTHETIC_PREFIX) in ("freddie_mac", *lending_club.PORTFOLIOS)
    return "us" if loans or segment["lgd_basis"] == "anchored" else None


class Links:
    def __init__(self, settings: Settings, rows: pl.DataFrame) -> None:
        self._settings, self._definitions = settings, definitions(settings.indicators)
        self._rows, self._none = rows.partition_by("indicator", "synthetic", as_dict=True), rows.clear()

    def dating(self, segment: Mapping[str, Any]) -> list[Indicator]:
        names = self._named(segment, "indicators")
        if names is None:
            terms, names = terms_in(self._settings, segment), []
            homes, commercial = terms.on_homes, terms.on_commercial_property
            if (place := self._economy(segment)) == "us":
                names = ["us_gdp", "us_unemployment", *["us_house_prices"] * homes, *["us_cre_prices"] * commercial]
            elif place == "hong_kong":
                names = ["hk_gdp", "hk_overdue_loans", *["hk_house_prices"] * homes]
        public = key_of(segment) if segment["lgd_basis"] == "anchored" else public_segment(self._settings, segment)
        names = [*names, *(aggregate_name(public, rate) for rate in AGGREGATES if public)]
        expected = self._settings.of(**key_of(segment)).indicators or ()
        return [self._indicator(segment, name, expected=name in expected) for name in names]

    def drivers(self, segment: Mapping[str, Any]) -> list[Indicator]:
        names, place = self._named(segment, "drivers"), self._economy(segment)
        names = ([_GDP[place]] if place else []) if names is None else names
        expected = bool(self._settings.of(**key_of(segment)).drivers)
        return [self._indicator(segment, name, expected=expected) for name in names]

    def rows(self, segment: Mapping[str, Any], name: str) -> pl.DataFrame:
        """Of core.indicators. A simulated series never serves a real segment."""
        return self._rows.get((name, segment["synthetic"]), self._rows.get((name, False), self._none))

    def _named(self, segment: Mapping[str, Any], setting: str) -> list[str] | None:
        """What [downturn] names describes the bank's economy, which is not a public segment's."""
        names: list[str] | None = getattr(self._settings.of(**key_of(segment)), setting)
        return None if _public_economy(segment) and names == getattr(self._settings.downturn, setting) else names

    def _economy(self, segment: Mapping[str, Any]) -> str | None:
        own = self._settings.of(**key_of(segment))
        return _public_economy(segment) or own.economy or ("us" if own.public_product else None)

    def _indicator(self, segment: Mapping[str, Any], name: str, *, expected: bool) -> Indicator:
        own, rows = self._definitions.get(name, _AGGREGATE), self.rows(segment, name)
        paths = {str(path): found.select("date", "value") for (path,), found in rows.group_by("scenario")}
        actual = paths.pop(ACTUAL, self._none)
        return Indicator(name, actual, own.worse, own.collateral_prices, own.lag_months, paths, expected)
