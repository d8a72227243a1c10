"""The files behind one segment's own annual history."""

from collections.abc import Iterator
from datetime import date
from typing import Any, TypeAlias

import polars as pl

from pipelines.assets.by_segment import BySegment
from pipelines.assets.public import anchored, hong_kong
from pipelines.assets.table_asset import Some, Step
from pipelines.ingest.sources import freddie_mac, lending_club
from pipelines.ingest.sources.observations import SYNTHETIC_PREFIX
from pipelines.settings import INDUSTRY
from warehouse.catalogue import banks, core, measures, raw, snapshots, workouts
from warehouse.catalogue.fields import SEGMENT_KEY
from warehouse.tables import Table

Files: TypeAlias = Iterator[tuple[str, pl.DataFrame]]
"""Roles, each with rows that have a `file_name`."""

_TABLES = {
    "defaults": workouts.DEFAULTS,
    "cash flows": workouts.CASH_FLOW_FILES,
    "snapshots": snapshots.FILES,
    "book": workouts.BOOK,
    "annual history": raw.ANNUAL_TABLES,
    "market prices": measures.MARKET_PRICES,
    "credit spreads": measures.CREDIT_SPREADS,
    "loss history": measures.LOSS_HISTORY,
}
_ROLES = {
    "workout": ("defaults", "cash flows", "snapshots", "book"),
    "reported": ("annual history",),
    "market": ("market prices", "book"),
    "implied_market": ("credit spreads",),
    "implied_historical": ("loss history",),
}
_DATES = {
    "defaults": ("default_date", "end_date"),
    "cash flows": ("last_date",),
    "snapshots": ("date",),
    "market prices": ("default_date", "date"),
}
SCREENED = (raw.DEFAULTS, raw.CASH_FLOWS, workouts.DEFAULTS, workouts.CASH_FLOWS)
_AGAIN = f"SELECT facility_key FROM {workouts.DEFAULTS} GROUP BY ALL HAVING count(*) > 1"
_SHARED_IDS = (
    f"facility_key IN (SELECT facility_key FROM {workouts.DEFAULTS} WHERE facility_key IN ({_AGAIN}) "
    "GROUP BY portfolio, facility_key HAVING min(product) <> max(product))"
)


def files_of(table: Table, *more: str, key: tuple[str, ...] = SEGMENT_KEY) -> Some:
    return Some(table, columns=(*key, "file_name", *more), distinct=True)


INPUTS: dict[str, Table | Some] = {
    **{role: files_of(table) for role, table in _TABLES.items() if role != "defaults"},
    **{f"{role} to {name}": files_of(_TABLES[role], name) for role, names in _DATES.items() for name in names},
    **{
        source: files_of(table, "certificate", "synthetic", key=("entity",))
        for source, table in banks.BY_SOURCE.items()
    },
    "listed_mergers": files_of(banks.NIC_MERGERS, "synthetic", key=("successor",)),
    "discounting": Some(workouts.REALIZED_LGD, columns=(*SEGMENT_KEY, "rate_source", "currency"), distinct=True),
    "shared_ids": Some(workouts.DEFAULTS, lambda settings: _SHARED_IDS, (*SEGMENT_KEY, "facility_id", "file_name")),
    "series": core.SERIES,
    "rates": anchored.RATES,
    "history": core.ANNUAL_HISTORY,
}


class OwnFiles:
    def __init__(self, step: Step, tables: dict[str, pl.DataFrame]) -> None:
        tables = tables | {"defaults": tables["defaults to default_date"].filter(step.known(pl.col("default_date")))}
        self._bad_rows = step.rejected_from(*SCREENED)
        self._step, self._tables, self._series = step, tables, tables["series"]
        self._of = {name: BySegment(tables[name]) for name in (*_TABLES, "discounting", "history")}
        self._quarters = BySegment(anchored.chosen_rates(step, tables["rates"]))
        dated = pl.concat(
            tables[f"{role} to {name}"].select(*SEGMENT_KEY, "file_name", role=pl.lit(role), day=name)
            for role, names in _DATES.items()
            for name in names
        ).drop_nulls()
        by_file = dated.filter(step.known(pl.col("day"))).group_by(pl.exclude("day"))
        self._last_months = by_file.agg(pl.col("day").max().dt.month_end())

    def __call__(self, segment: dict[str, Any]) -> Files:
        basis = segment["lgd_basis"]
        yield from ((role, self._of[role][segment]) for role in _ROLES.get(basis, ()))
        if basis == "collateral_proxy":
            yield from hong_kong.observations(self._step, self._series, segment["synthetic"]).items()
        elif basis == "anchored":
            yield from self.accounts(self._quarters[segment])
        elif basis in ("workout", "market"):
            yield from self._end_of_records(segment, _ROLES[basis])
        if basis == "workout":
            yield from self._workout_terms(segment)

    def _workout_terms(self, segment: dict[str, Any]) -> Files:
        settings = self._step.settings.workout
        by_reference = self._of["discounting"][segment].filter(pl.col("rate_source").is_in(["reference", "curve"]))
        for currency in set(by_reference["currency"]):
            curve = settings.reference_rates.get(currency) or settings.reference_rates.get("other", {})
            yield "reference rate", self._series.filter(pl.col("series").is_in(list(curve.values())))
        portfolio = segment["portfolio"]
        if portfolio in settings.indirect_costs:
            for role in ("defaults", "cash flows"):
                yield "share of indirect costs", self._tables[role].filter(portfolio=portfolio)
        shared = self._tables["shared_ids"].filter(portfolio=portfolio)
        is_own = pl.col("product") == segment["product"]
        yield "a facility id in common", shared.filter(is_own.any().over("facility_id"), ~is_own)
        # A row that could not be read may be any product's.
        if portfolio not in (*freddie_mac.PORTFOLIOS, *lending_club.PORTFOLIOS):
            yield "quarantined rows", self._bad_rows.filter(pl.col("portfolio").fill_null(portfolio) == portfolio)

    def _end_of_records(self, segment: dict[str, Any], roles: tuple[str, ...]) -> Files:
        """A portfolio's records end with its latest date, which may be another product's."""
        day = pl.col("day")
        dated = self._last_months.filter(pl.col("role").is_in(roles), portfolio=segment["portfolio"])
        own, until = dated.select(own=day.filter(product=segment["product"]).max(), until=day.max()).row(0)
        years = [date(year, 12, 31) for year in self._of["history"][segment]["year"]]
        moved = any(own < end and (end <= until or own.year < end.year <= until.year) for end in years)
        if own < until and (moved or segment["open_defaults"]):
            yield "end of the records", dated.filter(day=until)

    def accounts(self, quarters: pl.DataFrame) -> Files:
        source, entity, names, synthetic = quarters.select("source", "entity", "series", "synthetic").row(0)
        if source not in banks.BY_SOURCE:
            wanted = pl.col("series").is_in(names.split(", "))
            yield "loss rates", self._series.filter(wanted, source="fred", frequency="quarterly")
            return
        filings, mergers = (self._tables[name].filter(synthetic=synthetic) for name in (source, "listed_mergers"))
        if (name := entity.removeprefix(SYNTHETIC_PREFIX)) not in INDUSTRY:
            members = self._step.settings.peer_groups.get(name, [name])
            members = [*members, *(SYNTHETIC_PREFIX + member for member in members)]
            certificates = self._tables["call_report"].filter(pl.col("entity").is_in(members))["certificate"]
            filings = filings.filter(
                pl.col("entity").is_in(members) | pl.col("certificate").is_in(certificates.implode())
            )
            mergers = mergers.filter(pl.col("successor").is_in(members))
        yield from (("filings", filings), ("mergers", mergers))
