"""Every table's asset, each after its inputs."""

from pipelines.assets import validation
from pipelines.assets.capital import by_exposure, by_segment
from pipelines.assets.downturn import dependence, final, indicator_links, losses, methods, models, periods, scenarios
from pipelines.assets.history import annual, measures, segments
from pipelines.assets.lineage import sources
from pipelines.assets.public import bank_tables, hong_kong, indicators, loss_rates, series
from pipelines.assets.raw import readers
from pipelines.assets.workouts import cash_flows, predictions, realized, records

ASSETS = (
    *readers.ASSETS,
    series.series,
    bank_tables.item_codes,
    bank_tables.bank_filings,
    bank_tables.bank_figures,
    bank_tables.bank_mergers,
    loss_rates.loss_rates,
    bank_tables.reconciliation,
    hong_kong.hong_kong_proxy,
    records.defaults,
    cash_flows.cash_flows,
    records.book,
    realized.realized_lgd,
    realized.discounted_flows,
    realized.monthly_recoveries,
    predictions.prediction_scores,
    predictions.prediction_terms,
    predictions.predicted_lgd,
    measures.market_lgd,
    measures.implied_market_lgd,
    measures.implied_historical_lgd,
    annual.annual_history,
    segments.segments,
    indicators.indicators,
    indicator_links.segment_drivers,
    periods.portfolio_downturn_lgd,
    periods.downturn_periods,
    models.model_parameters,
    scenarios.driver_scenarios,
    losses.losses,
    losses.hong_kong_sensitivity,
    dependence.dependence_regressions,
    dependence.dependence,
    dependence.quantile_steps,
    methods.downturn_lgd_by_method,
    final.regime_rules,
    final.downturn_lgd,
    final.downturn_steps,
    by_exposure.capital_by_exposure,
    by_segment.capital_by_lgd,
    validation.validation,
    sources.segment_files,
    sources.column_lineage,
)
