"""Which filer absorbed which, and whether that restated its year: from the NIC's list, else from the filings.

No item marks a merger. But a filer vanishes, and another's loans rise by the same amounts, product by product. Under
common control the survivor also restates its year, so its interest income leaps by the other's earlier income.
"""

from collections.abc import Callable

import polars as pl

from pipelines.banks.quarters import (
    FILER,
    FILING,
    IS_FIRST_QUARTER,
    QUARTER,
    QUARTER_AFTER,
    before,
    with_income_pace,
)
from warehouse import frames
from warehouse.catalogue import banks, item_codes

_DISJOINT = [name for name in item_codes.PRODUCTS if name not in ("home_equity", "commercial_real_estate")]
_BY_PRODUCT = [f"{measure}_{name}" for measure in ("balance", "losses") for name in item_codes.PRODUCTS]
_SURVIVAL = ["source", "synthetic", "quarter_end"]

_SMALLEST = 10e6
_LARGE = 1e9
_CONTINUES = (5, 7)  # the NIC's codes for a split and a sale of assets, after which the predecessor still files
_ACCOUNTING = {1: "common_control", 2: "purchase"}


def find(
    filings: pl.DataFrame, figures: pl.DataFrame, listed: pl.DataFrame, warn: Callable[[str], None]
) -> pl.DataFrame:
    """The rows of core.bank_mergers. Inference is left the filers that the list does not account for."""
    vanished, survivors = candidates(filings, figures)
    events = listed.filter(~pl.col("transformation").is_in(_CONTINUES).fill_null(False))
    pairs = vanished.join(
        events.select("date", "accounting_method", absorbed="predecessor", survivor="successor").unique(), on="absorbed"
    ).filter(pl.col("date").is_between("last_filed", QUARTER))
    known = _listed(pairs, survivors, warn)
    unlisted = vanished.join(pairs, on=["source", "absorbed"], how="anti")
    free = survivors.join(known, left_on=FILING, right_on=["source", "survivor", "quarter_end"], how="anti")
    return frames.stack(banks.MERGERS, [known, infer(unlisted, free)])


def candidates(filings: pl.DataFrame, figures: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Filers that never file again, dated to their first quarter away; and all filings that follow another."""
    losses = pl.coalesce("net_charge_offs", pl.col("charge_offs") - pl.col("recoveries"))
    wide = figures.select(*FILING, "product", "balance", losses=losses).pivot(
        "product", on_columns=list(item_codes.PRODUCTS), index=FILING, values=["balance", "losses"]
    )
    rows = with_income_pace(filings.join(wide, on=FILING, how="left"), _BY_PRODUCT)
    own = ["name", "assets", "loans", "interest_income", "pace", *_BY_PRODUCT]
    vanished = rows.filter(QUARTER.max().over(FILER) == QUARTER).select(
        "source",
        "synthetic",
        *(pl.col(name).alias(f"absorbed_{name}") for name in own),
        absorbed="entity",
        last_filed=QUARTER,
        quarter_end=QUARTER_AFTER,
    )
    return vanished, rows.filter("follows")


def infer(vanished: pl.DataFrame, survivors: pl.DataFrame) -> pl.DataFrame:
    """Pairs that are each other's closest match, and closer than chance mostly is: see docs/banks.md."""
    vanished = vanished.filter(pl.col("absorbed_loans") > _SMALLEST).with_row_index("left")
    survivors = survivors.filter(_change("loans") > _SMALLEST / 2).with_row_index("right")
    alike = (
        vanished.lazy()
        .select(*_SURVIVAL, "left", "absorbed_loans")
        .join(survivors.lazy().select(*_SURVIVAL, "right", "loans", "loans_before"), on=_SURVIVAL)
        .filter(_multiple("loans").is_between(0.5, 1.5))
        .select("left", "right")
    )
    mismatch, income = pl.col("mismatch"), pl.col("income_multiple")
    pairs = (
        alike.join(vanished.lazy().drop(_SURVIVAL), on="left")
        .join(survivors.lazy(), on="right")
        .with_columns(
            mismatch=_mismatch(),
            income_multiple=_income_multiple(pl.col("absorbed_pace"), pl.col("absorbed_interest_income")),
        )
        .filter(mismatch <= 1)
        .filter(mismatch == mismatch.min().over("left"), mismatch == mismatch.min().over("right"))
        .filter(pl.len().over("left") == 1, pl.len().over("right") == 1)
        .collect()
    )
    # A bank that lends almost only one product leaves nothing else to compare.
    restated_in_a_product = pl.any_horizontal(
        _is_restated(name)
        & ((mismatch <= 0.3) | (pl.col(f"absorbed_balance_{name}") >= 0.75 * pl.col("absorbed_loans")))
        for name in item_codes.PRODUCTS
    ).fill_null(False)
    assets_came = _multiple("assets").is_between(0.5, 1.5).fill_null(True)
    return pairs.filter(
        restated_in_a_product
        | ((mismatch <= 0.15) & assets_came)
        | ((mismatch <= 0.25) & ((pl.col("absorbed_loans") > _LARGE) | (assets_came & income.is_between(0.7, 1.3))))
    ).with_columns(
        survivor="entity",
        survivor_name="name",
        evidence=pl.lit("inferred"),
        accounting=pl.when(restated_in_a_product).then(pl.lit("common_control")).otherwise(_accounting_seen()),
        doubt=pl.when(~restated_in_a_product & (income.is_between(0.3, 0.7) | (income > 2))).then(
            pl.lit("interest income fits neither a restated year nor a purchase")
        ),
    )


def _change(name: str) -> pl.Expr:
    return pl.col(name) - before(name)


def _multiple(name: str) -> pl.Expr:
    return _change(name) / pl.col(f"absorbed_{name}")


def _mismatch() -> pl.Expr:
    """Loans outside the ten products count as one more."""
    misses = [(_change(f"balance_{name}") - pl.col(f"absorbed_balance_{name}")).fill_null(0) for name in _DISJOINT]
    rest = _change("loans") - pl.col("absorbed_loans") - pl.sum_horizontal(misses)
    total = pl.sum_horizontal(miss.abs() for miss in misses) + rest.abs()
    return pl.when(pl.col("absorbed_loans") > 0).then(total / pl.col("absorbed_loans"))


def _income_multiple(absorbed_pace: pl.Expr, absorbed_income: pl.Expr) -> pl.Expr:
    excess = pl.col("income") - pl.col("trend") * (before("pace") + absorbed_pace)
    return pl.when(absorbed_income > 0).then(excess / absorbed_income)


def _accounting_seen() -> pl.Expr:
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
        return (_change(name) - (before(name) + absorbed) / (QUARTER.dt.quarter() - 1)) / absorbed

    return (
        ~IS_FIRST_QUARTER
        & (pl.col(f"absorbed_balance_{product}") > _SMALLEST)
        & _multiple(f"balance_{product}").is_between(0.7, 1.4)
        & beyond_a_quarter(f"losses_{product}").is_between(0.5, 1.5)
        & (beyond_a_quarter("interest_income") > 0.5)
        # When rates rise fast, any buyer's income outruns its pace.
        & (pl.col("income_multiple") > 0.3)
    )


def _listed(pairs: pl.DataFrame, survivors: pl.DataFrame, warn: Callable[[str], None]) -> pl.DataFrame:
    # Loans that went to several successors cannot be divided among them.
    pairs = pairs.unique(["source", "absorbed"], keep="none")
    # A survivor may itself be absorbed within the quarter. A purchase anywhere on the way ends the restating.
    onward = pairs.select("source", "quarter_end", survivor="absorbed", heir="survivor", method="accounting_method")
    for _ in range(onward.height):
        step = pairs.join(onward, on=["source", "quarter_end", "survivor"], how="left")
        if not step["heir"].count():
            break
        pairs = (
            step.filter(pl.col("heir").ne_missing(pl.col("absorbed")))
            .with_columns(
                survivor=pl.coalesce("heir", "survivor"),
                accounting_method=pl.max_horizontal("accounting_method", "method"),
            )
            .drop("heir", "method")
        )

    def together(name: str) -> pl.Expr:
        return pl.col(f"absorbed_{name}").sum().over("source", "survivor", QUARTER)

    stated = pl.col("accounting_method").replace_strict(_ACCOUNTING, default=None, return_dtype=pl.String)
    # A small filer's income is lost in the ordinary swings of a large one's.
    telling = together("interest_income") > 0.25 * before("pace")
    pairs = pairs.join(
        survivors.drop("synthetic"), left_on=["source", "survivor", "quarter_end"], right_on=FILING
    ).with_columns(
        income_multiple=_income_multiple(together("pace"), together("interest_income")),
        mismatch=pl.when(pl.len().over("source", "survivor", QUARTER) == 1).then(_mismatch()),
        # A parent's filing already holds its subsidiary's loans and losses.
        consolidated=(
            (together("loans") > 0.1 * before("loans")) & (_change("loans") < 0.25 * together("loans"))
        ).fill_null(False),
    )
    if skipped := sorted(pairs.filter("consolidated")["absorbed"].unique()):
        warn(
            f"{len(skipped)} listed merger(s) are not adjusted for, as the survivor's loans did not rise: "
            f"those of {', '.join(skipped[:5])}{' and others' if skipped[5:] else ''}."
        )
    seen = pl.when(telling).then(_accounting_seen()).replace("unknown", None)
    one_kind = stated.n_unique().over("source", "survivor", QUARTER) == 1
    return pairs.filter(~pl.col("consolidated")).with_columns(
        survivor_name="name",
        evidence=pl.lit("listed"),
        accounting=pl.coalesce(stated, seen, pl.lit("unknown")),
        doubt=pl.when(one_kind & (stated != seen)).then(pl.lit("interest income contradicts the listed accounting")),
    )
