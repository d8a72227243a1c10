"""The engine in stages, so that a book can be worked out in shards, each with all the records of its facilities.

Three things span the shards: the end of a portfolio's records, the total weights that bear indirect costs, and the
monthly sums from which open workouts are projected.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain
from typing import Literal, TypeAlias

import numpy as np
import polars as pl

from lgd_models._frames import notes
from lgd_models.workout import _indirect_costs
from lgd_models.workout._cases import cases_of
from lgd_models.workout._discounting import Discounted, each_discounted, exact_sums, scale_of
from lgd_models.workout._matching import CURE, KINDS, NEVER, Array, Flows, flows_of_kind, same_facility
from lgd_models.workout._projection import Collections, monthly_rows, numbered_segments, projected, with_ages
from lgd_models.workout._rates import rated
from lgd_models.workout._summaries import RATE_SHIFTS, MonthlyRecoveries, ShiftedLosses

_Summary: TypeAlias = MonthlyRecoveries | ShiftedLosses
_Summed: TypeAlias = tuple[pl.DataFrame, list[Array]]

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
        self._segments = numbered_segments(self.cases)
        cures = self.cases.select("_case", "end_date", "cure_balance").filter(self.cases["status"] == "cured")
        self._sets = [cases.flows, flows_of_kind(CURE, *cures)]
        self.total_weights = total_weights
        if terms.indirect_costs is not None:
            weights = _indirect_costs.weighed(cases, terms.indirect_costs, terms.share_indirect_costs_by)
            self.total_weights = _indirect_costs.total_weights(weights) if total_weights is None else total_weights
            self._sets.append(_indirect_costs.shares(weights, self.total_weights, terms.as_of))

    def tallied(self) -> tuple[pl.DataFrame, Sums]:
        """The cases for `finished`, each with the dates whose flows are its own, and all else that their flows give."""
        more = ShiftedLosses(self.cases, self._rates), MonthlyRecoveries(self.cases, self._segments)
        cases, [by_month, shifted, recoveries] = self._summed(more)
        start = pl.when(same_facility()).then("default_date")
        until = (start - pl.duration(days=1)).shift(-1).fill_null(pl.lit(self.terms.as_of, pl.Date))
        cases = cases.with_columns(*shifted, flows_from=start, flows_until=until)
        return cases, Sums(by_month, recoveries, self._rates.curves(cases))

    def derived(self) -> pl.DataFrame:
        """The cure balances and the shares of indirect costs, as flows of a `case`."""
        flows = Flows._joined(self._sets[1:])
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
        (segments, segment), kinds = self._segments, len(KINDS)
        size = (int(groups.max(initial=0)) + 1) * segments.height * kinds
        places = (segment[self.given.owner] + groups * segments.height) * kinds + self.given.kind
        counts, last = np.zeros(size, np.int64), np.full(size, -NEVER, np.int32)
        np.add.at(counts, places, 1)
        np.maximum.at(last, places, self.given.day)
        found = np.flatnonzero(counts)
        return segments[found // kinds % max(segments.height, 1)].with_columns(
            kind=found % kinds,
            group=found // max(kinds * segments.height, 1),
            flows=counts[found],
            last_date=pl.Series(last[found]).cast(pl.Date),
        )

    def _flows(self) -> pl.DataFrame:
        """In no order, with `_case`, and `kind` as a position in `ALL_KINDS`."""
        rows = np.arange(len(self.given)) if isinstance(self.kept, slice) else self.kept

        def listed(block: Discounted) -> pl.DataFrame:
            flows, own = block.flows, pl.Series(rows[block.given], dtype=pl.UInt32)
            return pl.DataFrame(
                {
                    "_case": pl.Series(flows.owner + block.cases.start).cast(pl.UInt32),
                    "date": pl.Series(flows.day).cast(pl.Date),
                    "kind": pl.Series(flows.kind).cast(pl.UInt8),
                    "amount": flows.amount,
                    "row": own.extend_constant(None, len(flows) - own.len()),
                    "discount_rate": block.rate,
                    "days": pl.Series(block.days).cast(pl.Int64),
                    "ignored": block.ignored,
                    "present_value": block.present_value,
                }
            )

        tiers = each_discounted(lambda _, blocks: pl.concat(map(listed, blocks)), self.cases, self._rates, self._sets)
        return pl.concat(tiers)

    def _summed(self, more: Sequence[_Summary] = ()) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
        """The cases with their present values; the monthly sums if they may be needed; and the rows of each of `more`.

        A summary is shown every group's flows, with their net present values as shares of the EAD.
        """
        cases, ead = with_ages(self.cases, self.terms.max_recovery_months), self.cases["ead"].to_numpy()
        (segments, segment), is_needed = self._segments, bool(more) or not cases["resolved"].all()

        def of_tier(tier: slice, blocks: Iterator[Discounted]) -> tuple[list[_Summed], Array | None]:
            collected = Collections(cases, tier, self.terms.max_recovery_months) if is_needed else None
            groups = [summed(block, collected) for block in blocks]
            return groups, collected.sums(segments.height, segment) if collected else None

        def summed(block: Discounted, collected: Collections | None) -> _Summed:
            case, kind, scale = block.flows.owner, block.flows.kind.astype(np.intp), scale_of(ead[block.cases])
            places, scaled = _TOTAL_OF.take(kind) * block.height + case, block.present_value * scale.take(case)
            totals = exact_sums(places, scaled, len(_TOTALS) * block.height).reshape(len(_TOTALS), -1) / scale
            given = case[: block.listed]
            ignored = np.bincount(given[block.ignored[: len(given)]], minlength=block.height)
            counts = {"flows": np.bincount(given, minlength=block.height) - ignored, "flows_ignored": ignored}
            share = block.present_value * _SIGN_OF.take(kind) * (1 / ead[block.cases]).take(case)
            if collected:
                collected.add(block, share)
            found = pl.DataFrame(dict(zip(_TOTALS, totals, strict=True)) | counts)
            return found, [summary.of(block, share) for summary in more]

        tiers, by_month = zip(*each_discounted(of_tier, self.cases, self._rates, self._sets), strict=True)
        totals, groups = zip(*chain(*tiers), strict=True)
        owed = pl.col("ead") + pl.col("pv_costs") + pl.col("pv_indirect_costs") + pl.col("pv_drawings")
        cases = (
            cases.drop("resolved")
            .with_columns(*pl.concat(totals, rechunk=True).cast({pl.Int64: pl.UInt32}), resolved=cases["resolved"])
            .with_columns(_unrecovered=owed - pl.col("pv_recoveries"))
        )
        others = [summary.rows([own[at] for own in groups]) for at, summary in enumerate(more)]
        return cases, [monthly_rows(segments, by_month), *others] if is_needed else []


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
    held = np.zeros(cases.height, np.uint16)
    for at, mark in enumerate(marks):
        held[mark.arg_true().to_numpy()] |= 1 << at
    noted = pl.Series(np.flatnonzero(held))
    kinds = cases.select("flows_ignored", "_horizon", "_tenors_lacking", held=held)[noted].fill_null(0)
    firsts = kinds.with_columns(first=noted).unique(kinds.columns)
    texts = firsts.drop("first").with_columns(note=cases[firsts["first"]].select(notes(*reasons)).to_series())
    found = kinds.join(texts, on=kinds.columns, how="left", maintain_order="left")["note"]
    return found.gather(
        pl.repeat(None, cases.height, dtype=pl.UInt32, eager=True).scatter(noted, np.arange(noted.len()))
    )
