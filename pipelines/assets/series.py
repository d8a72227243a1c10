"""Series from every publisher in one table, and the accounting loss rates among them."""

from collections.abc import Iterator

import polars as pl

from lgd_models.loss_rates import relative_lgd
from pipelines.assets.table_asset import Step, joined_notes, table_asset
from pipelines.sources import fred, hkma, releases
from pipelines.sources.observations import prefix
from warehouse import frames
from warehouse.catalogue import core, raw

_PUBLISHERS = (raw.FRED, raw.FED_STRESS_TEST, raw.RVD, raw.CENSTATD, raw.WORLD_BANK, raw.HKMA)
_LOSS_SERIES_KEY = ("source", "entity", "product", "seasonally_adjusted")


@table_asset(core.SERIES, user=raw.USER_SERIES, **{table.name: table for table in _PUBLISHERS})
def series(step: Step, user: pl.DataFrame, **publishers: pl.DataFrame) -> pl.DataFrame:
    sources = {"user": user} | {name: releases.resolve(rows, step.warn) for name, rows in publishers.items()}
    everything = frames.stack(core.SERIES, (rows.with_columns(source=pl.lit(name)) for name, rows in sources.items()))
    return everything.filter(step.known(pl.col("date")))


@table_asset(core.LOSS_RATES, series=core.SERIES)
def loss_rates(step: Step, series: pl.DataFrame) -> pl.DataFrame:
    found = [rates for synthetic in (False, True) for rates in _rates(step, series, synthetic)]
    rates = frames.stack(core.LOSS_RATES, found).drop("relative_lgd", "relative_lgd_to_mean", "reference_quarter")
    reference = step.settings.loss_rates.reference_date
    return relative_lgd(
        rates.rename({"note": "caveat"}), by=_LOSS_SERIES_KEY, reference_quarter=reference
    ).with_columns(note=joined_notes("caveat", "note"))


def _rates(step: Step, series: pl.DataFrame, synthetic: bool) -> Iterator[pl.DataFrame]:
    from_fred = series.filter(source="fred")
    for fed in fred.LOSS_SERIES:
        names = {"nco_rate": fed.charge_offs, "default_stock_rate": fed.delinquency}
        yield _side_by_side(step, from_fred, names, synthetic).with_columns(
            source=pl.lit("fed"),
            entity=pl.lit(prefix(synthetic) + fed.entity),
            product=pl.lit(fed.product),
            seasonally_adjusted=fed.seasonally_adjusted,
            stock_basis=pl.lit("30_plus_and_nonaccrual"),
        )
    names = {"balance": hkma.CARD_RECEIVABLES, "net_charge_offs": hkma.CARD_CHARGE_OFFS, "late": hkma.CARD_DELINQUENT}
    balance = pl.when(pl.col("balance") > 0).then("balance")
    yield _side_by_side(step, series.filter(source="hkma"), names, synthetic).with_columns(
        source=pl.lit("hkma"),
        entity=pl.lit(prefix(synthetic) + "all_banks"),
        product=pl.lit("credit_card"),
        seasonally_adjusted=False,
        stock_basis=pl.lit("90_plus"),
        nco_rate=4 * pl.col("net_charge_offs") / balance,
        default_stock_rate=pl.col("late") / balance,
        note=pl.lit("the balance is the quarter's mean, and the survey's charge-offs are taken as net"),
    )


def _side_by_side(step: Step, series: pl.DataFrame, columns: dict[str, str], synthetic: bool) -> pl.DataFrame:
    """One row per quarter in which any of the named series has a figure."""
    names = {column: prefix(synthetic) + name for column, name in columns.items()}
    present = series.filter(pl.col("series").is_in(names.values())).drop_nulls("value")
    quarterly = present.filter(frequency="quarterly")
    if present.height and (missing := [name for name in names.values() if name not in quarterly["series"]]):
        step.warn(
            f"{min(present['file_name'])} gives no complete loss rates: the inbox has no quarterly series "
            f"{' or '.join(missing)}."
        )
    return (
        quarterly.group_by(quarter_end="date")
        .agg(pl.col("value").filter(pl.col("series") == name).first().alias(column) for column, name in names.items())
        .with_columns(series=pl.lit(", ".join(names.values())), synthetic=synthetic)
    )
