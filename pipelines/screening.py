"""Bad rows of the user's defaults and cash flows: found across all files, then refused together or quarantined."""

import polars as pl

from lgd_models import workout
from pipelines.errors import SHOWN, InputError, Place, Problem
from pipelines.reading.tally import Tally
from pipelines.repeats import repeats
from warehouse.catalogue.fields import ORIGIN_KEY

_NO_FLOWS = pl.DataFrame(schema={"facility_id": pl.String, "date": pl.Date, "kind": pl.String, "amount": pl.Float64})
_FACILITY = ["portfolio", "facility_id"]
_TITLES = {"defaults": "default(s)", "cash_flows": "cash flow(s)"}


def sound_defaults(rows: pl.DataFrame, earlier: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """`earlier` has the rows that were set aside in reading.

    A facility with a bad default goes as a whole, or that default's flows would fall to another of its defaults. A
    default that is merely given twice stays once.
    """
    tally.count_by_file(rows)
    again = repeats(rows, ["portfolio", "facility_id", "default_date"], "default")
    once = _without(rows, again, tally, "bad")
    broken = _problems(once, _NO_FLOWS, "defaults")
    once = _without(once, broken, tally, "bad")
    differing = rows.unique(pl.exclude(*ORIGIN_KEY, "drivers")).filter(
        pl.len().over("portfolio", "facility_id", "default_date") > 1
    )
    lost = pl.concat(found.select(_FACILITY) for found in (earlier.filter(disposition="bad"), broken, differing))
    return _without_facilities(once, lost, tally)


def sound_flows(rows: pl.DataFrame, defaults: pl.DataFrame, earlier: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """`defaults` are the sound ones, and `earlier` the defaults that were set aside."""
    tally.count_by_file(rows)
    lost = earlier.filter(pl.col("disposition") != "total").join(defaults, on=_FACILITY, how="anti")
    rows = _without_facilities(rows, lost, tally)
    return _without(rows, _problems(defaults, rows, "cash_flows"), tally, "bad")


def _problems(defaults: pl.DataFrame, flows: pl.DataFrame, table: str) -> pl.DataFrame:
    rows = (defaults if table == "defaults" else flows).select(*ORIGIN_KEY, *_FACILITY).with_row_index("row")
    return workout.problems(defaults, flows).filter(table=table).join(rows, on="row").rename({"column": "column_name"})


def _without_facilities(rows: pl.DataFrame, lost: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """A row that names no portfolio may belong to a facility of any."""
    pairs = rows.join(lost.select("facility_id", lost_in="portfolio").unique(), on="facility_id")
    theirs = (
        pairs.filter((pl.col("portfolio") == pl.col("lost_in")).fill_null(True))
        .unique(ORIGIN_KEY)
        .with_columns(problem=pl.lit("a default of this facility is a bad row"), remedy=pl.lit("Correct that row."))
    )
    return _without(rows, theirs, tally, "consequence")


def _without(rows: pl.DataFrame, unfit: pl.DataFrame, tally: Tally, disposition: str) -> pl.DataFrame:
    tally.set_aside(unfit, disposition)
    return rows.join(unfit, on=ORIGIN_KEY, how="anti", nulls_equal=True, maintain_order="left")


def verdict(set_aside: dict[str, pl.DataFrame], used: dict[str, int], allowed: float) -> list[str]:
    """Raises `InputError` with every bad row, unless each table's share is `allowed`. Then it returns the warnings."""
    warnings, excess = [], []
    for table, rows in set_aside.items():
        if count := rows.filter(pl.col("disposition").is_in(["bad", "consequence"])).select(ORIGIN_KEY).n_unique():
            share = f"{count:,} of {count + used[table]:,} {_TITLES[table]}"
            warnings.append(f"{share} are quarantined, and the LGDs lack them: see audit.rejected_rows.")
            excess += [share] if count > allowed * (count + used[table]) else []
    if not excess:
        return warnings
    bad = pl.concat(set_aside.values()).filter(disposition="bad").sort(*ORIGIN_KEY, "column_name")
    problems = [
        Problem(Place.of(row, row["column_name"]), row["problem"], row["remedy"])
        for row in bad.head(SHOWN).iter_rows(named=True)
    ]
    if allowed:
        fault = f"{' and '.join(excess)} cannot be used, which is above [inputs] quarantine_share"
        problems.insert(0, Problem(Place("lgd.toml"), fault, "Correct the rows below."))
    raise InputError(problems, bad.height + bool(allowed))
