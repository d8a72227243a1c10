"""Market, implied market and implied historical LGD."""

import polars as pl

from lgd_models import capital, measures
from lgd_models.notes import Note
from pipelines.assets.by_segment import BySegment
from pipelines.assets.history.segment_terms import terms_of
from pipelines.assets.notes import joined_notes
from pipelines.assets.table_asset import Step, table_asset
from pipelines.ingest.formats.problems import refuse_rows
from warehouse import frames
from warehouse.catalogue import measures as tables


@table_asset(tables.MARKET_LGD, quotes=tables.MARKET_PRICES)
def market_lgd(step: Step, quotes: pl.DataFrame) -> pl.DataFrame:
    settings = step.settings.market
    quotes = quotes.filter(step.known(pl.max_horizontal("date", "default_date")))
    quotes = quotes.with_columns(pl.coalesce("par", pl.lit(settings.par, pl.Float64)))
    if settings.against == "par":
        _refuse_doubtful_par(quotes)
    priced = measures.market(
        quotes, against=settings.against, days_after=settings.days_after, window_days=settings.window_days
    )
    for segment, rows in BySegment(priced):
        _warn(step, segment, rows, "market LGD(s)", "Check [market] against and window_days.")
    return priced


def _refuse_doubtful_par(quotes: pl.DataFrame) -> None:
    remedy = "Give it in the unit of the prices, such as 100 or 1, in a par column or in [market] par."
    bare = quotes.filter(pl.col("par").is_null())
    refuse_rows(bare, "par", "[market] against is par, and this quote has none", remedy)
    highest = (pl.col("price") / pl.col("par")).max().over("file_name", "part")
    unfit = quotes.filter((pl.col("price") > 2 * pl.col("par")) | (highest < 0.015))
    refuse_rows(unfit, "price", "the price {price:g} does not fit a par value of {par:g}", remedy)


@table_asset(tables.IMPLIED_MARKET_LGD, spreads=tables.CREDIT_SPREADS)
def implied_market_lgd(step: Step, spreads: pl.DataFrame) -> pl.DataFrame:
    found = []
    for segment, rows in BySegment(measures.implied_market(spreads.filter(step.known(pl.col("date"))))):
        _warn(step, segment, rows, "implied market LGD(s)", "See marts.implied_market_lgd.")
        terms = terms_of(step.settings, segment)
        k = pl.Series(
            capital.requirement(rows["pd"], 1, terms.class_used, maturity=terms.maturity_used, sales=terms.sales_used)
        )
        foundation = pl.lit(terms.foundation_lgd, pl.Float64)
        remarks = [terms.assumption, "retail has no foundation LGD" if terms.foundation_lgd is None else None]
        found.append(
            rows.with_columns(
                horizon=pl.lit("point_in_time"),
                asset_class=pl.lit(terms.class_used),
                expected_loss=pl.col("pd") * pl.col("lgd"),
                unexpected_loss=pl.col("lgd") * k,
                foundation_lgd=foundation,
                foundation_expected_loss=pl.col("pd") * foundation,
                foundation_unexpected_loss=foundation * k,
                note=joined_notes("note", *(pl.lit(text, pl.String) for text in remarks)),
            )
        )
    return frames.stack(tables.IMPLIED_MARKET_LGD, found)


@table_asset(tables.IMPLIED_HISTORICAL_LGD, losses=tables.LOSS_HISTORY)
def implied_historical_lgd(step: Step, losses: pl.DataFrame) -> pl.DataFrame:
    years = measures.implied_historical(losses.filter(step.known(pl.date("year", 12, 31))))
    for segment, rows in BySegment(years):
        _warn(step, segment, rows, "implied historical LGD(s)", "See marts.implied_historical_lgd.")
        if (stated := step.settings.of(**segment).asset_class) and stated not in capital.RETAIL:
            step.warn(Note(f"Implied historical LGD is meant for retail, and this segment is {stated}."), **segment)
    return years


def _warn(step: Step, segment: dict[str, str], rows: pl.DataFrame, what: str, advice: str) -> None:
    raw = rows["lgd_raw"]
    counts = {
        "missing": raw.null_count(),
        "below zero, and counted as zero": (raw < 0).sum(),
        "above 1": (raw > 1).sum(),
    }
    for fault, count in counts.items():
        if count:
            step.warn(f"{count:,} of {rows.height:,} {what} are {fault}. {advice}", **segment)
