"""The workout engine's stages on one shard. They run on the workers, and return only pieces' names and small sums."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from lgd_models import workout
from lgd_models.workout_stages import (
    ALL_KINDS,
    RATE_SHIFTS,
    Shard,
    Terms,
    finished,
    monthly_recoveries,
    shifted_losses,
    with_end_of_records,
)
from pipelines.assets.notes import joined_notes
from pipelines.assets.workouts import caveats
from pipelines.assets.workouts.first_rows import Sighting
from pipelines.compute.shards import ShardOfDefaults
from pipelines.errors import SHOWN, InputError, Place, Problem
from warehouse.catalogue import workouts
from warehouse.catalogue.fields import ORIGIN_KEY, SEGMENT_KEY
from warehouse.working.pieces import Piece, Storage

DATES = ("default_date", "end_date", "date")

_FACILITY = ["portfolio", "facility_id"]
_PASSED_ON = ("source", *ORIGIN_KEY, "currency", "drivers")


@dataclass(frozen=True, slots=True)
class Records:
    defaults: ShardOfDefaults
    flows: Piece


@dataclass(frozen=True, slots=True)
class Surveyed:
    latest: pl.DataFrame
    """The last `day` in each portfolio's records."""
    future: dict[str, Sighting]
    """By column."""
    shared_ids: pl.DataFrame
    """By segment: the `count` of ids that also default under another product, with the first of their rows."""


@dataclass(frozen=True, slots=True)
class Book:
    """What a shard must know of all the others."""

    terms: Terms
    latest: pl.DataFrame
    synthetic_rates: bool
    total_weights: pl.DataFrame | None = None


@dataclass(frozen=True, slots=True)
class Discounted:
    cases: Piece
    flows: Piece
    monthly_sums: list[pl.DataFrame]
    monthly_recoveries: pl.DataFrame
    borne: pl.DataFrame
    """Each `portfolio` and `year` with a share of indirect costs."""


@dataclass(frozen=True, slots=True)
class Finished:
    realized: Piece
    counts: pl.DataFrame
    """For `caveats.of_workouts`."""
    kinds: pl.DataFrame
    """The `count` of defaults and their `first` date, by segment, year, currency and what their rate rests on."""


def surveyed(store: Storage, tomorrow: date, as_of: date, records: Records) -> Surveyed:
    defaults = records.defaults.read(store, (*SEGMENT_KEY, *DATES[:2], *ORIGIN_KEY))
    flows = store.get([records.flows], ["portfolio", "date"])
    latest = pl.concat(
        rows.group_by("portfolio").agg(day=pl.col(name).max())
        for rows, name in zip((defaults, defaults, flows), DATES, strict=True)
    )
    late = latest.select((pl.col("day") > tomorrow).any()).item()
    placed = store.read(workouts.CASH_FLOWS, [records.flows] if late else [], ["date", *ORIGIN_KEY])
    future = {
        name: Sighting.of(rows.filter(pl.col(name) > tomorrow, pl.col(name) <= as_of))
        for rows, name in zip((defaults, defaults, placed), DATES, strict=True)
    }
    again = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in _FACILITY)
    shared = defaults.filter(again | again.shift(-1)).filter(pl.col("product").n_unique().over(_FACILITY) > 1)
    firsts = pl.col("facility_id", *ORIGIN_KEY).first()
    counted = shared.sort(ORIGIN_KEY).group_by(SEGMENT_KEY).agg(firsts, count=pl.col("facility_id").n_unique())
    return Surveyed(latest, future, counted)


def weighed(store: Storage, book: Book, records: Records) -> pl.DataFrame | None:
    return _opened(store, book, records)[0].total_weights


def discounted(store: Storage, book: Book, records: Records) -> Discounted:
    shard, given = _opened(store, book, records)
    cases, monthly_sums = shard.summed(alone=False)
    simulated = given.filter("synthetic").select(_FACILITY).unique().with_columns(simulated=True)
    by_reference = pl.col("rate_source").is_in(["reference", "curve"]) & book.synthetic_rates
    cases = cases.join(simulated, on=_FACILITY, how="left", maintain_order="left").with_columns(
        synthetic=pl.col("synthetic") | pl.col("simulated").is_not_null() | by_reference,
        **dict(zip(RATE_SHIFTS, shifted_losses(shard, list(RATE_SHIFTS.values())), strict=True)),
    )
    cases = cases.drop("simulated")
    order = cases.select(pl.arg_sort_by(workouts.REALIZED_LGD.key)).to_series()
    flows = _in_order(shard.flows, order)
    rows = (
        flows.with_columns(kind=pl.Series(ALL_KINDS).gather(flows["kind"]))
        .hstack(cases.select(*workouts.REALIZED_LGD.key, "synthetic")[flows["_case"]])
        .hstack(given.select(pl.col(_PASSED_ON).gather(flows["row"])))
    )
    shares = rows.select("portfolio", "date").filter(flows["kind"] == ALL_KINDS.index("indirect_cost"))
    return Discounted(
        cases=store.put(cases[order]),
        flows=store.write(workouts.DISCOUNTED_FLOWS, rows),
        monthly_sums=monthly_sums,
        monthly_recoveries=monthly_recoveries(shard),
        borne=shares.select("portfolio", year=pl.col("date").dt.year()).unique(),
    )


def finish(store: Storage, terms: Terms, monthly_sums: list[pl.DataFrame], summed: Piece) -> Finished:
    cases = finished(store.get([summed]), monthly_sums, terms)
    at_other_rates = {
        f"lgd_rate_{name}": (pl.col("lgd_raw") + pl.col(name) / pl.col("denominator")).clip(0) for name in RATE_SHIFTS
    }
    cases = cases.with_columns(**at_other_rates, note=joined_notes("assumption", "note"))
    kinds = cases.group_by(
        *SEGMENT_KEY,
        "currency",
        "rate_source",
        year=pl.col("default_date").dt.year(),
        lacks_tenors=pl.col("note").str.contains("its curve lacks", literal=True),
    ).agg(count=pl.len(), first=pl.col("default_date").min())
    return Finished(store.write(workouts.REALIZED_LGD, cases), caveats.workout_counts(cases), kinds)


def _opened(store: Storage, book: Book, records: Records) -> tuple[Shard, pl.DataFrame]:
    defaults = with_end_of_records(records.defaults.read(store), book.latest)
    flows = store.get([records.flows], [*_FACILITY, "date", "kind", "amount", "synthetic", *_PASSED_ON])
    try:
        return Shard(defaults, flows, book.terms, book.total_weights), flows
    except workout.InvalidRecordsError as error:
        tables = {"defaults": defaults, "cash_flows": flows}
        problems = [
            Problem(Place.of(tables[table].row(row, named=True), column), fault, remedy)
            for table, row, column, fault, remedy in error.problems.head(SHOWN).iter_rows()
        ]
        raise InputError(problems, error.problems.height) from None


def _in_order(flows: pl.DataFrame, order_of_cases: pl.Series) -> pl.DataFrame:
    """By default, date and the name of the kind. They come in long runs that are in order, which NumPy's sort uses."""
    rank = np.argsort(order_of_cases.to_numpy())[flows["_case"].to_numpy()]
    kind = np.argsort(np.argsort(ALL_KINDS))[flows["kind"].to_numpy()]
    return flows[np.argsort((rank << 24) + flows["date"].to_physical().to_numpy() * 8 + kind, kind="stable")]
