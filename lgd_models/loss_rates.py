"""Relative LGD from accounting series (RMA 2005, appendix 1). It ranks quarters; it is not an LGD."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from lgd_models._frames import notes, require, stable_mean

__all__ = ["relative_lgd"]


def relative_lgd(
    rates: pl.DataFrame,
    *,
    by: Sequence[str] = (),
    reference_quarter: date = date(1997, 12, 31),
    opening_stock: str | None = None,
) -> pl.DataFrame:
    """NCO(i) / NCO(j) × SD(j-1) / SD(i-1), where j is the reference quarter and i-1 the calendar quarter before i.

    `rates` has `quarter_end`, `nco_rate` and `default_stock_rate`; the `by` columns tell its series apart. A series
    without a charge-off rate in the reference quarter takes its middle quarter. Adds `reference_quarter`,
    `relative_lgd`, `relative_lgd_to_mean` (the series' means in place of quarter j) and `note`.

    `opening_stock` names a column that stands for SD(i-1) wherever it has a value, as after a merger.
    """
    require(rates, [*by, "quarter_end", "nco_rate", "default_stock_rate"], "rates")
    series, quarter, nco, stock = ["_series"], pl.col("quarter_end"), pl.col("nco_rate"), pl.col("_stock_before")
    starts = pl.any_horizontal(
        pl.int_range(pl.len()) == 0, *(pl.col(name).ne_missing(pl.col(name).shift()) for name in by)
    )
    rates = rates.sort(*by, quarter).with_columns(_series=starts.cum_sum())
    continues = pl.col("_series").diff() == 0
    if rates.select((continues & quarter.eq_missing(quarter.shift())).any()).item():
        raise ValueError("rates needs one row per series and quarter; name the series' columns in `by`")
    days = rates.select(quarter.unique())
    if days.select(((quarter != quarter.dt.month_end()) | (quarter.dt.month() % 3 != 0)).any()).item():
        raise ValueError("quarter_end must be the last day of a calendar quarter")
    follows = continues & quarter.diff().dt.total_days().is_between(89, 93)
    rates = rates.with_columns(_stock_before=pl.when(follows).then(pl.col("default_stock_rate").shift()))
    if opening_stock:
        require(rates, [opening_stock], "rates")
        rates = rates.with_columns(_stock_before=pl.coalesce(opening_stock, stock))

    in_series = pl.int_range(pl.len()).over(series)
    is_reference = (
        pl.when((quarter == reference_quarter).any().over(series))
        .then(quarter == reference_quarter)
        .otherwise(in_series == pl.len().over(series) // 2)
    )
    references = (
        rates.select(*series, quarter, nco, stock)
        .drop_nulls("nco_rate")
        .filter(is_reference)
        .select(*series, reference_quarter=quarter, _reference_nco=nco, _reference_stock=stock)
    )
    means = (
        rates.filter(nco.is_not_null(), stock > 0)
        .group_by(series)
        .agg(_mean_nco=stable_mean(nco), _mean_stock=stable_mean(stock))
    )

    def against(base: str) -> pl.Expr:
        base_nco, base_stock = pl.col(f"_{base}_nco"), pl.col(f"_{base}_stock")
        return pl.when((base_nco > 0) & (base_stock > 0) & (stock > 0)).then(nco / base_nco * base_stock / stock)

    reference = pl.col("reference_quarter")
    return (
        rates.join(references, on=series, how="left", maintain_order="left")
        .join(means, on=series, how="left", maintain_order="left")
        .with_columns(
            relative_lgd=against("reference"),
            relative_lgd_to_mean=against("mean"),
            note=notes(
                (nco.is_null(), "no charge-off rate for this quarter"),
                (pl.col("default_stock_rate").is_null(), "no default stock for this quarter"),
                (stock.fill_null(0) <= 0, "the default stock of the quarter before is zero or missing"),
                (pl.col("_reference_nco") <= 0, "net charge-offs in the reference quarter are not above zero"),
                (
                    reference.is_not_null() & (pl.col("_reference_stock").fill_null(0) <= 0),
                    "the default stock before the reference quarter is zero or missing",
                ),
                (pl.col("_mean_nco") <= 0, "the series' mean net charge-offs are not above zero"),
                (reference != reference_quarter, "the series lacks the reference quarter, so its middle one is used"),
            ),
        )
        .drop("_series", "_stock_before", "_reference_nco", "_reference_stock", "_mean_nco", "_mean_stock")
    )
