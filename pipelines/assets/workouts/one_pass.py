"""Screening and discounting every shard's cash flows, in one pass where that can be done."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import polars as pl

from lgd_models import workout_stages as stages
from pipelines import clock
from pipelines.assets.table_asset import Some, Step, pieces_of, shared
from pipelines.assets.workouts import bad_rows, caveats, discounting, flow_rules, missing_flows, records, shard_tasks
from pipelines.assets.workouts.first_rows import Sighting
from pipelines.assets.workouts.shard_tasks import Book, Discounted, Finished, Passed, Shard
from pipelines.compute import shards
from pipelines.errors import InputError, Problem, noted_in, raise_together
from warehouse.catalogue import raw, snapshots, workouts
from warehouse.catalogue.fields import KINDS
from warehouse.working.pieces import Pieces

_RECORDS = {
    "defaults": pieces_of(workouts.DEFAULTS),
    "flows": pieces_of(raw.CASH_FLOWS),
    "taped": pieces_of(snapshots.FLOWS),
    # Only for the rows that were set aside in reading it.
    "read": Some(raw.DEFAULTS, lambda settings: "false"),
}
# A flow from a snapshot comes with its texts, and takes the memory of so many others.
_WIDTH_OF_A_TAPE = 6


@dataclass(frozen=True, slots=True)
class WorkedOut:
    book: Book
    warnings: list[str]
    """Of the screening."""
    passed: list[Passed]
    """By shard."""
    finished: Sequence[Finished] = ()

    @property
    def discounted(self) -> list[Discounted]:
        return [one.discounted for one in self.passed if one.discounted]


@shared(**_RECORDS)
def screened_only(step: Step, defaults: Pieces, flows: Pieces, taped: Pieces, read: pl.DataFrame) -> WorkedOut:
    """Defaults may be checked before their flows are there, so their lack is only a warning."""
    book = _book(step, defaults, flows, taped)
    found = _screened(step, book, _shards(step, book, records.NO_PUBLIC_FLOWS))
    lacking = [f"A refresh would refuse {problem}" for problem in _without_flows(step, found)]
    return replace(found, warnings=[*found.warnings, *lacking])


@shared(**_RECORDS, series=discounting.RATE_SERIES, dates=snapshots.FILES, **records.PUBLIC)
def worked_out(
    step: Step,
    defaults: Pieces,
    flows: Pieces,
    taped: Pieces,
    read: pl.DataFrame,
    series: pl.DataFrame,
    dates: pl.DataFrame,
    **public: pl.DataFrame,
) -> WorkedOut:
    """The pass assumes where the records end, and finds out. It is repeated if that was wrong, or to share a total."""
    book, last_snapshots = _book(step, defaults, flows, taped), dates.select("portfolio", day="date")
    each, terms = _shards(step, book, records.public_flows(step, **public)), discounting.terms(step, series)
    assumed = _ends([last_snapshots, _likely_last_days(step, defaults, flows)])
    book = replace(book, terms=terms, ends=assumed, synthetic_rates=series["synthetic"].any())
    found = _screened(step, book, each)
    if problems := _without_flows(step, found):
        # The flows that it lacks may be in quarantine, which a refused run does not publish.
        unfit = _unfit_flows(step, found.passed)
        raise InputError(problems + bad_rows.first_problems(unfit), len(problems) + sum(one.problems for one in unfit))
    book, passed = (
        replace(found.book, ends=_ends([last_snapshots, *(one.latest for one in found.passed)])),
        found.passed,
    )
    if book.ends != assumed:
        passed = _pass(step, book, each)
    if terms.indirect_costs is not None:
        weights = pl.concat(one.weights for one in passed if one.weights is not None)
        passed = _pass(step, replace(book, total_weights=stages.total_weights(weights)), each)
    found = replace(found, passed=passed)
    sums = [stages.added_up([one.sums.by_month for one in found.discounted])]
    waiting = [one.unresolved for one in found.discounted if one.unresolved.rows]
    projected = step.workers.each_shard(partial(shard_tasks.finish, book, sums), waiting)
    return replace(found, finished=[*(one.resolved for one in found.discounted), *projected])


def _without_flows(step: Step, found: WorkedOut) -> list[Problem]:
    return missing_flows.problems((one.portfolios for one in found.passed), step.settings.workout.nothing_recovered)


def _book(step: Step, defaults: Pieces, flows: Pieces, taped: Pieces) -> Book:
    return Book(step.workers.store, defaults, flows, taped, (clock.today() + timedelta(days=2), step.as_of or date.max))


def _shards(step: Step, book: Book, public: pl.DataFrame) -> list[Shard]:
    lost = shards.keyed(step.rejected_from(raw.DEFAULTS, workouts.DEFAULTS))
    flows = book.flows.height + _WIDTH_OF_A_TAPE * book.taped.height + public.height
    ranges = shards.ranges(book.defaults.height, flows, with_drivers=book.defaults)
    return [Shard(keys, shards.within(public, keys), shards.within(lost, keys)) for keys in ranges]


def _pass(step: Step, book: Book, each: list[Shard]) -> list[Passed]:
    return step.workers.each_shard(partial(shard_tasks.passed, book), each)


def _screened(step: Step, book: Book, each: list[Shard]) -> WorkedOut:
    """The verdict on the bad rows of both tables is given here, so that they are reported together."""
    inputs, warnings, errors = step.settings.inputs, list[str](), list[InputError]()
    if inputs.signed_ledger:
        book = replace(book, signed=True, turned=_likely_turned(step, book.flows, each[0].keys))
    passed = _pass(step, book, each)
    if book.signed:
        # Only the sound flows of all shards decide which kinds are turned.
        turned, warnings = flow_rules.negative_kinds(pl.concat(one.by_file_and_kind for one in passed), book.turned)
        if turned != book.turned:
            passed = _pass(step, book := replace(book, turned=turned), each)
    unfit = {
        "defaults": [bad_rows.Unfit.among(step.rejected_from(raw.DEFAULTS, workouts.DEFAULTS))],
        "cash_flows": _unfit_flows(step, passed),
    }
    used, counts = {name: sum(one.used[name] for one in passed) for name in unfit}, [p.by_file_and_kind for p in passed]
    findings = [look.findings for one in passed for look in one.looks]
    for judge in (
        partial(bad_rows.verdict, unfit, used, inputs.quarantine_share),
        partial(flow_rules.conclude, findings, book.turned, counts, signed=book.signed),
    ):
        with noted_in(errors):
            warnings += judge()
    raise_together(errors)
    warnings += caveats.of_overlaps(Sighting.together(one.overlapping for one in passed))
    return WorkedOut(book, warnings, passed)


def _unfit_flows(step: Step, passed: list[Passed]) -> list[bad_rows.Unfit]:
    unread = bad_rows.Unfit.among(step.rejected_from(raw.CASH_FLOWS))
    return [unread, *(look.unfit for one in passed for look in one.looks)]


def _ends(latest: Iterable[pl.DataFrame]) -> dict[str, date]:
    return stages.ends_of_records(pl.concat(latest))


def _likely_turned(step: Step, flows: Pieces, keys: range) -> list[str]:
    """As if one shard's flows were all that there are, and sound."""
    totals = step.store.read(raw.CASH_FLOWS, flows, ["kind", "amount"], keys).group_by("kind").sum()
    return sorted(KINDS[kind] for kind, amount in totals.iter_rows() if amount < 0)


def _likely_last_days(step: Step, defaults: Pieces, flows: Pieces) -> pl.DataFrame:
    """As if each portfolio with a list of flows had the latest of them all."""
    dates = ("default_date", "end_date")
    own = step.store.read(
        workouts.DEFAULTS, defaults, ["portfolio", *dates, "recovery_date", "rests_on", "records_until"]
    )
    latest = max((piece.last_day for piece in flows if piece.last_day is not None), default=None)
    last_flow = pl.when(rests_on="cash_flows").then(pl.lit(latest, pl.Int32).cast(pl.Date))
    days = pl.max_horizontal(*dates, last_flow.otherwise("recovery_date"))
    return own.filter(pl.col("records_until").is_null()).group_by("portfolio").agg(day=days.max())
