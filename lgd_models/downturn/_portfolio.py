"""What the products of one portfolio share: its downturn, and the order of their quantiles."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import polars as pl

from lgd_models import portfolio, quantile
from lgd_models._errors import NotEstimableError
from lgd_models._frames import require
from lgd_models.downturn._terms import Rules
from lgd_models.downturn._years import FEWEST_YEARS, completed, solid, too_thin
from lgd_models.notes import joined

_LEVELS = ("dlgd1", "dlgd2", "diversification")
_STEPS = ("strength", "covariance_lgd", "initial_quantile", "halved_quantile", "raised_by", "quantile", "downturn_lgd")


@dataclass(frozen=True, eq=False)
class Portfolio:
    """`history` has the years of all its products, and a column `product`. Each result is computed once."""

    history: pl.DataFrame
    rules: Rules = field(default_factory=Rules)
    _earlier: dict[int, Self] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def products(self) -> dict[str, pl.DataFrame]:
        """Each one's years."""
        require(self.history, ["product"], "a portfolio's history")
        found = self.history.sort("product", maintain_order=True).partition_by("product", as_dict=True)
        return {str(name): completed(years) for (name,), years in found.items()}

    @cached_property
    def downturn(self) -> dict[str, Any]:
        """The dates and levels of `portfolio.downturn`. Each is None if there is none, and `note` says why."""
        nothing = dict.fromkeys(("start_date", "end_date", *_LEVELS, "ratio", "weighted_by"))
        try:
            return nothing | _downturn(pl.concat(self.products.values()), self.rules)
        except NotEstimableError as error:
            return nothing | {"note": str(error)}

    @cached_property
    def quantiles(self) -> dict[str, dict[str, Any]]:
        """By product, the steps of the `quantile` method, whether it is `usable`, and a `note`."""
        found, rows = {}, dict[str, dict[str, Any]]()
        for name, years in self.products.items():
            rows[name] = {"statistic": self.rules.quantile_statistic, "usable": False, "downturn_lgd": None}
            try:
                found[name], remark = _first_steps(years, self.rules)
            except NotEstimableError as error:
                rows[name]["note"] = str(error)
                continue
            objection = too_thin(years, FEWEST_YEARS)
            rows[name] |= {"usable": not objection, "note": joined(objection, remark)}
        found |= quantile.in_order({name: own for name, own in found.items() if rows[name]["usable"]})
        for name, own in found.items():
            rows[name] |= {step: getattr(own, step) for step in _STEPS}
            rows[name] |= dict(zip(("alpha", "beta"), own.shape or (), strict=False))
            rows[name]["distribution"] = "beta" if own.shape else "bootstrap"
        return rows

    @cached_property
    def solid_years(self) -> list[int]:
        """The whole years in which some product has an LGD from enough defaults."""
        return sorted(set(solid(pl.concat(self.products.values())).drop_nulls("lgd")["year"]))

    def until(self, year: int) -> Self:
        """As it stood at that year's end."""
        if year not in self._earlier:
            self._earlier[year] = type(self)(self.history.filter(pl.col("year") <= year), self.rules)
        return self._earlier[year]


def _downturn(years: pl.DataFrame, rules: Rules) -> dict[str, object]:
    relative, equal = years["lgd_basis"].eq_missing("anchored").all(), False
    if relative:
        years = years.with_columns(lgd="relative_lgd")
        if equal := "exposure" not in years.columns or years.drop_nulls("lgd")["exposure"].has_nulls():
            years = years.with_columns(exposure=1.0)
    found = portfolio.downturn(years, min_defaults=rules.peak_min_defaults)
    absent = ", ".join(sorted(set(years["product"]) - set(found.weights)))
    return {
        "start_date": found.period.span.start,
        "end_date": found.period.span.end,
        **{name: getattr(found, name) for name in _LEVELS if not relative},
        "ratio": found.dlgd1 / found.dlgd2 if found.dlgd2 > 0 else None,
        "weighted_by": "equal" if equal and found.weighted_by == "exposure" else found.weighted_by,
        "note": joined(
            relative and "accounting series hold no LGD, so there is only the timing, and a ratio of relative LGDs",
            absent and f"without an LGD or a weight in the period: {absent}",
            found.dlgd2 <= 0 and "the long-run LGD is not above zero, so there is no ratio",
        ),
    }


def _first_steps(years: pl.DataFrame, rules: Rules) -> tuple[quantile.Steps, str | None]:
    try:
        return quantile.steps(years, statistic=rules.quantile_statistic, distribution=rules.quantile_distribution), None
    except NotEstimableError as error:
        steps = quantile.steps(years, statistic=rules.quantile_statistic, distribution="bootstrap")
        return steps, f"{error}, so the bootstrap stands in"
