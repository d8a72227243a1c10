"""What happened to each filer in a quarter that plain differencing of its year to date would get wrong."""

import polars as pl

from pipelines.assets.notes import joined_notes, note
from pipelines.assets.public.banks.quarters import (
    FILING,
    IS_FIRST_QUARTER,
    QUARTER,
    QUARTER_BEFORE,
    before,
    name_of,
    with_income_pace,
)

JUMP = 10e6
"""A smaller change in loans is not flagged, whatever its share."""

_NAMED = 3


def of_filings(filings: pl.DataFrame, mergers: pl.DataFrame, charge_offs_fell: pl.DataFrame) -> pl.DataFrame:
    """Per filing: `restarted`, `income_fell`, and the notes `gap`, `no_flow`, `adjustment` and `doubt`.

    `charge_offs_fell` lists the filings in which some product's year-to-date charge-offs fell.
    """
    quarters = filings.select("source", "synthetic", QUARTER).unique()
    rows = (
        with_income_pace(filings)
        .join(_by_survivor(mergers), on=FILING, how="left")
        .join(charge_offs_fell.select(*FILING, fell=True), on=FILING, how="left")
        .join(
            quarters.with_columns(others_filed=True),
            left_on=["source", "synthetic", QUARTER_BEFORE],
            right_on=["source", "synthetic", "quarter_end"],
            how="left",
            suffix="_of_others",
        )
    )
    pushed, income, usual = pl.col("push_down_date"), pl.col("income"), pl.col("trend") * before("pace")
    is_new = (pushed.dt.year() == QUARTER.dt.year()) & pushed.ne_missing(before("push_down_date")) & (pushed <= QUARTER)
    ran_on = ((income > 0.7 * usual) & pl.col("fell").is_null()).fill_null(False)
    restarted = (is_new & (pushed >= QUARTER_BEFORE) & ~ran_on).fill_null(False)
    days = (QUARTER - QUARTER_BEFORE).dt.total_days()
    covered = pl.min_horizontal((QUARTER - pushed).dt.total_days() + 1, days)

    expected_loans = before("loans") + pl.col("absorbed_loans").fill_null(0)
    growth = pl.col("loans") / expected_loans
    grew = pl.col("loans") - expected_loans > JUMP
    size = pl.max_horizontal(1, pl.col("assets") / before("assets"))
    seems_restated = (
        pl.col("merger").is_null() & grew & (growth > 1.1) & (income > 1.3 * usual * size) & ~is_new.fill_null(False)
    )
    return rows.select(
        *FILING,
        restarted=restarted,
        income_fell=((income < 0) & ~restarted).fill_null(False),
        gap=pl.when("follows")
        .then(None)
        .when(pl.col("others_filed") & (pl.col("source") == "call_report"))
        .then(pl.format("the bank did not file for {}", name_of(QUARTER_BEFORE)))
        .otherwise(pl.format("the filing for {} is missing", name_of(QUARTER_BEFORE))),
        no_flow=joined_notes(
            note(restarted & (pushed == QUARTER), "push-down accounting restarted the year on the quarter's last day"),
            note(
                is_new & (pushed < QUARTER_BEFORE) & ~ran_on & pl.col("follows") & ~IS_FIRST_QUARTER,
                pl.format(
                    "push-down accounting restarted the year on {}, which the quarter before does not reflect", pushed
                ),
            ),
        ),
        adjustment=joined_notes(
            note(
                restarted,
                pl.format(
                    "push-down accounting restarted the year on {}, so the flow covers {} of {} days",
                    pushed,
                    covered,
                    days,
                ),
            ),
            "merger",
        ),
        doubt=joined_notes(
            note(restarted & (2 * covered < days), "the rate rests on under half the quarter"),
            note(
                restarted & (pl.col("interest_income") > 1.5 * usual * size),
                "interest income is too high for a restarted year, so the flow may hold earlier quarters",
            ),
            note(
                pl.col("merger").is_not_null() & pl.col("fell") & ~restarted,
                "some charge-offs for the year fell in the merger, so the year may continue the absorbed filer's",
            ),
            note(
                pl.col("of_unknown_kind") & ~IS_FIRST_QUARTER & (pl.col("absorbed_loans") > 0.05 * before("loans")),
                "nothing shows whether the merger restated the year",
            ),
            note(
                is_new & (pushed >= QUARTER_BEFORE) & ran_on,
                pl.format("push-down accounting is dated {}, but the year was not restarted", pushed),
            ),
            note(
                (income < 0) & ~is_new.fill_null(False),
                "interest income for the year fell, so the year may have been restated",
            ),
            note(
                seems_restated,
                "interest income jumped with no known merger, so the flow may hold another bank's earlier quarters",
            ),
            note(grew & (growth > 1.25), "total loans jumped by over a quarter, beyond any known merger"),
            "merger_doubt",
        ),
    )


def _by_survivor(mergers: pl.DataFrame) -> pl.DataFrame:
    accounting = pl.col("accounting")
    effect = (
        pl.when(accounting == "purchase")
        .then(pl.lit("a purchase, so its balance is added to the opening one, though its losses until then are not"))
        .when(IS_FIRST_QUARTER)
        .then(pl.lit("its balance is added to the opening one"))
        .when(accounting == "common_control")
        .then(
            pl.lit("common control, so its earlier quarters are taken off and its balance is added to the opening one")
        )
        .otherwise(pl.lit("taken as a purchase, so its balance is added to the opening one"))
    )
    text = pl.format(
        "{} merger with {} ({}): {}", "evidence", pl.col("absorbed_name").fill_null("filer"), "absorbed", effect
    )
    texts = pl.col("text").drop_nulls()
    many = pl.format("mergers with {} filers, see marts.bank_mergers", texts.len())
    return (
        mergers.sort("absorbed")
        .with_columns(text=pl.when(accounting != "not_applied").then(text))
        .group_by("source", QUARTER, entity="survivor")
        .agg(
            pl.col("absorbed_loans").sum(),
            merger=pl.when(texts.len() > _NAMED).then(many).when(texts.len() > 0).then(texts.str.join("; ")),
            merger_doubt=pl.col("doubt").drop_nulls().first(),
            of_unknown_kind=(accounting == "unknown").any(),
        )
    )
