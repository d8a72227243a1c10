"""Each default's discount rate: its own, a flat one, or a reference rate or curve at its date plus a premium."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from lgd_models._frames import require, with_optional

_ASSUMED_RATE = 0.09
_ANY_CURRENCY = "*"
_CURVES = {"currency": pl.String, "tenor_months": pl.Float64, "date": pl.Date, "until": pl.Date, "rate": pl.Float64}
_YEAR = 365
_SIDES: dict[str, Literal["backward", "forward"]] = {"below": "backward", "above": "forward"}


@dataclass(frozen=True, slots=True)
class Rated:
    cases: pl.DataFrame
    """With `discount_rate`, `rate_source`, and `_tenors_lacking` on its curve."""
    points: pl.DataFrame
    """For each `_case` on a curve, the `rate` at each tenor in `days`, with the premium."""

    def at_their_ages(self, flows: pl.DataFrame) -> pl.DataFrame:
        """Gives flows on a curve the `discount_rate` of their age in `days`."""
        return _interpolated(flows, self.points) if self.points.height else flows


def rated(cases: pl.DataFrame, flat_rate: float | None, curves: pl.DataFrame | None, premium: float) -> Rated:
    own = pl.col("discount_rate")
    cases = cases.with_columns(
        rate_source=pl.when(own.is_not_null()).then(pl.lit("own")).when(flat_rate is not None).then(pl.lit("setting")),
        discount_rate=pl.coalesce(own, pl.lit(flat_rate, pl.Float64)),
    )
    points = _points(cases.filter(own.is_null()), curves, premium)
    tenors = points.group_by("_case").agg(_tenors=pl.len(), _tenors_lacking=pl.col("tenors").first() - pl.len())
    # A default on a curve shows the rate for one year.
    cases = (
        _interpolated(cases.with_columns(days=pl.lit(_YEAR)), points).drop("days").join(tenors, on="_case", how="left")
    )
    source = pl.when(pl.col("_tenors") > 1).then(pl.lit("curve")).when(_tenors=1).then(pl.lit("reference"))
    cases = cases.with_columns(
        own.fill_null(_ASSUMED_RATE), rate_source=pl.coalesce("rate_source", source, pl.lit("assumed"))
    )
    return Rated(cases.drop("_tenors").sort("_case"), points.filter(pl.len().over("_case") > 1))


def _points(cases: pl.DataFrame, curves: pl.DataFrame | None, premium: float) -> pl.DataFrame:
    if curves is not None:
        require(curves, ["date", "rate"], "curves")
    curves = with_optional(pl.DataFrame(schema=_CURVES) if curves is None else curves, _CURVES).select(*_CURVES)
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


def _interpolated(rows: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    """Straight between two tenors, and flat beyond the first and the last. Rows without points keep their rate."""
    rows = rows.with_columns(_age=pl.col("days").cast(pl.Float64)).sort("_age", maintain_order=True)
    for side, strategy in _SIDES.items():
        near = points.select("_case", pl.col("days").alias(f"_{side}"), pl.col("rate").alias(f"_rate_{side}"))
        rows = rows.join_asof(
            near.sort(f"_{side}"),
            left_on="_age",
            right_on=f"_{side}",
            by="_case",
            strategy=strategy,
            check_sortedness=False,
        )
    below, above, low, high = (pl.col(name) for name in ("_below", "_above", "_rate_below", "_rate_above"))
    between = pl.when(above > below).then(low + (high - low) * (pl.col("_age") - below) / (above - below))
    return rows.with_columns(discount_rate=pl.coalesce(between, low, high, "discount_rate")).drop(
        "_age", "_below", "_above", "_rate_below", "_rate_above"
    )
