"""Every table's asset, each after its inputs."""

from pipelines.assets import (
    banks,
    history,
    hong_kong,
    ingest,
    loss_rates,
    methods,
    models,
    series,
    workout_records,
    workouts,
)

ASSETS = (
    *ingest.ASSETS,
    series.series,
    banks.item_codes,
    banks.bank_filings,
    banks.bank_figures,
    banks.bank_mergers,
    loss_rates.loss_rates,
    banks.reconciliation,
    hong_kong.hong_kong_proxy,
    workout_records.defaults,
    workout_records.cash_flows,
    workout_records.book,
    workouts.realized_lgd,
    workouts.discounted_flows,
    history.annual_history,
    history.segments,
    models.downturn_periods,
    models.model_parameters,
    models.portfolio_downturn_lgd,
    methods.downturn_lgd_by_method,
    methods.downturn_lgd,
)
