"""What accounting series show: relative LGD (RMA 2005, appendix 1), the loss given charge-off, and their own breaks.

Relative LGD ranks quarters; it is not an LGD.
"""

from collections.abc import Iterable, Sequence
from datetime import date

import polars as pl

from lgd_models._errors import NotEstimableError
from lgd_models._frames import notes, require, stable_mean

__all__ = ["breaks", "loss_given_charge_off", "relative_lgd", "spans_a_cycle"]

# Basel II asks for seven years of LGD data outside retail (paragraph 472).
_CYCLE_YEARS = 7
# The peak years of US banks' losses. Without one, a series has not seen a severe downturn.
_US_CRISIS = (1990, 1991, 2008, 2009, 2010)
# None of the Federal Reserve's rates for all banks rose by half within a quarter, even in 2008.
_BREAK = 4
_QUARTERS_AROUND = 4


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


def spans_a_cycle(years: Iterable[int]) -> bool:
    """Whether the whole years of a US series are at least seven, with a peak year of the banks' losses among them."""
    held = set(years)
    return len(held) >= _CYCLE_YEARS and not held.isdisjoint(_US_CRISIS)


def loss_given_charge_off(quarters: pl.DataFrame) -> float:
    """1 - recoveries / gross charge-offs, each summed over the rows that have `gross_charge_offs` and `recoveries`.

    It is undiscounted and leaves out costs. It stands for an LGD only where loans are charged off whole, as cards are.
    """
    require(quarters, ["gross_charge_offs", "recoveries"], "quarters")
    gross, recovered = quarters.select("gross_charge_offs", "recoveries").drop_nulls().sum().row(0)
    if not gross > 0:
        raise NotEstimableError("nothing was charged off")
    return float(1 - recovered / gross)


def breaks(rates: pl.DataFrame, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """The quarters in which a series' `default_stock_rate` moves to a lasting level over four times higher or lower.

    That is how a change in who reports, or in what is counted, shows. Each of up to four quarters from the break on
    must lie so far from each of up to four before it, with at least two on either side and no gap. The result has
    the `by` columns, `quarter_end`, `stock_before` and `stock_after`.
    """
    require(rates, [*by, "quarter_end", "default_stock_rate"], "rates")
    number = 4 * pl.col("quarter_end").dt.year() + pl.col("quarter_end").dt.quarter()

    def stock(later: int) -> pl.Expr:
        keys = (pl.col(name).eq_missing(pl.col(name).shift(-later)) for name in by)
        same = pl.all_horizontal(number.shift(-later) == number + later, *keys)
        return pl.when(same).then(pl.col("default_stock_rate").shift(-later))

    before, after = [stock(-1 - at) for at in range(_QUARTERS_AROUND)], [stock(at) for at in range(_QUARTERS_AROUND)]
    rose, fell = (
        pl.min_horizontal(high) > _BREAK * pl.max_horizontal(low) for high, low in ((after, before), (before, after))
    )
    return (
        rates.drop_nulls("default_stock_rate")
        .sort(*by, "quarter_end")
        .select(
            *by,
            "quarter_end",
            stock_before=before[0],
            stock_after=after[0],
            is_break=(rose | fell) & before[1].is_not_null() & after[1].is_not_null(),
        )
        .filter("is_break")
        .drop("is_break")
    )
