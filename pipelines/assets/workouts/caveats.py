"""Warnings about workouts that can be used, but may not mean what the user thinks."""

from collections.abc import Iterator, Mapping

import polars as pl

from lgd_models import totals
from lgd_models.notes import Note
from pipelines.assets.workouts.first_rows import Sighting
from pipelines.ingest.sources import freddie_mac, lending_club
from warehouse.catalogue.fields import ORIGIN_KEY, SEGMENT_KEY

_COMPARED = totals.COLUMNS[:4]


def workout_counts(cases: pl.DataFrame) -> pl.DataFrame:
    """By segment, from realized LGDs. The counts of several shards add up."""
    status, basis, resolved = pl.col("status"), pl.col("rests_on"), pl.col("resolved")
    unpaid, is_ready = (status != "cured") & (pl.col("flows") == 0), basis == "lgd"
    differing = pl.DataFrame({name: pl.repeat(False, cases.height, eager=True) for name in _COMPARED})
    if "stated" in cases.columns:
        stated = cases.select("ead", "status", pl.col("stated").struct.unnest())
        differing = totals.differences(stated, cases["recovered"], cases["spent"], cases["lgd"])
    counted = {
        "all": pl.col("resolved").is_not_null(),
        "assumed_rate": pl.col("rate_source") == "assumed",
        "assumed_cured": pl.col("assumption") == freddie_mac.CURED,
        "open": ~resolved & ~is_ready,
        "open_totals": ~resolved & basis.is_in(["totals", "write_off"]),
        "overdue": resolved & (status == "open"),
        "undiscounted": ~pl.col("discounted") & ~is_ready,
        "ready": is_ready,
        "bare": pl.col("note").str.contains("no older workout", literal=True),
        "cut_short": pl.col("note").str.contains("projected only to", literal=True),
        "undated": (status == "closed") & pl.col("end_date").is_null(),
        "idle_balance": (pl.col("cure_balance") > 0) & (status != "cured"),
        # A snapshot without a payment says that there was none.
        "unpaid": unpaid & resolved & (basis == "cash_flows"),
        "unpaid_open": unpaid & resolved & (basis == "cash_flows") & (status == "open"),
        "unpaid_so_far": unpaid & ~resolved & (basis == "cash_flows"),
        **{f"other_{name}": pl.lit(differing[name]) for name in _COMPARED},
        "extreme": pl.col("lgd_raw").abs() > 3,
    }
    return cases.select(*SEGMENT_KEY, **counted).group_by(SEGMENT_KEY).sum().cast(dict.fromkeys(counted, pl.Int64))


def shared_ids(defaults: pl.DataFrame) -> pl.DataFrame:
    """By segment: the `count` of ids that also default under another product, with the first of their rows."""
    facility = ["portfolio", "facility_key"]
    again = pl.col("facility_key") == pl.col("facility_key").shift()
    shared = defaults.filter(again | again.shift(-1)).filter(pl.col("product").n_unique().over(facility) > 1)
    firsts = pl.col("facility_id", *ORIGIN_KEY).first()
    return shared.sort(ORIGIN_KEY).group_by(SEGMENT_KEY).agg(firsts, count=pl.col("facility_id").n_unique())


def overlapping(defaults: pl.DataFrame) -> Sighting:
    """The user's defaults that begin while their facility's previous one is running. They are in order."""
    again = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in ("facility_key", "portfolio"))
    running = (pl.col("status").shift() == "open") | (pl.col("default_date") < pl.col("end_date").shift())
    return Sighting.of(defaults.filter(again & running & pl.col("records_until").is_null()))


def of_overlaps(found: Sighting) -> Iterator[str]:
    if first := found.first:
        yield (
            f"{found.count:,} default(s) begin while the facility's previous default is still running, first facility "
            f"{first['facility_id']} in {found.place('default_date')}. Each counts with its own EAD and takes all "
            "later flows, which overstates LGD if it is the same default. Remove the row, or give it an id of its own."
        )


def of_workouts(count: Mapping[str, int], portfolio: str) -> Iterator[str]:
    """From one segment's `workout_counts`."""
    total = f"{count['all']:,}"
    if count["assumed_rate"]:
        yield "Defaults without a rate are discounted at an assumed 9%: set [workout] discount_rate."
    if cured := count["assumed_cured"]:
        yield Note(f"{cured:,} of {total} defaults have no sale, and are assumed cured with no loss.")
    if unresolved := count["open"]:
        yield Note(f"{unresolved:,} of {total} workouts are still open, and their LGD is a projection.")
        if bare := count["bare"]:
            yield (
                f"{bare:,} of the open workouts have no older one to learn from, and count with nothing more to come. "
                "Add older workouts if there are any."
            )
        if count["cut_short"]:
            yield Note(
                "No workout is as old as the maximum recovery period, so projections stop early and overstate LGD."
            )
        if stated := count["open_totals"]:
            yield Note(
                f"{stated:,} of the open workouts have only totals, which do not show when money comes in, so "
                "their projection is rough and may understate LGD. Compare with closed_only_lgd."
            )
        if undated := count["undated"]:
            yield (
                f"{undated:,} closed default(s) have no end_date, so the projection cautiously takes them as open. "
                "Fill it in."
            )
    if overdue := count["overdue"]:
        yield (
            f"{overdue:,} workout(s) are open past [workout] max_recovery_months, and count as closed with nothing "
            "more to come, in closed_only_lgd too. Give them their end_date, or raise that setting."
        )
    if ready := count["ready"]:
        yield Note(f"{ready:,} of {total} defaults have a ready LGD, which is taken as given and not discounted here.")
    if undiscounted := count["undiscounted"]:
        yield (
            f"{undiscounted:,} of {total} defaults have totals without a date, which are undiscounted and so "
            "understate LGD. Add a recovery_date or an end_date."
        )
    for name in (name for name in _COMPARED if count[f"other_{name}"]):
        yield (
            f"For {count[f'other_{name}']:,} default(s), the column {name} differs from the cash flows by over 1% of "
            "the EAD. The cash flows are used: check that they are complete."
        )
    if uncured := count["idle_balance"]:
        yield f"{uncured:,} default(s) have a cure_balance, which is ignored: their status is not cured. Correct one."
    if unpaid := count["unpaid"]:
        still_open = f", though {count['unpaid_open']:,} of them are still open" if count["unpaid_open"] else ""
        said = f"{unpaid:,} of {total} defaults have no cash flow, so LGD 1{still_open}."
        is_public = portfolio in (*freddie_mac.PORTFOLIOS, *lending_club.PORTFOLIOS)
        yield Note(said) if is_public else f"{said} Is a file missing? Then add it."
    if unpaid := count["unpaid_so_far"]:
        yield Note(
            f"{unpaid:,} of the open workouts have no cash flow so far, so their LGD is 1 but for the projection."
        )
    if extreme := count["extreme"]:
        yield f"{extreme:,} default(s) have an LGD beyond ±300%. Check the units of EAD and cash flows."
