"""Anchored segments: a US accounting series gives the default rate, and the user the long-run LGD."""

from dataclasses import replace

import polars as pl

from lgd_models import editions, history, loss_rates
from lgd_models.notes import Note, year_list
from pipelines.assets.public import breaks
from pipelines.assets.table_asset import Some, Step
from pipelines.errors import InputError, Place
from pipelines.ingest.sources.observations import SYNTHETIC_PREFIX, prefix
from pipelines.settings import INDUSTRY, Portfolio, Settings
from warehouse.catalogue import core
from warehouse.catalogue.fields import SEGMENT_KEY
from warehouse.catalogue.item_codes import PRODUCTS, RMA_PRODUCTS
from warehouse.tables import literal

_PLACEHOLDERS = {"commercial_industrial": 0.4, "commercial_real_estate": 0.2, "residential": 0.2, "credit_card": 0.9}
_CARDS = "credit_card"
# Before then, the items also hold other revolving plans.
_CARDS_ALONE_FROM = 2001
_SERIES = [*SEGMENT_KEY, "source", "seasonally_adjusted"]
# Of series that are equally long, the first of these is used.
_SOURCES = {"fed": "Federal Reserve", "call_report": "Call Reports", "fdic": "FDIC records", "y9c": "FR Y-9C reports"}


def _portfolios(settings: Settings) -> dict[str, Portfolio]:
    return {f"us_{entity}": Portfolio(entity=entity) for entity in INDUSTRY} | settings.portfolios


def _entities(portfolio: Portfolio) -> list[str]:
    return [prefix(synthetic) + portfolio.entity for synthetic in (False, True)]


def _of_any_portfolio(settings: Settings) -> str:
    entities = [entity for portfolio in _portfolios(settings).values() for entity in _entities(portfolio)]
    return f"entity IN ({', '.join(map(literal, entities))})"


RATES = Some(core.LOSS_RATES, _of_any_portfolio)


def _assumed(settings: Settings, portfolio: Portfolio, product: str) -> float | None:
    return getattr(portfolio.long_run_lgd, product) or getattr(settings.loss_rates.long_run_lgd, product) or None


def _mapped_products(settings: Settings, name: str) -> list[str]:
    every = (own for products in settings.segments.values() for own in products.values())
    return [own.public_product for own in every if own.public_product and own.public_portfolio == name]


def long_run(step: Step, rates: pl.DataFrame, name: str, product: str) -> dict[str, object]:
    """Where no segment that is mapped to this one has a long-run LGD."""
    settings = step.settings
    portfolios = _portfolios(settings)
    if assumed := _assumed(settings, portfolios.get(name) or portfolios[name.removeprefix(SYNTHETIC_PREFIX)], product):
        return {"long_run_lgd": assumed, "long_run_source": "assumption", "note": "the long-run LGD is assumed"}
    if product not in _PLACEHOLDERS:
        return {"long_run_source": "mapped", "note": "no long-run LGD: no segment that is mapped to this one has one"}
    if (
        product == _CARDS
        and editions.edition(settings.edition).measures_cards
        and (cards := card_charge_offs(step, rates, name)).height
    ):
        source, entity = cards.select("source", "entity").row(0)
        years = year_list(cards["quarter_end"].dt.year().unique().sort())
        return {
            "long_run_lgd": loss_rates.loss_given_charge_off(cards),
            "long_run_source": "loss_given_charge_off",
            "note": f"the long-run LGD is the loss given charge-off in the {_SOURCES[source]} of {entity} "
            f"over {years}, undiscounted and before costs",
        }
    note = "the long-run LGD is a placeholder"
    return {"long_run_lgd": _PLACEHOLDERS[product], "long_run_source": "placeholder", "note": note}


def card_charge_offs(step: Step, rates: pl.DataFrame, name: str) -> pl.DataFrame:
    """The whole years of the portfolio's longest series of gross card figures that spans a cycle; no rows if none does.

    It need not be the series that gives the default rates, since the Federal Reserve's has only net figures.
    """
    year, gross, recovered = pl.col("quarter_end").dt.year(), pl.col("gross_charge_offs"), pl.col("recoveries")
    # A simulated series gives its portfolio the prefix, unless the name has it already.
    named = {one: own for one, own in _portfolios(step.settings).items() if name in (one, SYNTHETIC_PREFIX + one)}
    quarters = (
        _candidates(replace(step, notices=[]), rates, named)
        .filter(gross.is_not_null(), year >= _CARDS_ALONE_FROM, portfolio=name, product=_CARDS)
        .filter(pl.len().over("source", year) == 4)
        .filter(recovered.sum().is_between(0, gross.sum(), closed="left").over("source"))
    )
    each = (quarters.filter(source=source) for source in _SOURCES)
    spanning = [own for own in each if loss_rates.spans_a_cycle(own["quarter_end"].dt.year())]
    return max(spanning, key=len, default=quarters.clear())


def chosen_rates(step: Step, rates: pl.DataFrame) -> pl.DataFrame:
    """The quarters of each anchored segment, with its `portfolio`. It does not warn."""
    return _choose(replace(step, notices=[]), rates)[0]


def annual_history(step: Step, rates: pl.DataFrame) -> pl.DataFrame:
    quarters, described = _choose(step, rates)
    balances = quarters.group_by(*SEGMENT_KEY, year=pl.col("quarter_end").dt.year()).agg(
        exposure=pl.col("balance").sort_by("quarter_end").drop_nulls().last()
    )
    return (
        history.from_loss_rates(quarters)
        .join(balances, on=[*SEGMENT_KEY, "year"])
        .with_columns(exposure_currency=pl.when(pl.col("exposure").is_not_null()).then(pl.lit("USD")))
        .join(described, on=SEGMENT_KEY)
    )


def _choose(step: Step, rates: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Of the series that cover a segment and give way to no other, the longest; if as long, the adjusted one."""
    rates = _candidates(step, rates, _portfolios(step.settings))
    broken = loss_rates.breaks(rates, by=_SERIES)
    source, title = pl.col("source"), pl.col("source").replace_strict(_SOURCES, return_dtype=pl.String)
    chosen = (
        rates.group_by(*_SERIES, "synthetic")
        .agg(
            pl.col("series", "entity", "entity_name").first(),
            whole=(pl.col("nco_rate") + pl.col("default_stock_rate")).count(),
            stocks=pl.col("default_stock_rate").count(),
            doubtful=(pl.col("quality") == "doubtful").sum(),
        )
        .join(_giving_way(rates, broken), on=_SERIES, how="anti")
        .sort(
            "whole", "stocks", -source.cast(pl.Enum(list(_SOURCES))).to_physical().cast(pl.Int64), "seasonally_adjusted"
        )
        .unique(SEGMENT_KEY, keep="last")
    )
    for row in (
        chosen.filter(pl.col("doubtful") > 0, ~pl.col("entity").str.strip_prefix(SYNTHETIC_PREFIX).is_in(INDUSTRY))
        .sort(SEGMENT_KEY)
        .iter_rows(named=True)
    ):
        message = Note("Some quarters of its series are doubtful: see quality and note in marts.loss_rates.")
        step.warn(message, row["portfolio"], row["product"])
    for row in broken.join(chosen, on=_SERIES, how="semi", maintain_order="left").iter_rows(named=True):
        step.warn(Note(f"Its series {breaks.described(row)}"), row["portfolio"], row["product"])
    described = chosen.select(
        *SEGMENT_KEY,
        "synthetic",
        source=pl.when(source == "fed")
        .then(pl.format("The Federal Reserve's {}; the default rate is the mean delinquency", "series"))
        .otherwise(
            pl.format(
                "The {} of {} ({}); the default rate is the mean share of loans 90 days past due or nonaccrual",
                title,
                pl.col("entity_name").fill_null("a filer"),
                "entity",
            )
        ),
    )
    return rates.join(chosen, on=_SERIES, how="semi"), described


def _giving_way(rates: pl.DataFrame, broken: pl.DataFrame) -> pl.DataFrame:
    """A group's series with a break gives way to a sound one, which spans a cycle and has none.

    The FDIC's sums give way to a sound series of the Federal Reserve's: they cover other banks, and their early years
    rest on items that not all of those reported.
    """
    years = rates.group_by(*_SERIES, "entity_kind", year=pl.col("quarter_end").dt.year()).agg(
        whole=pl.col("default_stock_rate").count() == 4
    )
    series = (
        years.group_by(*_SERIES, "entity_kind")
        .agg(pl.col("year").filter("whole"))
        .join(broken.select(*_SERIES, has_break=True).unique(), on=_SERIES, how="left")
    )
    spans = pl.Series(map(loss_rates.spans_a_cycle, series["year"]), dtype=pl.Boolean)
    sound, source = pl.col("spans") & pl.col("has_break").is_null(), pl.col("source")
    return series.with_columns(spans=spans).filter(
        (pl.col("has_break") & (pl.col("entity_kind") == "group") & sound.any().over(SEGMENT_KEY))
        | ((source == "fdic") & (sound & (source == "fed")).any().over(SEGMENT_KEY))
    )


def _candidates(step: Step, rates: pl.DataFrame, portfolios: dict[str, Portfolio]) -> pl.DataFrame:
    return pl.concat(_series(step, name, portfolio, rates) for name, portfolio in portfolios.items())


def _series(step: Step, name: str, portfolio: Portfolio, rates: pl.DataFrame) -> pl.DataFrame:
    """Every series that could serve the portfolio."""
    anchored = [product for product in PRODUCTS if _assumed(step.settings, portfolio, product)]
    anchored += _mapped_products(step.settings, name)
    products = portfolio.products or [*RMA_PRODUCTS, *anchored]
    if bare := [product for product in products if product not in (*_PLACEHOLDERS, *anchored)]:
        raise InputError.at(
            Place("lgd.toml"),
            f"portfolios.{name} has {bare[0]}, for which there is no long-run LGD and no placeholder",
            f"Set {bare[0]} under [portfolios.{name}.long_run_lgd].",
        )
    own = rates.filter(
        pl.col("entity").is_in(_entities(portfolio)),
        pl.col("source").is_in([portfolio.source] if portfolio.source else list(_SOURCES)),
        pl.col("product").is_in(products),
    )
    # A bank that never had an overdue loan of a kind, or never lent so, has no default rate to stress.
    own = own.filter(
        (pl.col("default_stock_rate") > 0).any().over("entity", "product", "source", "seasonally_adjusted")
    )
    missing = [product for product in dict.fromkeys(products) if product not in own["product"]]
    if missing and name in step.settings.portfolios:
        where = f" in {portfolio.source}" if portfolio.source else ""
        step.warn(
            f"{name} lacks {', '.join(missing)}: marts.loss_rates has no overdue loans of {portfolio.entity}{where}. "
            "Add its filings, or correct the entity."
        )
    simulated = pl.col("synthetic") & pl.lit(not name.startswith(SYNTHETIC_PREFIX))
    return own.with_columns(portfolio=pl.when(simulated).then(pl.lit(SYNTHETIC_PREFIX + name)).otherwise(pl.lit(name)))
