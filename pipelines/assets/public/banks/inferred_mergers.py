"""Which filer absorbed which, and whether that restated its year, as far as the filings show it.

No item marks a merger. But a filer vanishes, and another's loans rise by the same amounts, product by product. Under
common control the survivor also restates its year, so its interest income leaps by the other's earlier income.
"""

import polars as pl

from pipelines.assets.public.banks.quarters import IS_FIRST_QUARTER, QUARTER, before
from warehouse.catalogue import item_codes

DISJOINT = [name for name in item_codes.PRODUCTS if name not in ("home_equity", "commercial_real_estate")]
_SURVIVAL = ["source", "synthetic", "quarter_end"]

_SMALLEST = 10e6
_LARGE = 1e9
_MANY_EXITS = 50


def infer(vanished: pl.DataFrame, survivors: pl.DataFrame) -> pl.DataFrame:
    """Pairs that are each other's closest match, and closer than chance mostly is: see docs/banks.md."""
    # Holding companies stop filing in their hundreds when the size threshold rises, and that is no merger.
    filers = survivors.group_by(_SURVIVAL).len("filers")
    vanished = vanished.join(filers, on=_SURVIVAL).filter(
        pl.len().over(_SURVIVAL) <= pl.max_horizontal(_MANY_EXITS, 0.1 * pl.col("filers"))
    )
    vanished = vanished.filter(pl.col("absorbed_loans") > _SMALLEST).with_row_index("left")
    survivors = survivors.filter(change("loans") > _SMALLEST / 2).with_row_index("right")
    alike = (
        vanished.lazy()
        .select(*_SURVIVAL, "left", "absorbed_loans")
        .join(survivors.lazy().select(*_SURVIVAL, "right", "loans", "loans_before"), on=_SURVIVAL)
        .filter(_multiple("loans").is_between(0.5, 1.5))
        .select("left", "right")
    )
    missed, income = pl.col("mismatch"), pl.col("income_multiple")

    def with_both_sides(pairs: pl.LazyFrame) -> pl.LazyFrame:
        return pairs.join(vanished.lazy().drop(_SURVIVAL), on="left").join(survivors.lazy(), on="right")

    # Candidates are many, so only their numbers are kept until the closest are known.
    close = with_both_sides(alike).select("left", "right", mismatch=mismatch()).filter(missed <= 1)
    closest = (
        close.collect(engine="streaming")
        .filter(missed == missed.min().over("left"), missed == missed.min().over("right"))
        .filter(pl.len().over("left") == 1, pl.len().over("right") == 1)
    )
    pairs = (
        with_both_sides(closest.lazy())
        .with_columns(income_multiple=income_multiple(pl.col("absorbed_pace"), pl.col("absorbed_interest_income")))
        .collect()
    )
    # A bank that lends almost only one product leaves nothing else to compare.
    restated_in_a_product = pl.any_horizontal(
        _is_restated(name) & ((missed <= 0.3) | (pl.col(f"absorbed_balance_{name}") >= 0.75 * pl.col("absorbed_loans")))
        for name in item_codes.PRODUCTS
    ).fill_null(False)
    assets_came = _multiple("assets").is_between(0.5, 1.5).fill_null(True)
    return pairs.filter(
        restated_in_a_product
        | ((missed <= 0.15) & assets_came)
        | ((missed <= 0.25) & ((pl.col("absorbed_loans") > _LARGE) | (assets_came & income.is_between(0.7, 1.3))))
    ).with_columns(
        survivor="entity",
        survivor_name="name",
        evidence=pl.lit("inferred"),
        accounting=pl.when(restated_in_a_product).then(pl.lit("common_control")).otherwise(accounting_seen()),
        doubt=pl.when(~restated_in_a_product & (income.is_between(0.3, 0.7) | (income > 2))).then(
            pl.lit("interest income fits neither a restated year nor a purchase")
        ),
    )


def change(name: str) -> pl.Expr:
    return pl.col(name) - before(name)


def _multiple(name: str) -> pl.Expr:
    return change(name) / pl.col(f"absorbed_{name}")


def mismatch() -> pl.Expr:
    """Loans outside the ten products count as one more."""
    misses = [(change(f"balance_{name}") - pl.col(f"absorbed_balance_{name}")).fill_null(0) for name in DISJOINT]
    rest = change("loans") - pl.col("absorbed_loans") - pl.sum_horizontal(misses)
    total = pl.sum_horizontal(miss.abs() for miss in misses) + rest.abs()
    return pl.when(pl.col("absorbed_loans") > 0).then(total / pl.col("absorbed_loans"))


def income_multiple(absorbed_pace: pl.Expr, absorbed_income: pl.Expr) -> pl.Expr:
    excess = pl.col("income") - pl.col("trend") * (before("pace") + absorbed_pace)
    return pl.when(absorbed_income > 0).then(excess / absorbed_income)


def accounting_seen() -> pl.Expr:
    income = pl.col("income_multiple")
    return (
        pl.when(income > 0.5)
        .then(pl.lit("common_control"))
        .when(income.is_not_null())
        .then(pl.lit("purchase"))
        .otherwise(pl.lit("unknown"))
    )


def _is_restated(product: str) -> pl.Expr:
    """The product's balance came over, and so did its losses and the interest income of the earlier quarters."""

    def beyond_a_quarter(name: str) -> pl.Expr:
        absorbed = pl.col(f"absorbed_{name}")
        return (change(name) - (before(name) + absorbed) / (QUARTER.dt.quarter() - 1)) / absorbed

    return (
        ~IS_FIRST_QUARTER
        & (pl.col(f"absorbed_balance_{product}") > _SMALLEST)
        & _multiple(f"balance_{product}").is_between(0.7, 1.4)
        & beyond_a_quarter(f"losses_{product}").is_between(0.5, 1.5)
        & (beyond_a_quarter("interest_income") > 0.5)
        # When rates rise fast, any buyer's income outruns its pace.
        & (pl.col("income_multiple") > 0.3)
    )
