"""Accounting loss rates: as publishers give them, and from banks' filings."""

from collections.abc import Iterator
from itertools import chain

import polars as pl

from lgd_models.loss_rates import breaks, relative_lgd
from lgd_models.notes import Note
from pipelines.assets.notes import joined_notes
from pipelines.assets.public import watches
from pipelines.assets.public.bank_tables import FIGURES, by_product
from pipelines.assets.public.banks import flows, groups
from pipelines.assets.public.banks.quarters import before, with_quarter_before
from pipelines.assets.public.breaks import described
from pipelines.assets.table_asset import Step, table_asset
from pipelines.ingest.sources import fred, hkma
from pipelines.ingest.sources.observations import prefix
from warehouse import frames
from warehouse.catalogue import banks, core
from warehouse.working.pieces import Pieces

_SERIES_KEY = ("source", "entity", "product", "seasonally_adjusted")
_FED_GROUPS = {"all_banks": "All commercial banks", "top_100": "The 100 largest commercial banks by assets"}


@table_asset(
    core.LOSS_RATES,
    watches.REVISED_LOSS_RATES,
    series=core.SERIES,
    filings=banks.FILINGS,
    figures=FIGURES,
    mergers=banks.MERGERS,
)
def loss_rates(
    step: Step, series: pl.DataFrame, filings: pl.DataFrame, figures: Pieces, mergers: pl.DataFrame
) -> Pieces:
    """One piece for the publishers' own rates, and one for each product of the filings."""
    published = [rates for synthetic in (False, True) for rates in _published(step, series, synthetic)]
    batches = chain([published], _from_filings(step, filings, figures, mergers))
    pieces = []
    for rates in (frames.stack(core.LOSS_RATES, batch) for batch in batches):
        if rates.height:
            _warn_of_breaks(step, rates)
            pieces.append(step.store.write(core.LOSS_RATES, _with_relative_lgd(step, rates)))
    return Pieces(pieces)


def _warn_of_breaks(step: Step, rates: pl.DataFrame) -> None:
    """One loan can move a single filer's stock as far, so a filer's break is reported only if a segment rests on it."""
    groups = rates.filter(entity_kind="group")
    for found in breaks(groups, by=_SERIES_KEY).iter_rows(named=True):
        step.warn(Note(f"The {found['source']} series of {found['entity']} in {found['product']} {described(found)}"))


def _with_relative_lgd(step: Step, rates: pl.DataFrame) -> pl.DataFrame:
    # The relative LGD sorts and joins several times, which is far quicker on few columns and one number for a series.
    rates = with_quarter_before(rates, _SERIES_KEY, ["default_stock_rate"]).with_columns(
        opening_stock_rate=pl.coalesce("opening_stock_rate", before("default_stock_rate"))
    )
    starts = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in _SERIES_KEY)
    relative = relative_lgd(
        rates.select("quarter_end", "nco_rate", "default_stock_rate", "opening_stock_rate", number=starts.cum_sum()),
        by=["number"],
        opening_stock="opening_stock_rate",
        reference_quarter=step.settings.loss_rates.reference_date,
    )
    notes = pl.when(note=flows.NO_LOANS).then("note").otherwise(joined_notes("note", pl.lit(relative["note"])))
    return rates.with_columns(
        *relative.select("relative_lgd", "relative_lgd_to_mean", "reference_quarter"),
        note=notes,
    )


def _from_filings(
    step: Step, filings: pl.DataFrame, figures: Pieces, mergers: pl.DataFrame
) -> Iterator[list[pl.DataFrame]]:
    members = groups.memberships(filings, step.settings.peer_groups, step.warn)
    names = groups.latest_names(filings)
    for quarterly in flows.quarterly(filings, by_product(step, figures), mergers) if figures else ():
        yield [
            rates.with_columns(seasonally_adjusted=False, stock_basis=pl.lit("90_plus_and_nonaccrual"))
            for rates in (groups.of_filers(quarterly, names), groups.of_groups(quarterly, members))
        ]


def _published(step: Step, series: pl.DataFrame, synthetic: bool) -> Iterator[pl.DataFrame]:
    from_fred = series.filter(source="fred")
    for fed in fred.LOSS_SERIES if from_fred.height else ():
        names = {"nco_rate": fed.charge_offs, "default_stock_rate": fed.delinquency}
        yield _side_by_side(step, from_fred, names, synthetic).with_columns(
            source=pl.lit("fed"),
            entity=pl.lit(prefix(synthetic) + fed.entity),
            product=pl.lit(fed.product),
            seasonally_adjusted=fed.seasonally_adjusted,
            stock_basis=pl.lit("30_plus_and_nonaccrual"),
            delinquency_rate="default_stock_rate",
            entity_name=pl.lit(_FED_GROUPS[fed.entity]),
        )
    names = {"balance": hkma.CARD_RECEIVABLES, "net_charge_offs": hkma.CARD_CHARGE_OFFS, "late": hkma.CARD_DELINQUENT}
    balance = pl.when(pl.col("balance") > 0).then("balance")
    yield _side_by_side(step, series.filter(source="hkma"), names, synthetic).with_columns(
        source=pl.lit("hkma"),
        entity=pl.lit(prefix(synthetic) + "all_banks"),
        product=pl.lit("credit_card"),
        seasonally_adjusted=False,
        stock_basis=pl.lit("90_plus"),
        entity_name=pl.lit("Hong Kong's card issuers"),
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
            f"{' or '.join(missing)}. "
            "Add that."
        )
    return (
        quarterly.group_by(quarter_end="date")
        .agg(pl.col("value").filter(pl.col("series") == name).first().alias(column) for column, name in names.items())
        .with_columns(series=pl.lit(", ".join(names.values())), synthetic=synthetic)
        .with_columns(entity_kind=pl.lit("group"), quality=pl.lit("as_reported"))
    )
