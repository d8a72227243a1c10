"""Recovery rates from property prices, as Rösch and Scheule (2008, equation 18) derive them for Hong Kong."""

import polars as pl

from lgd_models._frames import notes, require

__all__ = ["recovery_rates"]


def recovery_rates(prices: pl.DataFrame, *, devaluation: float = 0.6) -> pl.DataFrame:
    """RR(t) = min(k S(t) / S(t-1), 1), where S is the price index over the CPI and k the `devaluation`.

    `prices` has `year`, `price_index` and `cpi`. Adds `real_price`, `recovery_rate` and `note`.
    """
    require(prices, ["year", "price_index", "cpi"], "prices")
    if not 0 < devaluation <= 1:
        raise ValueError(f"devaluation must be above 0 and at most 1; got {devaluation}")
    if prices["year"].is_duplicated().any():
        raise ValueError("prices needs one row per year")
    both = (pl.col("price_index") > 0) & (pl.col("cpi") > 0)
    real = prices.with_columns(real_price=pl.when(both).then(pl.col("price_index") / pl.col("cpi")))
    before = real.select(pl.col("year") + 1, _before=pl.col("real_price"))
    ratio = devaluation * pl.col("real_price") / pl.col("_before")
    return (
        real.join(before, on="year", how="left")
        .with_columns(
            recovery_rate=ratio.clip(upper_bound=1),
            note=notes(
                (pl.col("real_price").is_null(), "no price index or no CPI for this year"),
                (pl.col("_before").is_null(), "no price index or no CPI for the year before"),
                (ratio > 1, "the collateral covers the loan, so the recovery rate is 1"),
            ),
        )
        .drop("_before")
        .sort("year")
    )
