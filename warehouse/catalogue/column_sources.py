"""Which columns each figure is computed from. Dagster, OpenLineage and marts.column_lineage all show this."""

from collections.abc import Iterator
from functools import cache

from warehouse.catalogue import BUILT_TABLES, banks, marts, raw

_STATE = "raw.snapshots: date balance days_past_due in_default write_off"
_TOTALS = "lgd recoveries costs write_off recovery_date"
_FLOWS = (
    "cash_flows: amount date kind; snapshot_flows: amount date kind; series: value; "
    f"defaults: default_date end_date cure_balance discount_rate {_TOTALS}"
)
_YEARS = "annual_history: obligors defaults default_rate lgd lgd_std"
_ITEMS = "; ".join(
    f"raw.{table.name}: {' '.join(column.name for column in table.columns if column.meaning == banks.ITEM)}"
    for table in banks.BY_SOURCE.values()
)
_CAPITAL = (
    "capital_by_exposure: ead pd k_per_lgd lgd elbe long_run_lgd foundation_lgd; downturn_lgd_by_method: downturn_lgd"
)

# By core table and columns: each source table, in core unless it says otherwise, with its columns.
_SOURCES = {
    "series": {"value": "; ".join(f"{table}: value" for table in (raw.USER_SERIES, *raw.PUBLIC_SERIES))},
    "bank_figures": {"balance charge_offs recoveries net_charge_offs past_due_90 nonaccrual": _ITEMS},
    "loss_rates": {
        "balance": "bank_figures: balance; series: value",
        "default_stock_rate": "bank_figures: balance past_due_90 nonaccrual; series: value",
        "gross_charge_offs recoveries": "bank_figures: charge_offs recoveries",
        "nco_rate": "bank_figures: balance charge_offs recoveries net_charge_offs; series: value",
        "relative_lgd relative_lgd_to_mean": "bank_figures: balance charge_offs recoveries net_charge_offs past_due_90 "
        "nonaccrual; series: value",
    },
    "hong_kong_proxy": {"price_index cpi recovery_rate default_rate": "series: value"},
    "exposures": {
        "ead": "raw.exposures: ead; raw.snapshots: balance",
        "pd": "raw.exposures: pd; raw.snapshots: pd",
        "grade": "raw.exposures: grade; raw.snapshots: grade",
        "collateral_value": "raw.exposures: collateral_value; raw.snapshots: collateral_value",
        **{name: f"raw.exposures: {name}" for name in ("maturity", "sales", "asset_class", "collateral", "elbe")},
    },
    "snapshot_flows": {"amount date kind": f"{_STATE} payment cost drawing interest"},
    "snapshot_defaults": {
        "ead": "raw.snapshots: balance write_off",
        "default_date end_date": _STATE,
        "cure_balance": "raw.snapshots: balance",
        **{name: f"raw.snapshots: {name}" for name in ("discount_rate", "collateral_value")},
    },
    "defaults": {
        **{name: f"raw.defaults: {name}" for name in _TOTALS.split()},
        "ead": "snapshot_defaults: ead; raw.defaults: ead; raw.freddie_mac: balance liquidation_balance; "
        "raw.lending_club: funded principal_repaid",
        "default_date": "snapshot_defaults: default_date; raw.defaults: default_date; "
        "raw.freddie_mac: quarter_end loan_status; raw.lending_club: last_payment_date loan_status",
        "end_date": "snapshot_defaults: end_date; raw.defaults: end_date; raw.freddie_mac: sale_date; "
        "raw.lending_club: last_payment_date",
        "cure_balance": "snapshot_defaults: cure_balance; raw.defaults: cure_balance; raw.freddie_mac: balance",
        "discount_rate": "snapshot_defaults: discount_rate; raw.defaults: discount_rate",
        "collateral_value": "snapshot_defaults: collateral_value; raw.defaults: collateral_value",
    },
    "cash_flows": {
        "amount": "raw.cash_flows: amount; raw.freddie_mac: sale_price expenses; raw.lending_club: recoveries "
        "recovery_fee",
        "date": "raw.cash_flows: date; raw.freddie_mac: sale_date; raw.lending_club: last_payment_date",
        "kind": "raw.cash_flows: kind",
    },
    "book": {
        "obligors": f"{_STATE}; raw.book: obligors; "
        "raw.freddie_mac: loan_status; raw.lending_club: issue_date last_payment_date",
        "exposure": "raw.snapshots: balance; raw.book: exposure; raw.freddie_mac: balance",
    },
    "realized_lgd": {
        "ead": "defaults: ead",
        "default_date": "defaults: default_date",
        "collateral_value": "defaults: collateral_value",
        "pv_recoveries pv_costs pv_drawings": _FLOWS,
        "lgd_raw lgd pv_projected": f"defaults: ead; {_FLOWS}",
    },
    "market_lgd": {"lgd": "raw.market_prices: price par date default_date"},
    "implied_market_lgd": {"lgd": "raw.credit_spreads: spread liquidity_premium pd", "pd": "raw.credit_spreads: pd"},
    "implied_historical_lgd": {"lgd": "raw.loss_history: loss_rate pd", "pd": "raw.loss_history: pd"},
    "annual_history": {
        "obligors": "book: obligors; raw.annual_tables: obligors",
        "defaults": "realized_lgd: default_date; raw.annual_tables: defaults",
        "default_rate": "realized_lgd: default_date; book: obligors; raw.annual_tables: default_rate; loss_rates: "
        "default_stock_rate; hong_kong_proxy: default_rate; implied_market_lgd: pd; implied_historical_lgd: pd",
        "lgd": "realized_lgd: lgd; raw.annual_tables: lgd; hong_kong_proxy: recovery_rate; market_lgd: lgd; "
        "implied_market_lgd: lgd; implied_historical_lgd: lgd",
        "lgd_std": "realized_lgd: lgd; raw.annual_tables: lgd_std; market_lgd: lgd",
        "relative_lgd": "loss_rates: relative_lgd_to_mean",
        "exposure": "book: exposure; raw.annual_tables: exposure; loss_rates: balance",
    },
    "segments": {
        "long_run_lgd": "annual_history: lgd defaults default_rate; loss_rates: gross_charge_offs recoveries",
        "long_run_error": "annual_history: lgd defaults default_rate",
        "long_run_default_rate": "annual_history: default_rate",
        "asset_class": "exposures: asset_class",
    },
    "indicators": {"value": "series: value; raw.scenarios: value; loss_rates: nco_rate default_stock_rate"},
    "segment_drivers": {"value": "indicators: value"},
    "portfolio_downturn_lgd": {"start_date dlgd1 dlgd2 diversification": "annual_history: lgd defaults exposure"},
    "downturn_periods": {
        "start_date end_date": "annual_history: lgd relative_lgd default_rate; indicators: value; "
        "portfolio_downturn_lgd: start_date"
    },
    "model_parameters": {"estimate std_error": f"{_YEARS}; segment_drivers: value; realized_lgd: lgd"},
    "driver_scenarios": {"drivers expected_lgd downturn_lgd": f"{_YEARS}; segment_drivers: value; indicators: value"},
    "quantile_steps": {"downturn_lgd": "annual_history: default_rate lgd"},
    "downturn_lgd_by_method": {
        "downturn_lgd usable margin": f"{_YEARS}; segments: long_run_lgd; segment_drivers: value; indicators: value; "
        "realized_lgd: lgd ead collateral_value; downturn_periods: start_date end_date; driver_scenarios: drivers "
        "expected_lgd; quantile_steps: downturn_lgd; portfolio_downturn_lgd: dlgd1 dlgd2"
    },
    "downturn_lgd": {
        "long_run_lgd": "segments: long_run_lgd",
        "method": "downturn_lgd_by_method: usable",
        "downturn_lgd uplift binding_rule": "downturn_lgd_by_method: downturn_lgd usable margin; segments: "
        "long_run_lgd long_run_error asset_class",
        "lower upper": "downturn_lgd_by_method: lower upper downturn_lgd",
    },
    "downturn_lgd_by_grade": {
        "long_run_lgd": "realized_lgd: lgd grade",
        "downturn_lgd lower upper frye_lgd": f"{_YEARS}; realized_lgd: lgd grade default_date; "
        "downturn_lgd: downturn_lgd",
    },
    "capital_by_exposure": {
        "ead": "exposures: ead; annual_history: exposure",
        "pd": "exposures: pd; segments: long_run_default_rate",
        "k_per_lgd": "exposures: pd maturity sales asset_class; segments: long_run_default_rate asset_class",
        "lgd": "downturn_lgd: downturn_lgd; downturn_lgd_by_grade: downturn_lgd; exposures: grade collateral "
        "collateral_value elbe",
        "long_run_lgd": "segments: long_run_lgd; downturn_lgd_by_grade: long_run_lgd",
        "foundation_lgd": "exposures: asset_class collateral collateral_value",
        "elbe": "exposures: elbe; realized_lgd: pv_projected pv_recoveries; segments: long_run_lgd",
    },
    "capital_by_lgd": {"ead": "capital_by_exposure: ead", "k rwa expected_loss": _CAPITAL},
}


def _declared() -> Iterator[tuple[str, str, str, str]]:
    for table, columns in _SOURCES.items():
        for names, sources in columns.items():
            for source, _, used in (part.partition(": ") for part in sources.split("; ")):
                origin = source if "." in source else f"core.{source}"
                yield from ((f"core.{table}", name, origin, own) for name in names.split() for own in used.split())


def _of_views() -> Iterator[tuple[str, str, str, str]]:
    """A view takes its columns from the core table of its name, or else from the large table that it joins."""
    tables = {table.name: table for table in BUILT_TABLES if table.schema == "core"}
    for view in marts.VIEWS:
        if table := tables.get("capital_by_lgd" if view.name == "capital" else view.name):
            sources = {name: str(one) for one in (view.large, table) if one for name in one.column_names}
            yield from ((str(view), name, sources[name], name) for name in view.column_names if name in sources)


@cache
def rows() -> list[tuple[str, str, str, str]]:
    """Those of core.column_lineage."""
    return list(dict.fromkeys((*_declared(), *_of_views())))


@cache
def by_relation() -> dict[str, dict[str, list[tuple[str, str]]]]:
    """By table or view and by column: each source's table and column."""
    found: dict[str, dict[str, list[tuple[str, str]]]] = {}
    for relation, column, source, source_column in rows():
        found.setdefault(relation, {}).setdefault(column, []).append((source, source_column))
    return found
