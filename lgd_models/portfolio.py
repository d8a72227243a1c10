"""A whole portfolio's downturn, and its apportionment back to the products (RMA 2005)."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import polars as pl

from lgd_models._annual import mean_lgd, weighted_years
from lgd_models._errors import NotEstimableError
from lgd_models._frames import require, with_optional
from lgd_models.periods import Period

__all__ = ["PortfolioDownturn", "downturn", "gross_up", "observed"]

_Weights: TypeAlias = Literal["exposure", "defaulted_ead", "single_product"]
_CURRENCY_OF = {"exposure": "exposure_currency", "defaulted_ead": "currency"}


@dataclass(frozen=True, slots=True, kw_only=True)
class PortfolioDownturn:
    period: Period
    dlgd1: float
    """The balance-weighted mean of the products' LGDs in the period."""
    dlgd2: float
    """The same weights on their long-run LGDs."""
    diversification: float
    """The same weights on each product's own worst three years, less `dlgd1`."""
    weighted_by: _Weights
    weights: Mapping[str, float]
    """Each product's share. A product with no LGD in the period has none."""


def gross_up(long_run_lgd: float, dlgd1: float, dlgd2: float) -> float:
    """A product's long-run LGD × max(DLGD1 / DLGD2, 1)."""
    if dlgd2 <= 0:
        raise NotEstimableError("the portfolio's long-run LGD is zero, so there is no ratio to gross up by")
    return long_run_lgd * max(dlgd1 / dlgd2, 1)


def observed(history: pl.DataFrame, period: Period, long_run_lgd: float) -> float:
    """A product's own LGD in its portfolio's downturn, and at least its long-run LGD."""
    lgd = mean_lgd(weighted_years(history).filter(pl.col("year").is_between(period.start_year, period.end_year)))
    if lgd is None:
        raise NotEstimableError(f"the product has no LGD in the portfolio's downturn, {period}")
    return max(lgd, long_run_lgd)


def downturn(history: pl.DataFrame, *, min_defaults: int = 5) -> PortfolioDownturn:
    """Find the three consecutive years with the highest balance-weighted LGD.

    `history` is the annual history of one portfolio, with a `product` column. Weights are `exposure` if every year
    with an LGD has one, else `defaulted_ead`; `exposure_currency` and `currency` name their currencies. The three years
    must be whole, and the middle one needs `min_defaults` defaults where counts are known. In the search, a product
    without an LGD in some three years stands at its long-run LGD and mean balance.

    Raises `NotEstimableError` without such years, without weights, or with weights in several currencies.
    """
    require(history, ["product"], "the history")
    history = with_optional(history, dict.fromkeys(_CURRENCY_OF, pl.Float64))
    history = with_optional(history, dict.fromkeys(_CURRENCY_OF.values(), pl.String))
    listed = {str(name): rows for (name,), rows in history.sort("product").group_by("product")}
    by_product = {name: weighted_years(rows) for name, rows in listed.items()}
    long_run = {name: lgd for name in sorted(by_product) if (lgd := mean_lgd(by_product[name])) is not None}
    if not long_run:
        raise NotEstimableError("there are no yearly LGDs")
    everything = pl.concat([by_product[name] for name in long_run], how="vertical_relaxed")
    weighted_by = _choose_weights(everything)
    # Each product is looked at in every three years, and on so few rows a query costs far more than its arithmetic.
    lgds = {name: by_product[name].select("year", "weight", "lgd").rows() for name in long_run}
    balances = {name: listed[name].select("year", *_CURRENCY_OF).to_dicts() for name in long_run}

    def balance(name: str, middle: int | None = None) -> float:
        """The product's yearly mean, in three years or in all, whether they saw a default or not."""
        if weighted_by == "single_product":
            return 1.0
        own = (one[weighted_by] for one in balances[name] if middle is None or abs(one["year"] - middle) <= 1)
        amounts = [amount for amount in own if amount is not None]
        # A year that is not listed had no defaulted EAD, but it did have an exposure.
        years = 3 if middle is not None and weighted_by == "defaulted_ead" else max(len(amounts), 1)
        return math.fsum(amounts) / years

    # For each middle year: each product's LGD and balance in the three years around it.
    windows: dict[int, dict[str, tuple[float, float]]] = {}
    for middle in _middle_years(everything, min_defaults):
        for name in long_run:
            inside = [(lgd, weight) for year, weight, lgd in lgds[name] if abs(year - middle) <= 1]
            if any(weight for _, weight in inside) and (amount := balance(name, middle)):
                windows.setdefault(middle, {})[name] = (_weighted(inside), amount)
    if not windows:
        raise NotEstimableError(f"no three consecutive whole years have LGDs and {min_defaults} defaults in the middle")

    # Without this, the years in which only the product with the highest LGDs has records would pass for the downturn.
    ordinary = {name: (lgd, balance(name)) for name, lgd in long_run.items()}
    peak = max(windows, key=lambda middle: _weighted((ordinary | windows[middle]).values()))
    total = math.fsum(amount for _, amount in windows[peak].values())
    weights = {name: amount / total for name, (_, amount) in windows[peak].items()}
    # Summed just as the products' own worst LGDs are, so that rounding cannot make the diversification negative.
    dlgd1 = math.fsum(share * windows[peak][name][0] for name, share in weights.items())
    own_worst = {name: max(window[name][0] for window in windows.values() if name in window) for name in weights}
    return PortfolioDownturn(
        period=Period(peak - 1, peak + 1, peak),
        dlgd1=dlgd1,
        dlgd2=math.fsum(share * long_run[name] for name, share in weights.items()),
        diversification=math.fsum(share * own_worst[name] for name, share in weights.items()) - dlgd1,
        weighted_by=weighted_by,
        weights=weights,
    )


def _weighted(lgds: Collection[tuple[float, float]]) -> float:
    """The mean of LGDs that each come with a weight."""
    return math.fsum(lgd * weight for lgd, weight in lgds) / math.fsum(weight for _, weight in lgds)


def _choose_weights(years: pl.DataFrame) -> _Weights:
    if years["product"].n_unique() == 1:
        return "single_product"
    reason = "several products need weights, and not every year with an LGD has an exposure"
    options: tuple[_Weights, ...] = ("exposure", "defaulted_ead")
    for amount in options:
        currencies = years[_CURRENCY_OF[amount]].drop_nulls().unique().to_list()
        if len(currencies) > 1 or currencies == ["mixed"]:
            reason = "the products' amounts are in different currencies; give exposures in one currency, and name it"
        elif not years[amount].null_count():
            return amount
    raise NotEstimableError(reason)


def _middle_years(years: pl.DataFrame, min_defaults: int) -> list[int]:
    totals = years.group_by("year").agg(
        whole=~pl.col("part_year").any(),
        enough=pl.col("defaults").is_null().any() | (pl.col("defaults").sum() >= min_defaults),
    )
    whole = set(totals.filter("whole")["year"])
    return sorted(year for year in totals.filter("enough")["year"] if {year - 1, year, year + 1} <= whole)
