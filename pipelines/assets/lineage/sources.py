"""Which files each final value depends on, and which columns each figure."""

import json
from typing import Any

import polars as pl

from lgd_models.downturn import Indicator
from pipelines.assets.by_segment import BySegment, key_of
from pipelines.assets.downturn.indicator_links import Links
from pipelines.assets.history.segment_terms import public_segment, terms_in
from pipelines.assets.lineage import own_files
from pipelines.assets.lineage.own_files import Files, OwnFiles, files_of
from pipelines.assets.public import anchored
from pipelines.assets.public.indicators import ACTUAL
from pipelines.assets.table_asset import Some, Step, table_asset
from pipelines.settings.indicators import definitions
from warehouse import frames
from warehouse.catalogue import capital, column_sources, core, economy, lineage, raw, results
from warehouse.catalogue.fields import SEGMENT_KEY, pair_of

_ACROSS_PRODUCTS = {"quantile", "portfolio_gross_up", "portfolio_observed"}


@table_asset(lineage.COLUMN_LINEAGE)
def column_lineage(step: Step) -> pl.DataFrame:
    return pl.DataFrame(column_sources.rows(), schema=frames.schema(lineage.COLUMN_LINEAGE), orient="row")


@table_asset(
    lineage.SEGMENT_FILES,
    segments=core.SEGMENTS,
    final=results.DOWNTURN_LGD,
    figures=economy.INDICATORS,
    exposures=files_of(capital.EXPOSURES, "asset_class"),
    scenarios=files_of(raw.SCENARIOS, key=("scenario",)),
    queries=Some(raw.FILES, lambda settings: "reads IS NOT NULL", ("file_name", "reads"), alone=True),
    after=own_files.SCREENED,
    **own_files.INPUTS,
)
def segment_files(step: Step, segments: pl.DataFrame, final: pl.DataFrame, **tables: pl.DataFrame) -> pl.DataFrame:
    tracer = _Tracer(step, segments.join(final.select(*SEGMENT_KEY, "method"), on=SEGMENT_KEY).to_dicts(), tables)
    found = {
        (*pair_of(segment), name, role)
        for segment in tracer.segments
        for role, rows in tracer.files(segment)
        for name in rows["file_name"].drop_nulls().unique()
    }
    reads = {name: json.loads(files) for name, files in tables["queries"].iter_rows()}
    found |= {(*row[:2], file, f"read by {row[2]}") for row in found for file in reads.get(row[2], ())}
    return pl.DataFrame(list(found), schema=frames.schema(lineage.SEGMENT_FILES), orient="row")


class _Tracer:
    def __init__(self, step: Step, segments: list[dict[str, Any]], tables: dict[str, pl.DataFrame]) -> None:
        self.segments, self._settings, self._tables = segments, step.settings, tables
        self._links, self._exposures = Links(step.settings, tables["figures"]), BySegment(tables["exposures"])
        self._regime = step.settings.regime
        own = OwnFiles(step, tables)
        self._step, self._accounts = step, own.accounts
        self._own = {pair_of(segment): list(own(segment)) for segment in segments}

    def files(self, segment: dict[str, Any]) -> Files:
        """A method that was passed over counts too: other data would have let it stand."""
        key, own = key_of(segment), self._settings.of(**key_of(segment))
        yield from self._own[pair_of(segment)]
        if segment["long_run_source"] == "mapped":
            yield from self._of_others(
                "anchor", [one for one in self.segments if public_segment(self._settings, one) == key]
            )
        if segment["long_run_source"] == "loss_given_charge_off":
            cards = anchored.card_charge_offs(self._step, self._tables["rates"], key["portfolio"])
            yield from (("anchor", rows) for _, rows in self._accounts(cards))
        if not own.asset_class and self._exposures[segment]["asset_class"].count():
            yield "asset class", self._exposures[segment]

        methods, public = self._methods(segment), public_segment(self._settings, segment)
        rule = (
            terms_in(self._settings, segment).dating_rule(self._regime)
            if "observed" in methods and segment["lgd_years"]
            else None
        )
        if rule == "portfolio" or (methods & _ACROSS_PRODUCTS and segment["lgd_years"]):
            others = [one for one in self.segments if one["portfolio"] == key["portfolio"] and one is not segment]
            yield from self._of_others("another product of the portfolio", others)
        if rule == "public_product" and public:
            yield from self._of_others("downturn dates", [public])
        if rule == "macro" or (methods & {"haircut", "extrapolation"} and segment["lgd_years"]):
            yield from self._of_indicators("indicator", self._links.dating(segment), segment)
        if methods & {"rosch_scheule_pit", "haircut"} and segment["lgd_years"]:
            yield from self._of_indicators("driver", self._links.drivers(segment), segment)
        if "rosch_scheule_pit" in methods:
            yield "scenario", self._tables["scenarios"].filter(scenario=own.drivers_at)

    def _methods(self, segment: dict[str, Any]) -> set[str]:
        own, regime, chosen = self._settings.of(**key_of(segment)), self._regime, segment["method"]
        if own.override is not None or chosen is None:
            return set()
        if chosen == own.method:
            return {chosen}
        # Where every period counts, the estimates after the observed one may have been compared with it.
        order = regime.method_order if regime.value("every_period") else regime.order_up_to(chosen)
        return {*order, *filter(None, [own.method])}

    def _of_others(self, role: str, segments: list[dict[str, Any]]) -> Files:
        return ((role, rows) for one in segments for _, rows in self._own.get(pair_of(one), ()))

    def _of_indicators(self, role: str, indicators: list[Indicator], segment: dict[str, Any]) -> Files:
        public, defined = public_segment(self._settings, segment), definitions(self._settings.indicators)
        for indicator in (one for one in indicators if one.figures.height):
            rows = self._links.rows(segment, indicator.name)
            source, series = rows.filter(scenario=ACTUAL).select("source", "series").row(0)
            if indicator.name in defined:
                yield f"{role} {indicator.name}", self._tables["series"].filter(source=source, series=series)
            elif public:
                yield from self._of_others(f"{role} of the public product", [public])
