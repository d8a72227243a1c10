"""Each default's discount rate: its own, a flat one, or a reference rate or curve at its date plus a premium."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from lgd_models._frames import require, with_optional
from lgd_models.workout._matching import Array

_ASSUMED_RATE = 0.09
_ANY_CURRENCY = "*"
_CURVES = {"currency": pl.String, "tenor_months": pl.Float64, "date": pl.Date, "until": pl.Date, "rate": pl.Float64}
_YEAR = 365


@dataclass(frozen=True)
class Rates:
    flat: Array
    """Of each case."""
    points: Array | None = None
    """The curves' points in order, each as its case times 2^32 plus its first whole day."""
    days: Array | None = None
    rates: Array | None = None

    @cached_property
    def common(self) -> Array | None:
        """The one rate, if all cases have the same at every age."""
        return self.flat[:1] if self.points is None and (self.flat == self.flat[:1]).all() else None

    def at(self, case: Array, days: Array) -> Array:
        """Straight between two tenors, and flat beyond the first and the last. A case without points has one rate."""
        found: Array = self.flat[case]
        if self.points is None or self.days is None or self.rates is None:
            return found
        after = np.searchsorted(self.points, (case.astype(np.int64) << 32) + days, "right")
        below, above = np.maximum(after - 1, 0), np.minimum(after, len(self.points) - 1)
        has_below, has_above = (self.points[side] >> 32 == case for side in (below, above))
        below, above = np.where(has_below, below, above), np.where(has_above, above, below)
        low, span = self.rates[below], self.days[above] - self.days[below]
        between = low + (self.rates[above] - low) * (days - self.days[below]) / np.where(span > 0, span, np.inf)
        return np.where(has_below | has_above, between, found)

    def curves(self, cases: pl.DataFrame) -> pl.DataFrame:
        """The stretches between tenors, once for each currency and date of default that is on a curve."""
        points = {"_case": pl.UInt32, "tenor_days": pl.Float64, "rate": pl.Float64}
        rows = pl.DataFrame(None if self.points is None else [self.points >> 32, self.days, self.rates], schema=points)
        examples = cases.filter(rate_source="curve").select("_case", "currency", "default_date")
        rows = rows.join(examples.unique(["currency", "default_date"]), on="_case", maintain_order="left")
        tenor = pl.col("tenor_days")
        return rows.with_columns(
            pl.col("tenor_days", "rate").shift(-1).over("_case").name.prefix("next_"),
            first_day=pl.when(pl.col("_case").is_first_distinct()).then(0).otherwise(tenor.ceil().cast(pl.Int64)),
        ).drop("_case")


def rated(
    cases: pl.DataFrame, flat_rate: float | None, curves: pl.DataFrame | None, premium: float
) -> tuple[pl.DataFrame, Rates]:
    """The cases gain `discount_rate`, `rate_source`, and `_tenors_lacking` on their curve."""
    undiscounted = ~pl.col("discounted") if {"rests_on", "discounted"} <= set(cases.columns) else False
    own, none = pl.col("discount_rate"), pl.when(undiscounted)
    stated = pl.when(own.is_not_null()).then(pl.lit("own")).when(flat_rate is not None).then(pl.lit("setting"))
    cases = cases.with_columns(
        rate_source=none.then(pl.lit("none")).otherwise(stated),
        discount_rate=none.then(0.0).otherwise(own.fill_null(pl.lit(flat_rate, pl.Float64))),
    )
    rates = Rates(cases["discount_rate"].fill_null(_ASSUMED_RATE).to_numpy())
    if curves is None or (points := _points(cases.filter(own.is_null()), curves, premium)).is_empty():
        cases = cases.with_columns(_tenors=pl.lit(0), _tenors_lacking=pl.lit(0, pl.UInt32))
    else:
        case, days, rate = (
            column.to_numpy() for column in points.select("_case", "days", "rate").sort("_case", "days")
        )
        rates = Rates(rates.flat, (case.astype(np.int64) << 32) + np.ceil(days).clip(0).astype(np.int64), days, rate)
        tenors = points.group_by("_case").agg(_tenors=pl.len(), _tenors_lacking=pl.col("tenors").first() - pl.len())
        cases = cases.join(tenors, on="_case", how="left", maintain_order="left")
    source = pl.when(pl.col("_tenors") > 1).then(pl.lit("curve")).when(_tenors=1).then(pl.lit("reference"))
    # A default on a curve shows the rate for one year.
    shown = pl.Series(rates.at(np.arange(cases.height), np.full(cases.height, _YEAR)))
    cases = cases.with_columns(discount_rate=shown, rate_source=pl.coalesce("rate_source", source, pl.lit("assumed")))
    return cases.drop("_tenors"), rates


def _points(cases: pl.DataFrame, curves: pl.DataFrame, premium: float) -> pl.DataFrame:
    require(curves, ["date", "rate"], "curves")
    curves = with_optional(curves, _CURVES).select(*_CURVES)
    curves = curves.drop_nulls("rate").with_columns(
        pl.col("currency").fill_null(_ANY_CURRENCY),
        pl.col("tenor_months").fill_null(3),
        pl.col("until").fill_null(pl.col("date").dt.offset_by("31d")),
    )
    if not curves.select((pl.col("rate") + premium).is_between(-1, 1, closed="none").all()).item():
        raise ValueError("the rates in curves, with the premium, must be fractions between -1 and 1")
    if curves.select("currency", "tenor_months", "date").is_duplicated().any():
        raise ValueError("curves needs one row per currency, tenor and date")
    currency = with_optional(cases, {"currency": pl.String}).select("_case", "default_date", "currency")
    has_its_own = pl.col("currency").is_in(curves["currency"].unique().implode()).fill_null(False)
    return (
        currency.with_columns(currency=pl.when(has_its_own).then("currency").otherwise(pl.lit(_ANY_CURRENCY)))
        .join(
            curves.select("currency", "tenor_months").unique().with_columns(tenors=pl.len().over("currency")),
            on="currency",
        )
        .sort("default_date")
        .join_asof(
            curves.sort("date"),
            left_on="default_date",
            right_on="date",
            by=["currency", "tenor_months"],
            check_sortedness=False,
        )
        .filter(pl.col("default_date") <= pl.col("until"))
        .select("_case", "tenors", days=pl.col("tenor_months") * _YEAR / 12, rate=pl.col("rate") + premium)
    )
