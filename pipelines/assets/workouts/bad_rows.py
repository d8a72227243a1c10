"""Bad rows of the user's defaults and cash flows: found shard by shard, then refused together or quarantined."""

from dataclasses import dataclass

import polars as pl

from lgd_models import workout
from lgd_models.workout_stages import examined
from pipelines.errors import SHOWN, InputError, Place, Problem
from pipelines.ingest.formats.tally import Tally
from pipelines.ingest.sources.repeats import repeats
from warehouse.catalogue.fields import DEFAULT, FACILITY, ORIGIN_KEY

_NO_FLOWS = pl.DataFrame(schema={"facility_id": pl.String, "date": pl.Date, "kind": pl.String, "amount": pl.Float64})
_TITLES = {"defaults": "default(s)", "cash_flows": "cash flow(s)"}


def sound_defaults(rows: pl.DataFrame, unread: pl.DataFrame, earlier: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """In order of facility and date. `unread` has problems of their totals, and `earlier` those found in reading.

    A facility with a bad default goes as a whole, or that default's flows would fall to another of its defaults. A
    default that is merely given twice stays once.
    """
    rows = rows.sort(DEFAULT, maintain_order=True)
    as_before = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in DEFAULT)
    repeated = rows.filter(as_before | as_before.shift(-1))
    once = _without(rows, repeats(repeated, DEFAULT, "default"), tally, "bad")
    broken = pl.concat([unread, _placed(workout.problems(once, _NO_FLOWS), once)], how="diagonal_relaxed")
    once = _without(once, broken, tally, "bad")
    differing = repeated.unique(pl.exclude(*ORIGIN_KEY, "drivers")).filter(pl.len().over(DEFAULT) > 1)
    lost = pl.concat(found.select(FACILITY) for found in (earlier, broken, differing))
    return _without_facilities(once, lost, tally)


def sound_flows(rows: pl.DataFrame, defaults: pl.DataFrame, earlier: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """Each with its facility's portfolio, and in `facility` its first default.

    `defaults` are the sound ones in order, and `earlier` the defaults that were set aside.
    """
    lost = earlier.join(defaults, on=FACILITY, how="anti")
    rows = _without_facilities(rows, lost, tally)
    records = examined(defaults, rows)
    bad = _placed(records.problems.filter(table="cash_flows"), rows)
    rows = _without(rows.with_columns(facility=records.flows.owner), bad, tally, "bad")
    return rows.with_columns(records.defaults["portfolio"].gather(rows["facility"]))


def _placed(problems: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    return problems.rename({"column": "column_name"}).hstack(rows.select(*ORIGIN_KEY, *FACILITY)[problems["row"]])


def _without_facilities(rows: pl.DataFrame, lost: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """A row that names no portfolio may belong to a facility of any."""
    if lost.is_empty():
        return rows
    pairs = rows.join(lost.select("facility_id", lost_in="portfolio").unique(), on="facility_id")
    theirs = (
        pairs.filter((pl.col("portfolio") == pl.col("lost_in")).fill_null(True))
        .unique(ORIGIN_KEY)
        .with_columns(problem=pl.lit("a default of this facility is a bad row"), remedy=pl.lit("Correct that row."))
    )
    return _without(rows, theirs, tally, "consequence")


def _without(rows: pl.DataFrame, unfit: pl.DataFrame, tally: Tally, disposition: str) -> pl.DataFrame:
    if unfit.is_empty():
        return rows
    tally.set_aside(unfit, disposition)
    return rows.join(unfit, on=ORIGIN_KEY, how="anti", nulls_equal=True, maintain_order="left")


@dataclass(frozen=True, slots=True)
class Unfit:
    """What the verdict needs of some rows that were set aside, which may be all of a hundred million."""

    rows: int
    problems: int
    first: pl.DataFrame

    @classmethod
    def among(cls, set_aside: pl.DataFrame) -> "Unfit":
        bad = set_aside.filter(disposition="bad")
        return cls(set_aside.select(ORIGIN_KEY).n_unique(), bad.height, _first(bad))


def _first(bad: pl.DataFrame) -> pl.DataFrame:
    return bad.lazy().sort(*ORIGIN_KEY, "column_name", "problem").head(SHOWN).collect()


def first_problems(unfit: list[Unfit]) -> list[Problem]:
    return [
        Problem(Place.of(row, row["column_name"]), row["problem"], row["remedy"])
        for row in _first(pl.concat(one.first for one in unfit)).iter_rows(named=True)
    ]


def verdict(unfit: dict[str, list[Unfit]], used: dict[str, int], allowed: float) -> list[str]:
    """Raises `InputError` with every bad row, unless each table's share is `allowed`. Then it returns the warnings."""
    warnings, excess = [], []
    for table, found in unfit.items():
        if count := sum(one.rows for one in found):
            share = f"{count:,} of {count + used[table]:,} {_TITLES[table]}"
            warnings.append(
                f"{share} are quarantined, and the LGDs lack them: see audit.rejected_rows. Correct those rows."
            )
            excess += [share] if count > allowed * (count + used[table]) else []
    if not excess:
        return warnings
    everything = [one for found in unfit.values() for one in found]
    problems = first_problems(everything)
    if allowed:
        fault = f"{' and '.join(excess)} cannot be used, which is above [inputs] quarantine_share"
        problems.insert(0, Problem(Place("lgd.toml"), fault, "Correct the rows below."))
    raise InputError(problems, sum(one.problems for one in everything) + bool(allowed))
