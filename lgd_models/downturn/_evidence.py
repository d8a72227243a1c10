"""All that is known of one segment. What follows from it is computed when a method first asks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from lgd_models import credibility, frye, frye_jacobs, history, indicators, periods, rosch_scheule
from lgd_models._errors import NotEstimableError
from lgd_models._frames import SEGMENT
from lgd_models.downturn import _fits
from lgd_models.downturn._fits import Attempt, attempted
from lgd_models.downturn._indicator import Indicator
from lgd_models.downturn._portfolio import Portfolio
from lgd_models.downturn._terms import Anchor, Rules, Terms
from lgd_models.editions import Edition
from lgd_models.regimes import Regime


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    years: pl.DataFrame
    facilities: pl.DataFrame | None
    """Each default that has an LGD, with its `year`."""
    regime: Regime
    edition: Edition
    confidence: float
    terms: Terms
    rules: Rules
    anchor: Anchor | None
    portfolio: Portfolio
    public_history: pl.DataFrame | None
    indicators: Sequence[Indicator]
    drivers: Sequence[Indicator]
    scenarios: Mapping[str, Mapping[str, float]]
    first_year: int
    """Of the whole history, even where a sensitivity leaves years out."""
    point: Mapping[str, float] | None = None
    """Where a sensitivity holds the drivers."""
    segment: "Evidence | None" = None
    """That of the whole segment, if this is a grade's."""

    @property
    def product(self) -> str:
        return str(self.years["product"][0])

    @property
    def basis(self) -> str | None:
        """The history's `lgd_basis`, if it has one."""
        return next(iter(self.years["lgd_basis"]), None)

    @property
    def is_placeholder(self) -> bool:
        return bool(self.anchor and self.anchor.placeholder)

    @property
    def dated_by(self) -> str:
        return self.terms.dating_rule(self.regime)

    @property
    def public_name(self) -> str:
        first = {} if self.public_history is None else self.public_history.row(0, named=True)
        return " / ".join(filter(None, map(first.get, SEGMENT))) or "the public product"

    @cached_property
    def long_run(self) -> tuple[float | None, str | None]:
        """The LGD, and where it comes from or why there is none."""
        if self.anchor:
            return self.anchor.long_run_lgd, self.anchor.note
        try:
            return history.long_run_lgd(self.years), None
        except NotEstimableError as error:
            return None, f"no long-run LGD: {error}"

    @property
    def long_run_lgd(self) -> float:
        lgd, note = self.long_run
        if lgd is None:
            raise NotEstimableError(note)
        return lgd

    @property
    def measured(self) -> pl.DataFrame:
        """The years, for a method that needs their LGDs."""
        if not self.years["lgd"].count():
            raise NotEstimableError("there are no yearly LGDs")
        return self.years

    def worst(self, indicator: Indicator) -> periods.Worst:
        """Raises `NotEstimableError` if it never varies.

        The search reaches back to the segment's first year, so that a crisis in its own history cannot drop out.
        """
        reach = max((day.year - self.first_year + 1 for day in indicator.figures["date"].tail(1)), default=0)
        return periods.worst_twelve_months(
            indicator.figures,
            worse=indicator.worse,
            years=max(self.rules.macro_years, reach),
            lasting_share=self.rules.macro_lasting_share,
        )

    @cached_property
    def lagged(self) -> dict[str, pl.DataFrame]:
        """Each driver's figure for each year of the history."""
        if not self.years["lgd"].count():
            return {}
        within = pl.col("year").is_between(self.years["year"][0], self.years["year"][-1])
        return {one.name: indicators.by_year(one.figures, one.lag_months).filter(within) for one in self.drivers}

    @property
    def whole_drivers(self) -> dict[str, pl.DataFrame]:
        """A segment that lacks one of its drivers has none: a model on the rest would be another model."""
        return self.lagged if all(years.height for years in self.lagged.values()) else {}

    @cached_property
    def with_prior(self) -> Attempt[credibility.Fit]:
        return attempted(lambda: _fits.with_prior(self.measured, self.segment.with_prior if self.segment else None))

    @cached_property
    def through_the_cycle(self) -> Attempt[rosch_scheule.Fit]:
        return attempted(lambda: _fits.two_factor(self.terms, self.years, []))

    @cached_property
    def point_in_time(self) -> Attempt[rosch_scheule.Fit]:
        return attempted(lambda: _fits.point_in_time(self.terms, self.measured, self.whole_drivers))

    @cached_property
    def one_factor(self) -> Attempt[frye.Fit]:
        return attempted(lambda: _fits.one_factor(self.measured, self.facilities, self.rules.significance))

    @cached_property
    def vasicek(self) -> Attempt[frye_jacobs.Fit]:
        return attempted(lambda: Attempt(frye_jacobs.fit(self.years)))

    @property
    def two_factor(self) -> dict[str, Attempt[rosch_scheule.Fit]]:
        return {"rosch_scheule": self.through_the_cycle, "rosch_scheule_pit": self.point_in_time}
