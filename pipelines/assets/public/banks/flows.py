"""Each filer's quarterly charge-offs and recoveries, from its figures for the year to date."""

from collections.abc import Iterator

import polars as pl

from pipelines.assets.notes import joined_notes, note
from pipelines.assets.public.banks import events
from pipelines.assets.public.banks.products import NET_YEAR_TO_DATE, ByProduct
from pipelines.assets.public.banks.quarters import (
    FILER,
    FILING,
    IS_FIRST_QUARTER,
    QUARTER,
    QUARTER_BEFORE,
    before,
    with_quarter_before,
)
from pipelines.calendar_periods import quarter_end
from warehouse.catalogue import item_codes

NO_LOANS = "the filer has no such loans"

_LARGE_JUMP = 1e9
_SERIES = [*FILER, "product"]
# Filings are in whole thousands, and each of three figures is rounded apart.
_ROUNDING = 2000


def quarterly(filings: pl.DataFrame, by_product: ByProduct, mergers: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Per filer and quarter: the amounts behind the rates, `quality`, and a `note`. One product at a time is held."""
    fell = (~IS_FIRST_QUARTER & (pl.col("charge_offs") < before("charge_offs"))).fill_null(False)
    falls = pl.concat(
        with_quarter_before(figures, FILER, ["charge_offs"]).filter(fell).select(FILING)
        for figures in by_product([*FILING, "charge_offs"])
    )
    happened = events.of_filings(filings, mergers, falls.unique())
    for figures in by_product([]):
        own = figures.with_columns(year_to_date=NET_YEAR_TO_DATE, stock=pl.col("past_due_90") + pl.col("nonaccrual"))
        yield _derive(
            with_quarter_before(own, FILER, ["balance", "year_to_date", "charge_offs", "recoveries", "stock", "caveat"])
            .with_columns(fell=fell)
            .join(happened, on=FILING, maintain_order="left")
            .join(_absorbed(own, mergers), on=[*FILING, "product"], how="left", maintain_order="left")
        )


def _derive(rows: pl.DataFrame) -> pl.DataFrame:
    def taken_over(name: str) -> pl.Expr:
        return pl.when(pl.col("absorbed")).then(name).otherwise(0)

    balance, restarted, published = pl.col("balance"), pl.col("restarted"), pl.col("quarter_net_charge_offs")

    # A restated year holds at least the absorbed filers' charge-offs, so one that does not is taken as it stands.
    rise, due = pl.col("charge_offs") - before("charge_offs"), pl.col("restated_charge_offs")
    falls_short = ((due > 0) & (rise < due - _ROUNDING)).fill_null(False)

    def until_this_quarter(name: str) -> pl.Expr:
        restated = pl.when(falls_short).then(0).otherwise(taken_over(f"restated_{name}"))
        return pl.when(IS_FIRST_QUARTER | restarted).then(0).otherwise(before(name) + restated)

    def of_the_quarter(name: str, given: pl.Expr) -> pl.Expr:
        return pl.coalesce(given, pl.when(derivable).then(pl.col(name) - until_this_quarter(name)))

    earlier = until_this_quarter("year_to_date")
    lost_track = pl.col("income_fell") & pl.col("fell")
    derivable = (IS_FIRST_QUARTER | pl.col("follows")) & pl.col("no_flow").is_null() & ~lost_track
    redefined = pl.col("follows") & pl.col("caveat").ne_missing(before("caveat"))
    stock = pl.col("stock")
    derived = rows.lazy().with_columns(
        flow=of_the_quarter("year_to_date", published),
        gross=of_the_quarter("charge_offs", pl.col("quarter_charge_offs")),
        recovered=of_the_quarter("recoveries", pl.col("quarter_recoveries")),
        opening_balance=pl.when(~redefined).then(before("balance") + taken_over("absorbed_balance")),
        opening_stock=before("stock") + taken_over("absorbed_stock"),
        default_stock=pl.when(stock.is_between(0, balance)).then(stock),
        delinquent=pl.when((stock + pl.col("past_due_30")).is_between(0, balance)).then(stock + pl.col("past_due_30")),
    )

    flow, opening = pl.col("flow"), pl.col("opening_balance")
    no_flow = flow.is_null()
    # The FDIC's own net figure may be adjusted for a merger where the differences of its gross ones are not.
    adds_up = (pl.col("gross") - pl.col("recovered") - flow).abs() <= pl.max_horizontal(_ROUNDING, 1e-4 * flow.abs())
    # What befell a bank does not touch a product that it never had.
    is_empty = (
        (balance == 0) & (opening.fill_null(0) == 0) & (pl.col("year_to_date") == 0) & (flow.fill_null(0) == 0)
    ).fill_null(False)
    missing = joined_notes(
        note(no_flow & pl.col("year_to_date").is_null(), "the filing has no charge-offs or recoveries for the product"),
        note(
            no_flow & ~IS_FIRST_QUARTER, pl.col("gap") + ", so the quarter's flow cannot be told from the year to date"
        ),
        note(~no_flow | IS_FIRST_QUARTER, pl.col("gap") + ", so there is no opening balance"),
        note(no_flow, pl.col("no_flow")),
        note(
            no_flow & lost_track,
            "charge-offs and income for the year fell, so the year was restarted at an unknown date",
        ),
        note(
            pl.col("gap").is_null() & ~redefined & (opening.is_null() | (no_flow & earlier.is_null())),
            "a filing for the quarter before lacks the product's figures",
        ),
        note(redefined, "the product's definition changed, so there is no opening balance"),
        note((balance + opening <= 0) & ~is_empty, "the mean balance is zero"),
        note(balance.is_null(), "the filing has no balance for the product"),
        note(~adds_up, "gross charge-offs and recoveries do not add up to the net figure, and are left out"),
        note(
            stock.is_null(),
            pl.when(_stock_was_not_collected())
            .then(pl.lit("overdue loans are left out, since only a few filers then gave them"))
            .otherwise(pl.lit("the filing has no overdue loans for the product")),
        ),
    )
    moved, differenced = (balance - opening).abs(), ~IS_FIRST_QUARTER & ~restarted & ~no_flow & published.is_null()
    leap = pl.when(moved > _LARGE_JUMP).then(1.5).otherwise(2)
    doubt = joined_notes(
        "doubt",
        note(differenced & pl.col("fell"), "charge-offs for the year fell, so this quarter corrects an earlier one"),
        note(
            differenced & falls_short,
            "charge-offs for the year rose by less than the absorbed filer's, so none are taken off for this product",
        ),
        note(
            differenced & (pl.col("recoveries") < before("recoveries")),
            "recoveries for the year fell, so this quarter corrects an earlier one",
        ),
        note(
            differenced & pl.col("charge_offs").is_null() & (earlier > 0) & (2 * pl.col("year_to_date") < earlier),
            "net charge-offs for the year fell by over half, so the year may have been restarted",
        ),
        note(
            (moved > events.JUMP) & ((balance > leap * opening) | (2 * balance < opening)),
            "the balance leapt or halved, beyond any known merger",
        ),
        note(
            flow.abs() > (balance + opening) / 8,
            "the quarter's net charge-offs or recoveries exceed a quarter of the mean balance",
        ),
        note(
            stock.is_not_null() & balance.is_not_null() & pl.col("default_stock").is_null(),
            "overdue loans exceed the balance or are negative",
        ),
    )
    return (
        derived.with_columns(doubt=pl.when(~is_empty).then(doubt), adjustment=pl.when(~is_empty).then("adjustment"))
        .select(
            *_SERIES,
            "quarter_end",
            "synthetic",
            "balance",
            "opening_balance",
            "default_stock",
            "delinquent",
            net_charge_offs=flow,
            gross_charge_offs=pl.when(adds_up).then("gross"),
            recoveries=pl.when(adds_up).then("recovered"),
            # After a merger the quarter's losses come from both filers' overdue loans.
            opening_stock_rate=pl.when(
                pl.col("absorbed") & (opening > 0) & pl.col("opening_stock").is_between(0, opening)
            ).then(pl.col("opening_stock") / opening),
            quality=pl.when(pl.col("doubt").is_not_null())
            .then(pl.lit("doubtful"))
            .when(pl.col("adjustment").is_not_null())
            .then(pl.lit("adjusted"))
            .otherwise(pl.lit("as_reported")),
            definition=joined_notes(
                "the product " + pl.col("caveat"),
                note(~pl.col("checked"), "the item codes were not checked against a real file"),
            ),
            note=joined_notes(note(is_empty, NO_LOANS), missing, "adjustment", "doubt"),
        )
        .collect()
    )


def _stock_was_not_collected() -> pl.Expr:
    return pl.any_horizontal(
        (pl.col("source") == row["source"])
        & pl.col("product").is_in(row["products"].split())
        & QUARTER.is_between(quarter_end(row["first_quarter"]), quarter_end(row["last_quarter"]))
        for row in item_codes.ROWS
        if not row["past_due_90"]
    )


def _absorbed(figures: pl.DataFrame, mergers: pl.DataFrame) -> pl.DataFrame:
    """What each survivor took over: the last balances, and the year to date of those that it restates for."""
    last = mergers.filter(pl.col("accounting") != "not_applied").select(
        "source", "survivor", "accounting", entity="absorbed", merged="quarter_end", quarter_end=QUARTER_BEFORE
    )

    def total(values: pl.Expr) -> pl.Expr:
        return pl.when(values.null_count() == 0).then(values.sum())

    return (
        last.join(figures, on=FILING)
        .group_by("source", "product", entity="survivor", quarter_end="merged")
        .agg(
            *(
                total(pl.col(name).filter(pl.col("accounting") == "common_control")).alias(f"restated_{name}")
                for name in ("year_to_date", "charge_offs", "recoveries")
            ),
            absorbed=pl.lit(True),
            absorbed_balance=total(pl.col("balance")),
            absorbed_stock=total(pl.col("stock")),
        )
    )
