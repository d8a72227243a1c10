"""The engine in stages, so that a book can be worked out in shards, each with all the records of its facilities.

Three things span the shards: the end of a portfolio's records, the total weights that bear indirect costs, and the
monthly sums from which open workouts are projected.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import polars as pl

from lgd_models._frames import notes
from lgd_models.threads import Shared
from lgd_models.workout import _indirect_costs
from lgd_models.workout._cases import cases_of
from lgd_models.workout._discounting import Discounted, Totals, each_discounted
from lgd_models.workout._matching import CURE, KINDS, NEVER, Array, Flows, flows_of_kind, same_facility
from lgd_models.workout._projection import Collections, numbered_segments, projected, with_ages
from lgd_models.workout._rates import rated
from lgd_models.workout._summaries import RATE_SHIFTS, MonthlyRecoveries, ShiftedLosses

_TOTALS = ("pv_recoveries", "pv_costs", "pv_drawings", "pv_indirect_costs")
# By kind of flow.
_TOTAL_OF = np.array([0, 1, 2, 0, 3])
_SIGN_OF = np.array([1.0, -1.0, -1.0, 1.0, -1.0])


@dataclass(frozen=True, slots=True, kw_only=True)
class Terms:
    """The options of `work_out`."""

    discount_rate: float | None
    curves: pl.DataFrame | None
    risk_premium: float
    indirect_costs: pl.DataFrame | None
    share_indirect_costs_by: Literal["ead", "count"]
    drawings_in_denominator: bool
    max_recovery_months: int
    as_of: date | None


@dataclass(frozen=True, slots=True)
class Sums:
    by_month: pl.DataFrame
    """From which `finished` projects."""
    recoveries: pl.DataFrame
    """By segment and `month` of age: the `net` share of EAD that came in."""
    curves: pl.DataFrame


class Shard:
    """`defaults` are sound and in order, and each of `flows` has its facility's first; that owner is changed.

    `total_weights` are those of the whole book, where this is only a part of it.
    """

    def __init__(
        self, defaults: pl.DataFrame, flows: Flows, terms: Terms, total_weights: pl.DataFrame | None = None
    ) -> None:
        cases = cases_of(defaults, flows, terms.as_of)
        self.terms, self.given, self.kept = terms, cases.flows, cases.kept
        """`given` are the flows that count, each with its case, and `kept` their positions in `flows`."""
        self.cases, self._rates = rated(cases.rows, terms.discount_rate, terms.curves, terms.risk_premium)
        cures = self.cases.select("_case", "end_date", "cure_balance").filter(self.cases["status"] == "cured")
        self._sets = [cases.flows, flows_of_kind(CURE, *cures)]
        self.total_weights = total_weights
        if terms.indirect_costs is not None:
            weights = _indirect_costs.weighed(cases, terms.indirect_costs, terms.share_indirect_costs_by)
            self.total_weights = _indirect_costs.total_weights(weights) if total_weights is None else total_weights
            self._sets.append(_indirect_costs.shares(weights, self.total_weights, terms.as_of))

    def tallied(self) -> tuple[pl.DataFrame, Sums]:
        """The cases for `finished`, each with the dates whose flows are its own, and all else that their flows give."""
        shifted, recoveries = ShiftedLosses(self.cases, self._rates), MonthlyRecoveries(self.cases)
        cases, [by_month] = self._summed([shifted.add, recoveries.add])
        start = pl.when(same_facility()).then("default_date")
        until = (start - pl.duration(days=1)).shift(-1).fill_null(pl.lit(self.terms.as_of, pl.Date))
        cases = cases.with_columns(**shifted.columns(), flows_from=start, flows_until=until)
        return cases, Sums(by_month, recoveries.rows(), self._rates.curves(cases))

    def derived(self) -> pl.DataFrame:
        """The cure balances and the shares of indirect costs, as flows of a `case`."""
        flows = sum(self._sets[2:], self._sets[1])
        return pl.DataFrame(
            {
                "case": flows.owner,
                "date": pl.Series(flows.day).cast(pl.Date),
                "kind": flows.kind,
                "amount": flows.amount,
            }
        )

    def by_group(self, groups: Array) -> pl.DataFrame:
        """The number and `last_date` of the `given` flows, by segment, kind and `group`, of which each is in one."""
        (segments, segment), kinds = numbered_segments(self.cases), len(KINDS)
        size = (int(groups.max(initial=0)) + 1) * segments.height * kinds
        counts, last = Shared(np.zeros(size, np.int64)), Shared(np.full(size, -NEVER, np.int32))

        def add(rows: slice, block: Flows) -> None:
            places = (groups[rows] * segments.height + segment.take(block.owner)) * kinds + block.kind
            counts.add(places, 1)
            last.add(places, block.day, by=np.maximum)

        self.given._each_block(add)
        found = np.flatnonzero(counts.values)
        return segments[found // kinds % max(segments.height, 1)].with_columns(
            kind=found % kinds,
            group=found // max(kinds * segments.height, 1),
            flows=counts.values[found],
            last_date=pl.Series(last.values[found]).cast(pl.Date),
        )

    def _flows(self) -> pl.DataFrame:
        """In no order, with `_case`, and `kind` as a position in `ALL_KINDS`."""
        blocks = each_discounted(lambda block: block, self.cases, self._rates, self._sets)

        def joined(name: str, dtype: type[pl.DataType], *, of_flows: bool = False) -> pl.Series:
            arrays = [getattr(block.flows if of_flows else block, name) for block in blocks]
            return pl.Series(np.concatenate(arrays) if arrays else []).cast(dtype)

        rows = pl.Series(np.arange(len(self.given)) if isinstance(self.kept, slice) else self.kept, dtype=pl.UInt32)
        return pl.DataFrame(
            {
                "_case": joined("owner", pl.UInt32, of_flows=True),
                "date": joined("day", pl.Date, of_flows=True),
                "kind": joined("kind", pl.UInt8, of_flows=True),
                "amount": joined("amount", pl.Float64, of_flows=True),
                "row": rows.extend_constant(None, sum(map(len, self._sets[1:]))),
                "discount_rate": joined("rate", pl.Float64),
                "days": joined("days", pl.Int64),
                "ignored": joined("ignored", pl.Boolean),
                "present_value": joined("present_value", pl.Float64),
            }
        )

    def _summed(
        self, more: Sequence[Callable[[Discounted, Array], None]] = ()
    ) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
        """The cases with their present values, and the monthly sums if they may be needed.

        Each of `more` is shown every block of flows, with their net present values as shares of the EAD.
        """
        cases = with_ages(self.cases, self.terms.max_recovery_months)
        totals, ead = Totals(cases["ead"], len(_TOTALS)), cases["ead"].to_numpy()
        given, ignored = (Shared(zeros) for zeros in np.zeros((2, cases.height), np.int64))
        collections = (
            None if not more and cases["resolved"].all() else Collections(cases, self.terms.max_recovery_months)
        )

        def add(block: Discounted) -> None:
            case, kind = block.flows.owner, block.flows.kind.astype(np.intp)
            totals.add(case, block.present_value, _TOTAL_OF.take(kind))
            if collections:
                collections.add(case, block.days, share := block.present_value * _SIGN_OF.take(kind) / ead.take(case))
                for add_to in more:
                    add_to(block, share)
            if kind[0] < CURE:  # a block has only given flows, or none
                given.add(case, 1)
                ignored.add(case[block.ignored], 1)

        each_discounted(add, self.cases, self._rates, self._sets)
        owed = pl.col("ead") + pl.col("pv_costs") + pl.col("pv_indirect_costs") + pl.col("pv_drawings")
        counts = pl.DataFrame({"flows": given.values - ignored.values, "flows_ignored": ignored.values}).cast(pl.UInt32)
        cases = (
            cases.drop("resolved")
            .with_columns(column.alias(name) for column, name in zip(totals.columns(), _TOTALS, strict=True))
            .with_columns(*counts, resolved=cases["resolved"])
            .with_columns(_unrecovered=owed - pl.col("pv_recoveries"))
        )
        return cases, [collections.monthly_sums()] if collections else []


def finished(cases: pl.DataFrame, monthly_sums: list[pl.DataFrame], terms: Terms) -> pl.DataFrame:
    """The realized LGDs, from one shard's summed cases and the monthly sums of all shards."""
    # Drawings that were reversed by more than they came to must not shrink the EAD.
    drawn = pl.col("pv_drawings").clip(lower_bound=0) if terms.drawings_in_denominator else 0
    basis = pl.col("rests_on") if "rests_on" in cases.columns else pl.lit(None, pl.String)
    # An as-of date may hide the flow that stands for a ready LGD.
    cases = cases.with_columns(_ready=basis.eq_missing("lgd") & (pl.col("flows") > 0))
    cases = (
        projected(cases, monthly_sums)
        .with_columns(denominator=pl.col("ead") + drawn)
        .with_columns(lgd_raw=(pl.col("_unrecovered") - pl.col("pv_projected")) / pl.col("denominator"))
    )
    shifted = {
        f"lgd_rate_{name}": (pl.col("lgd_raw") + pl.col(f"_{name}") / pl.col("denominator")).clip(0)
        for name in RATE_SHIFTS
        if f"_{name}" in cases.columns
    }
    return cases.with_columns(
        **shifted, lgd=pl.col("lgd_raw").clip(lower_bound=0), note=_notes(cases, terms.max_recovery_months)
    ).drop("_case", "_overlaps", "_unrecovered", "_projected", "_horizon", "_cut_short", "_tenors_lacking", "_ready")


def _notes(cases: pl.DataFrame, max_months: int) -> pl.Series:
    status = pl.col("status")
    reasons: list[tuple[pl.Expr, str | pl.Expr]] = [
        (pl.col("redefaults") > 0, "includes a re-default within nine months of a cure"),
        (pl.col("_overlaps"), "the facility's previous default had not ended"),
        ((pl.col("flows") == 0) & (status != "cured"), "no cash flows"),
        (pl.col("flows_ignored") > 0, pl.format("{} flow(s) after the cure ignored", "flows_ignored")),
        (pl.col("cure_balance").is_not_null() & (status != "cured"), "cure_balance ignored: the status is not cured"),
        ((status == "open") & pl.col("resolved"), f"open for over {max_months} months: counted as closed"),
        (pl.col("_projected"), "open: includes projected recoveries"),
        (
            pl.col("_projected") & (pl.col("_horizon") < max_months) & pl.col("_cut_short"),
            pl.format("projected only to month {}, as no workout is older", "_horizon"),
        ),
        (pl.col("pv_projected") < 0, "the projected costs exceed the projected recoveries"),
        (pl.col("_tenors_lacking") > 0, pl.format("its curve lacks {} tenor(s)", "_tenors_lacking")),
        (~pl.any_horizontal("resolved", "_projected", "_ready"), "open, with no older workout to project from"),
        (pl.col("_ready"), "the LGD is as given"),
        (
            (pl.col("rate_source") == "none") & (pl.col("flows") > 0) & ~pl.col("_ready"),
            "undiscounted: its totals have no date",
        ),
        (pl.col("lgd_raw") < 0, "negative LGD counted as zero"),
    ]
    # Each different note is written once.
    marks = (
        cases.lazy().select(holds.fill_null(False).alias(str(at)) for at, (holds, _) in enumerate(reasons)).collect()
    )
    held = sum(mark.to_numpy() * np.uint16(1 << at) for at, mark in enumerate(marks))
    noted = pl.Series(np.flatnonzero(held))
    kinds = cases.select("flows_ignored", "_horizon", "_tenors_lacking", held=held)[noted].fill_null(0)
    firsts = kinds.with_columns(first=noted).unique(kinds.columns)
    texts = firsts.drop("first").with_columns(note=cases[firsts["first"]].select(notes(*reasons)).to_series())
    found = kinds.join(texts, on=kinds.columns, how="left", maintain_order="left")["note"]
    return found.gather(
        pl.repeat(None, cases.height, dtype=pl.UInt32, eager=True).scatter(noted, np.arange(noted.len()))
    )
