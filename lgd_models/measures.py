"""The three measures of LGD that need no workout (Sanches and Santos 2016, section 2).

Each keeps the plain result in `lgd_raw` and floors it at zero in `lgd`. Both are null, with a `note`, where the row
gives none. Other columns pass through.
"""

from typing import Literal

import polars as pl

from lgd_models._frames import SEGMENT, notes, require, with_optional

__all__ = ["implied_historical", "implied_market", "market"]

_DEFAULT = [*SEGMENT, "facility_id", "default_date"]
_RAW = pl.col("lgd_raw")


def market(
    quotes: pl.DataFrame,
    *,
    against: Literal["price_before", "par"] = "price_before",
    days_after: int = 30,
    window_days: int = 15,
) -> pl.DataFrame:
    """One row per default: 1 - its price about `days_after` it, over its last price before it or over `par`.

    `quotes` has `facility_id`, `product`, `default_date`, `date` and `price`, and may have `portfolio` and `par`. The
    later quote is the nearest within `window_days` of the target, and of two as near the first. The earlier one lies
    at most `window_days` before the default. A quote on the day of default is neither.
    """
    require(quotes, [*_DEFAULT[1:], "date", "price"], "quotes")
    if against not in ("price_before", "par") or days_after < 1 or window_days < 0:
        raise ValueError("against must be 'price_before' or 'par', days_after above 0 and window_days at least 0")
    quotes = _checked(
        with_optional(quotes, {"portfolio": pl.String, "par": pl.Float64, "price": pl.Float64}),
        price=pl.col("price") >= 0,
        par=pl.col("par").is_null() | (pl.col("par") > 0),
    ).with_columns(pl.col("portfolio").fill_null("bank"))
    if quotes.select(*_DEFAULT, "date").is_duplicated().any():
        raise ValueError("quotes needs one row per default and date")
    age = (pl.col("date") - pl.col("default_date")).dt.total_days()
    distance = (age - days_after).abs()
    is_after, is_before = (age > 0) & (distance <= window_days), age.is_between(-window_days, -1)
    before = quotes.filter(is_before).sort("date").unique(_DEFAULT, keep="last")
    # A default without a later quote keeps its nearest row, for the columns that pass through.
    after = quotes.sort(~is_after, distance, "date").unique(_DEFAULT, keep="first")
    base = pl.col(against)
    missing = "no par value" if against == "par" else f"no price in the {window_days} days before the default"
    return (
        after.with_columns(date_after=pl.when(is_after).then("date"), price_after=pl.when(is_after).then("price"))
        .drop("date", "price")
        .join(before.select(*_DEFAULT, date_before="date", price_before="price"), on=_DEFAULT, how="left")
        .with_columns(lgd_raw=pl.when(base > 0).then(1 - pl.col("price_after") / base), against=pl.lit(against))
        .pipe(
            _floored,
            (pl.col("price_after").is_null(), f"no price within {window_days} days of day {days_after}"),
            (base.is_null(), missing),
            (base == 0, "the price before the default is zero"),
        )
        .sort(_DEFAULT)
    )


def implied_market(spreads: pl.DataFrame) -> pl.DataFrame:
    """(`spread` - `liquidity_premium`) / `hazard_rate`, where that is -ln(1 - `pd`) of a one-year PD.

    The result is a point-in-time figure, and holds whatever risk premium the spread has beside liquidity.
    """
    require(spreads, ["spread", "pd"], "spreads")
    pd, premium = pl.col("pd"), pl.col("liquidity_premium")
    rows = _checked(
        with_optional(spreads, dict.fromkeys(("spread", "pd", "liquidity_premium"), pl.Float64)),
        pd=pd.is_between(0, 1, closed="left"),
        spread=pl.col("spread").abs() < 1,
        liquidity_premium=premium.fill_null(0).abs() < 1,
    ).with_columns(hazard_rate=-(-pd).log1p())
    return _floored(
        rows.with_columns(
            lgd_raw=pl.when(pd > 0).then((pl.col("spread") - premium.fill_null(0)) / pl.col("hazard_rate"))
        ),
        (pd == 0, "a PD of zero implies no LGD"),
        (premium.is_null(), "no liquidity premium is taken off"),
        (_RAW > 1, "above 1: the spread pays for more than the expected loss"),
    )


def implied_historical(losses: pl.DataFrame) -> pl.DataFrame:
    """`loss_rate` / `pd`, both for a year. It is meant for retail books."""
    require(losses, ["loss_rate", "pd"], "losses")
    pd = pl.col("pd")
    rows = _checked(losses, pd=pd.is_between(0, 1), loss_rate=pl.col("loss_rate").abs() <= 1)
    return _floored(
        rows.with_columns(lgd_raw=pl.when(pd > 0).then(pl.col("loss_rate") / pd)),
        (pd == 0, "a PD of zero implies no LGD"),
        (_RAW > 1, "above 1: the losses exceed what that PD could cause"),
    )


def _checked(rows: pl.DataFrame, **rules: pl.Expr) -> pl.DataFrame:
    for name, holds in rules.items():
        if broken := rows.filter(~(holds & pl.col(name).fill_null(0).is_finite()).fill_null(False))[name].to_list():
            raise ValueError(f"{name} is missing or out of range: {broken[0]}. Rates are fractions")
    return rows


def _floored(rows: pl.DataFrame, *remarks: tuple[pl.Expr, str]) -> pl.DataFrame:
    return rows.with_columns(
        lgd=_RAW.clip(lower_bound=0), note=notes(*remarks, (_RAW < 0, "negative LGD counted as zero"))
    )
