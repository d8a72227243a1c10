"""The annual history: one row per segment and year, whatever the source. Every model reads this shape."""

import math
import statistics

import polars as pl

from lgd_models._annual import mean_lgd, one_segment, weighted_years, whole_years
from lgd_models._errors import NotEstimableError
from lgd_models._frames import SEGMENT, notes, require, stable_mean, stable_sum, with_optional

__all__ = [
    "from_loss_rates",
    "from_prices",
    "from_spreads",
    "from_workouts",
    "long_run_default_rate",
    "long_run_error",
    "long_run_lgd",
]

_YEAR = [*SEGMENT, "year"]
_BOOK = {
    "portfolio": pl.String,
    "product": pl.String,
    "year": pl.Int32,
    "obligors": pl.Int64,
    "exposure": pl.Float64,
    "currency": pl.String,
}


def long_run_lgd(history: pl.DataFrame) -> float:
    """One segment's mean LGD over defaults: years weighted by `defaults` if all are known, else by `default_rate`."""
    if (lgd := mean_lgd(weighted_years(history))) is None:
        raise NotEstimableError("the yearly LGDs are missing, or have no defaults or default rates to weight them")
    return lgd


def long_run_error(history: pl.DataFrame) -> float:
    """The standard error of `long_run_lgd`, taking the years as independent and each year's defaults as one cluster."""
    mean, years = long_run_lgd(history), weighted_years(history).filter(pl.col("weight") > 0)
    if years.height < 2:
        raise NotEstimableError("a standard error needs two years with an LGD")
    squares = math.fsum((years["weight"] * (years["lgd"] - mean)) ** 2)
    return math.sqrt(squares * years.height / (years.height - 1)) / math.fsum(years["weight"])


def long_run_default_rate(history: pl.DataFrame) -> float | None:
    """The mean default rate of the whole years; None if none has one."""
    rates = whole_years(one_segment(history), "default_rate")["default_rate"]
    return statistics.fmean(rates) if rates.len() else None


def from_workouts(realized: pl.DataFrame, book: pl.DataFrame | None = None) -> pl.DataFrame:
    """Summarise the result of `workout.realized_lgd` by year of default.

    `book` has `product`, `year` and `obligors`, and may have `portfolio`, `exposure` and `currency`. Its years without
    a default are kept, with a default rate of zero, up to the end of the records.
    """
    if book is None:
        book = pl.DataFrame(schema=_BOOK)
    require(book, ["product", "year", "obligors"], "book")
    book = with_optional(book, _BOOK).with_columns(pl.col("portfolio").fill_null("bank"))
    if book.select(_YEAR).is_duplicated().any():
        raise ValueError("book needs one row per portfolio, product and year")

    realized = with_optional(realized, {"currency": pl.String, "status": pl.String})
    currencies = pl.col("currency").drop_nulls()
    segments = realized.group_by(SEGMENT).agg(
        until=pl.col("records_until").max(),
        currency=pl.when(currencies.n_unique() > 1).then(pl.lit("mixed")).otherwise(currencies.first()),
    )
    lgd, count = pl.col("lgd"), pl.col("defaults")
    cohorts = realized.group_by(*SEGMENT, year=pl.col("default_date").dt.year()).agg(
        defaults=pl.len().cast(pl.Int64),
        open_defaults=(~pl.col("resolved")).sum().cast(pl.Int64),
        lgd=stable_mean(lgd),
        lgd_std=lgd.sort().std(),
        closed_only_lgd=stable_mean(lgd.filter("resolved")),
        defaulted_ead=stable_sum(pl.col("ead")),
        overdue=(pl.col("resolved") & (pl.col("status") == "open")).sum(),
    )
    booked = book.select(*_YEAR, "obligors", "exposure", exposure_currency="currency")
    part_year = pl.date("year", 12, 31) > pl.col("until")
    covered = pl.col("year") <= pl.col("until").dt.year()
    mixed = pl.col("currency").eq_missing("mixed")
    return (
        cohorts.join(booked, on=_YEAR, how="full", coalesce=True)
        .join(segments, on=SEGMENT)
        .with_columns(pl.when(covered).then(pl.col(name).fill_null(0)) for name in ("defaults", "open_defaults"))
        .with_columns(
            default_rate=pl.when(pl.col("obligors") > 0).then(count / pl.col("obligors")),
            defaulted_ead=pl.when(covered & ~mixed).then(pl.col("defaulted_ead").fill_null(0)),
            exposure_currency=pl.coalesce("exposure_currency", "currency"),
            part_year=part_year,
            note=notes(
                (pl.col("obligors").fill_null(0) == 0, "the book has no obligors for this year, so no default rate"),
                (count == 0, "no defaults, so no LGD"),
                (part_year, pl.format("the records end on {}", "until")),
                (pl.col("open_defaults") > 0, pl.format("{} open workout(s) with projections", "open_defaults")),
                (
                    pl.col("overdue") > 0,
                    pl.format("closed_only_lgd includes {} open workout(s) past the maximum period", "overdue"),
                ),
                (mixed, "EADs are in several currencies and are not added"),
            ),
        )
        .drop("until", "overdue")
        .sort(_YEAR)
    )


def from_prices(priced: pl.DataFrame, book: pl.DataFrame | None = None) -> pl.DataFrame:
    """Summarise the result of `measures.market` by year of default, with a `book` as in `from_workouts`.

    A default without a price counts in its year's default rate and weight, but not in the mean. The records are taken
    to end with the month of the portfolio's latest default or quote.
    """
    until = pl.max_horizontal("default_date", "date_after").max().over("portfolio").dt.month_end()
    years = from_workouts(priced.with_columns(records_until=until, resolved=True, ead=0.0), book)
    unpriced = priced.group_by(*SEGMENT, year=pl.col("default_date").dt.year()).agg(unpriced=pl.col("lgd").null_count())
    return (
        years.join(unpriced, on=_YEAR, how="left", maintain_order="left")
        .with_columns(
            note=notes(
                (pl.lit(True), pl.col("note")),
                (pl.col("unpriced") > 0, pl.format("{} default(s) lack the prices for an LGD", "unpriced")),
            )
        )
        .drop("unpriced", "open_defaults", "closed_only_lgd", "defaulted_ead")
    )


def from_spreads(implied: pl.DataFrame) -> pl.DataFrame:
    """Summarise the result of `measures.implied_market`, with `portfolio`, `product` and `date`, by year.

    The default rate is the mean PD, and LGDs are weighted by PD. A first or last year with quotes in fewer quarters
    than the segment's usual year is a part year.
    """
    require(implied, [*SEGMENT, "date", "pd", "lgd"], "implied")
    pd, year, quarters = pl.col("pd"), pl.col("year"), pl.col("quarters")
    at_an_end = (year == year.min().over(SEGMENT)) | (year == year.max().over(SEGMENT))
    return (
        implied.group_by(*SEGMENT, year=pl.col("date").dt.year())
        .agg(
            default_rate=stable_mean(pd),
            lgd=pl.when(pd.max() > 0).then(stable_sum(pd * pl.col("lgd")) / stable_sum(pd)),
            quarters=pl.col("date").dt.quarter().n_unique(),
        )
        .with_columns(part_year=at_an_end & (quarters < quarters.median().over(SEGMENT)))
        .with_columns(
            note=notes(
                (pl.col("lgd").is_null(), "a PD of zero implies no LGD"),
                (pl.col("part_year"), pl.format("quotes in only {} quarter(s)", "quarters")),
            )
        )
        .drop("quarters")
        .sort(_YEAR)
    )


def from_loss_rates(rates: pl.DataFrame) -> pl.DataFrame:
    """Summarise the result of `loss_rates.relative_lgd`, with one series per `portfolio` and `product`, by year.

    The default rate is the year's mean default stock. Accounting series hold no LGD, so `lgd` is null.
    """
    require(rates, [*SEGMENT, "quarter_end", "default_stock_rate", "relative_lgd_to_mean"], "rates")
    stock, relative = pl.col("default_stock_rate"), pl.col("relative_lgd_to_mean")
    return (
        rates.group_by(*SEGMENT, year=pl.col("quarter_end").dt.year())
        .agg(
            default_rate=stable_mean(stock),
            relative_lgd=pl.when(relative.count() == 4).then(stable_mean(relative)),
            quarters=stock.count(),
        )
        .filter(pl.col("quarters") > 0)
        .with_columns(
            lgd=pl.lit(None, pl.Float64),
            part_year=pl.col("quarters") < 4,
            note=notes(
                (pl.lit(True), "accounting series give no yearly LGD"),
                (pl.col("quarters") < 4, pl.format("only {} quarter(s)", "quarters")),
                (pl.col("relative_lgd").is_null(), "a quarter lacks its relative LGD"),
            ),
        )
        .drop("quarters")
        .sort(_YEAR)
    )
