"""The NIC's mergers, set against the filings."""

import polars as pl

from pipelines.assets.notes import joined_notes, note
from pipelines.assets.public.banks.inferred_mergers import accounting_seen, change, income_multiple, mismatch
from pipelines.assets.public.banks.quarters import FILING, IS_FIRST_QUARTER, QUARTER, SURVIVING, before

_CONTINUES = (5, 7)  # the NIC's codes for a split and a sale of assets, after which the predecessor still files
_FAILURE = 50
_PURCHASE = 2
_ACCOUNTING = {1: "common_control", _PURCHASE: "purchase"}
_LONGEST_CHAIN = 5
# Below this share of the survivor's loans, a merger is lost in its ordinary growth.
_MATERIAL = 0.05


def events_of(transformations: pl.DataFrame) -> pl.DataFrame:
    merged = transformations.filter(~pl.col("transformation").is_in(_CONTINUES).fill_null(False))
    # A failed bank is bought from its receiver, for which the list states no method.
    method = pl.when(transformation=_FAILURE).then(_PURCHASE).otherwise("accounting_method").alias("accounting_method")
    return merged.select("date", method, absorbed="predecessor", survivor="successor").unique()


def applied(events: pl.DataFrame, vanished: pl.DataFrame, survivors: pl.DataFrame) -> pl.DataFrame:
    """Those whose two sides are in the filings, and whose loans can be seen to have moved."""

    def together(name: str) -> pl.Expr:
        return pl.col(f"absorbed_{name}").sum().over(SURVIVING)

    pairs = (
        _final_pairs(events, vanished)
        .join(survivors.drop("synthetic"), left_on=SURVIVING, right_on=FILING)
        .with_columns(
            income_multiple=income_multiple(together("pace"), together("interest_income")),
            mismatch=pl.when(pl.len().over(SURVIVING) == 1).then(mismatch()),
            # A small filer's loans and income are lost in the ordinary swings of a large one's.
            came=pl.when(together("loans") > 0.1 * before("loans")).then(change("loans") / together("loans")),
            is_telling=together("interest_income") > 0.25 * before("pace"),
        )
        .with_columns(
            stated=pl.col("accounting_method").replace_strict(_ACCOUNTING, default=None, return_dtype=pl.String),
            seen=pl.when("is_telling").then(accounting_seen()).replace("unknown", None),
        )
    )
    stated, seen, came = pl.col("stated"), pl.col("seen"), pl.col("came")
    # A parent's filing already holds its subsidiary's loans and losses, so neither moves.
    moved = (came >= 0.25).fill_null(True) | seen.eq_missing("common_control")
    contradicted = (stated.n_unique().over(SURVIVING) == 1) & (stated != seen)
    return pairs.filter(moved).with_columns(
        survivor_name="name",
        evidence=pl.lit("listed"),
        # A restatement needs both the list and the income behind it.
        accounting=pl.when(contradicted)
        .then(pl.lit("purchase"))
        .otherwise(pl.coalesce(stated, seen, pl.lit("unknown"))),
        doubt=joined_notes(
            note(contradicted, "interest income contradicts the listed accounting"),
            note(came < 0.6, "only part of the absorbed loans shows in the survivor's"),
        ),
    )


def _final_pairs(events: pl.DataFrame, vanished: pl.DataFrame) -> pl.DataFrame:
    """Each vanished filer with the one entity that held its loans at the quarter's end, if there is one."""
    in_time = pl.col("date").is_between("last_filed", QUARTER)
    pairs = vanished.join(events, on="absorbed").filter(in_time).drop("date")
    onward = events.rename({"absorbed": "survivor", "survivor": "heir", "accounting_method": "method"})
    for _ in range(_LONGEST_CHAIN):
        # A filer that is absorbed on the quarter's last day still files for it.
        steps = pairs.join(onward, on="survivor").filter(in_time, pl.col("date") < QUARTER)
        pairs = pl.concat(
            [
                pairs.join(steps, on=["source", "absorbed", "survivor"], how="anti"),
                # A purchase anywhere on the way ends the restating.
                steps.with_columns(
                    survivor="heir", accounting_method=pl.max_horizontal("accounting_method", "method")
                ).select(pairs.columns),
            ]
        )
    once = pairs.sort("accounting_method", nulls_last=False).unique(["source", "absorbed", "survivor"], keep="last")
    return once.unique(["source", "absorbed"], keep="none")


def not_applied(
    events: pl.DataFrame, vanished: pl.DataFrame, survivors: pl.DataFrame, mergers: pl.DataFrame
) -> pl.DataFrame:
    """Listed mergers that `mergers` lacks, and that may matter. Most others are of small companies that never filed."""
    explained = mergers.group_by(SURVIVING).agg(explained=pl.col("absorbed_loans").sum())
    rows = (
        events.with_columns(quarter_end=pl.col("date").dt.truncate("1q").dt.offset_by("2mo").dt.month_end())
        .join(survivors, left_on=["survivor", "quarter_end"], right_on=["entity", "quarter_end"])
        .join(mergers, on=["source", "absorbed"], how="anti")
        .join(explained, on=SURVIVING, how="left")
        .join(
            vanished.select("source", "absorbed", QUARTER, "absorbed_name", had_filed=True),
            on=["source", "absorbed", "quarter_end"],
            how="left",
        )
    )
    unexplained = change("loans") - pl.col("explained").fill_null(0) > _MATERIAL * before("loans")
    why = (
        pl.when("had_filed")
        .then(pl.lit("its loans cannot be traced to this filer"))
        .otherwise(pl.lit("its last filing is missing"))
    )
    risk = (
        pl.when(IS_FIRST_QUARTER | (pl.col("accounting_method") == _PURCHASE))
        .then(pl.lit("the opening balance may lack its loans"))
        .otherwise(pl.lit("the flow may hold its earlier quarters"))
    )
    return (
        rows.filter(pl.col("had_filed").is_not_null() | unexplained)
        .sort("date", "accounting_method")
        .unique(["absorbed", *SURVIVING], keep="last")
        .with_columns(
            survivor_name="name",
            evidence=pl.lit("listed"),
            accounting=pl.lit("not_applied"),
            doubt=pl.format("the listed merger with {} is not adjusted for, as {}, so {}", "absorbed", why, risk),
        )
    )
