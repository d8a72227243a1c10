"""The one pass over a shard's cash flows. It runs on the workers, and returns only pieces' names and small sums."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import polars as pl

from lgd_models import totals
from lgd_models import workout_stages as stages
from lgd_models.workout_stages import Flows
from pipelines.assets.notes import joined_notes
from pipelines.assets.workouts import caveats, flow_sources, missing_flows, shard_flows
from pipelines.assets.workouts.first_rows import Sighting
from pipelines.compute.shards import KEY
from pipelines.errors import SHOWN, InputError, Place, Problem
from pipelines.ingest.sources.stored_rows import coded
from warehouse import frames
from warehouse.catalogue import workouts
from warehouse.catalogue.fields import KINDS, ORIGIN_KEY, SEGMENT_KEY
from warehouse.working.piece_files import KEY_BITS
from warehouse.working.pieces import Piece, Pieces, Storage

DATES = ("default_date", "end_date", "date")


@dataclass(frozen=True, slots=True)
class Book:
    """The records, and what a shard must know of all the others."""

    store: Storage
    defaults: Pieces
    flows: Pieces
    taped: Pieces
    """The flows that snapshots show."""
    future: tuple[date, date]
    """The days that lie ahead, and are not hidden."""
    signed: bool = False
    turned: list[str] = field(default_factory=list)
    """The kinds that a `signed` ledger writes below zero."""
    ends: dict[str, date] = field(default_factory=dict)
    """Of each portfolio's records."""
    terms: stages.Terms | None = None
    """Without them, a pass only screens."""
    total_weights: pl.DataFrame | None = None
    synthetic_rates: bool = False


@dataclass(frozen=True, slots=True)
class Shard:
    keys: range
    public: pl.DataFrame
    """The public loans' flows. A pass adds those that snapshots and totals imply."""
    lost: pl.DataFrame
    """The defaults that were set aside."""


@dataclass(frozen=True, slots=True)
class Finished:
    realized: Piece
    counts: pl.DataFrame
    """For `caveats.of_workouts`."""
    kinds: pl.DataFrame
    """The `count` of defaults and their `first` date, by segment, year, currency and what their rate rests on."""


@dataclass(frozen=True, slots=True)
class Discounted:
    resolved: Finished
    unresolved: Piece
    """These wait for the monthly sums of all shards."""
    sums: stages.Sums
    flows: int
    derived_flows: Piece
    merged: Piece
    files: pl.DataFrame
    borne: pl.DataFrame
    """Each `portfolio` and `year` with a share of indirect costs."""


@dataclass(frozen=True, slots=True)
class Passed:
    used: dict[str, int]
    looks: list[shard_flows.Look]
    by_file_and_kind: pl.DataFrame
    latest: pl.DataFrame
    future: dict[str, Sighting]
    """By column."""
    shared_ids: pl.DataFrame
    overlapping: Sighting
    portfolios: pl.DataFrame
    """For `missing_flows.problems`."""
    weights: pl.DataFrame | None
    discounted: Discounted | None
    """None unless the book had all that this needs."""


def passed(book: Book, shard: Shard) -> Passed:
    store, weights, discounted = book.store, None, None
    defaults = store.read(workouts.DEFAULTS, book.defaults, keys=shard.keys)
    found = shard_flows.screened(shard_flows.Stored(store, book.flows, shard.keys), defaults, shard.lost, book.turned)
    flows = found.flows
    if implied := flow_sources.implied(store, book.taped, defaults, shard.keys):
        shard = replace(shard, public=pl.concat([shard.public, *implied], how="diagonal_relaxed"))
    is_ahead = (flows.day >= _day(book.future[0])) & (flows.day <= _day(book.future[1]))
    ahead = np.arange(len(found.stored.key))[found.kept][is_ahead] if is_ahead.any() else np.empty(0, np.intp)
    dated = (defaults, defaults, pl.concat([found.stored.described(ahead, defaults), shard.public], how="diagonal"))
    with_public = _with_public(flows, defaults, shard.public)
    latest, portfolios = stages.latest_days(defaults, with_public), missing_flows.by_portfolio(defaults, with_public)
    if book.terms:
        marked = _with_synthetic(defaults, with_public, found, shard.public)
        ended = stages.with_end_of_records(marked.drop(flow_sources.STATED), book.ends)
        engine = stages.Shard(ended, with_public, book.terms, book.total_weights)
        weights = engine.total_weights
        if book.total_weights is not None or weights is None:
            discounted = _discounted(book, shard, engine, found, defaults)
    return Passed(
        used={"defaults": defaults["records_until"].null_count(), "cash_flows": len(flows)},
        looks=found.looks,
        by_file_and_kind=found.by_file_and_kind(with_amounts=book.signed),
        latest=latest,
        future={
            name: Sighting.of(rows.filter(rows[name].is_between(*book.future)))
            for rows, name in zip(dated, DATES, strict=True)
        },
        shared_ids=caveats.shared_ids(defaults),
        overlapping=caveats.overlapping(defaults),
        portfolios=portfolios,
        weights=weights,
        discounted=discounted,
    )


def finish(book: Book, monthly_sums: list[pl.DataFrame], unresolved: Piece) -> Finished:
    return _finished(book, book.store.get([unresolved]), monthly_sums)


def _day(day: date) -> int:
    return (day - date(1970, 1, 1)).days


def _with_public(flows: Flows, defaults: pl.DataFrame, public: pl.DataFrame) -> Flows:
    if public.is_empty():
        return flows
    records = stages.examined(defaults, public)
    if (problems := records.problems).height:
        tables = {"defaults": defaults, "cash_flows": public}
        shown = (
            Problem(Place.of(tables[table].row(row, named=True), column), fault, remedy)
            for table, row, column, fault, remedy in problems.head(SHOWN).iter_rows()
        )
        raise InputError(shown, problems.height)
    return flows + records.flows


def _with_synthetic(
    defaults: pl.DataFrame, flows: Flows, found: shard_flows.Screened, public: pl.DataFrame
) -> pl.DataFrame:
    """One synthetic record marks all its facility's defaults, since it can change each.

    A default takes the later flows from the one before it, and a flow after the as-of date shows that one was open.
    """
    marks, of_files = defaults["synthetic"].to_numpy().copy(), found.stored.files["synthetic"].to_numpy()
    if of_files.any() or public["synthetic"].any():
        marks[flows.owner[np.append(of_files[found.file], public["synthetic"].to_numpy())]] = True
    if not marks.any():
        return defaults
    return defaults.with_columns(synthetic=marks).with_columns(pl.col("synthetic").any().over("portfolio", KEY))


def _discounted(
    book: Book, shard: Shard, engine: stages.Shard, found: shard_flows.Screened, defaults: pl.DataFrame
) -> Discounted:
    cases, sums = engine.tallied()
    given, stored, own = engine.given, found.stored.files, len(found.file)
    files = pl.concat([stored, shard.public.select(stored.columns).unique(maintain_order=True)])
    of_public = shard.public.join(
        files.with_row_index().slice(stored.height), stored.columns, "left", nulls_equal=True, maintain_order="left"
    )
    file = np.concatenate([found.file, of_public["index"].cast(pl.Int32).to_numpy()])[engine.kept]

    by_reference = pl.col("rate_source").is_in(["reference", "curve"]) & book.synthetic_rates
    cases = cases.with_columns(
        synthetic=pl.col("synthetic") | by_reference,
        default_key=pl.int_range(pl.len()) + (shard.keys.start >> KEY_BITS - 16 << 32),
    )

    if any(defaults[name].count() for name in totals.COLUMNS) and not (book.terms and book.terms.as_of):
        cases = _with_stated(cases, defaults, given)

    rows = np.arange(own + shard.public.height)[engine.kept] - own if shard.public.height else np.empty(0, np.intp)
    public = shard.public[rows[rows >= 0]]
    public = public.with_columns(kind=coded(public["kind"]), case=given.owner[len(given) - public.height :])
    derived = pl.concat([public.drop("portfolio", "synthetic", KEY), engine.derived()], how="diagonal_relaxed")
    derived = derived.hstack(cases.select("default_key", KEY, "portfolio")[derived["case"]])
    shares = derived.filter(kind=KINDS.index("indirect_cost"))
    merged = defaults.join(cases.filter(pl.col("redefaults") > 0), on=[KEY, "portfolio"], how="semi")
    return Discounted(
        resolved=_finished(book, cases.filter("resolved"), []),
        unresolved=book.store.put(cases.filter(~pl.col("resolved"))),
        sums=sums,
        flows=len(given) - public.height + derived.height,
        derived_flows=book.store.write(workouts.DERIVED_FLOWS, frames.stack(workouts.DERIVED_FLOWS, [derived])),
        merged=book.store.write(workouts.MERGED_DEFAULTS, merged.sort(ORIGIN_KEY)),
        files=engine.by_group(file).with_columns(file_name=pl.lit(files["file_name"]).gather("group")).drop("group"),
        borne=shares.select("portfolio", year=pl.col("date").dt.year()).unique(),
    )


def _with_stated(cases: pl.DataFrame, defaults: pl.DataFrame, given: Flows) -> pl.DataFrame:
    """The totals that stand beside a default's own flows, and the undiscounted sums with which to compare them."""
    key = ["portfolio", KEY, "default_date"]
    sums = {
        name: np.bincount(given.owner, given.amount * (given.kind == KINDS.index(kind)), cases.height)
        for name, kind in (("recovered", "recovery"), ("spent", "cost"))
    }
    stated = defaults.filter(rests_on="cash_flows").select(*key, stated=pl.struct(totals.COLUMNS))
    cases = cases.with_columns(**sums).join(stated, on=key, how="left", maintain_order="left")
    return cases.with_columns(pl.when(redefaults=0).then("stated").alias("stated"))


def _finished(book: Book, cases: pl.DataFrame, monthly_sums: list[pl.DataFrame]) -> Finished:
    assert book.terms
    cases = stages.finished(cases, monthly_sums, book.terms).with_columns(note=joined_notes("assumption", "note"))
    kinds = cases.group_by(
        *SEGMENT_KEY,
        "currency",
        "rate_source",
        year=pl.col("default_date").dt.year(),
        lacks_tenors=pl.col("note").str.contains("its curve lacks", literal=True),
    ).agg(count=pl.len(), first=pl.col("default_date").min())
    return Finished(book.store.write(workouts.REALIZED_LGD, cases), caveats.workout_counts(cases), kinds)
