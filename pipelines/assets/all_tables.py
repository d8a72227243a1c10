"""Every table's asset, stage by stage, and each after its inputs."""

from pipelines.assets.capital import by_exposure, by_segment
from pipelines.assets.downturn import devaluations, results
from pipelines.assets.history import annual, measures, segments
from pipelines.assets.lineage import sources
from pipelines.assets.public import bank_tables, hong_kong, indicators, loss_rates, series
from pipelines.assets.raw import readers
from pipelines.assets.validation import findings
from pipelines.assets.workouts import flow_sources, predictions, realized, records, tapes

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
    indicators.indicators,
    tapes.snapshot_files,
    tapes.snapshot_defaults,
    tapes.snapshot_flows,
    flow_sources.portfolios_with_flows,
    tapes.snapshot_rules,
    tapes.exposures,
    records.defaults,
    records.book,
    *realized.ASSETS,
    predictions.prediction_scores,
    predictions.prediction_terms,
    predictions.predicted_lgd,
    measures.market_lgd,
    measures.implied_market_lgd,
    measures.implied_historical_lgd,
    annual.annual_history,
    segments.segments,
    *results.ASSETS,
    devaluations.hong_kong_sensitivity,
    by_exposure.capital_by_exposure,
    by_segment.capital_by_lgd,
    findings.findings,
    findings.verdicts,
    sources.segment_files,
    sources.column_lineage,
)
