"""Defaults, cash flows and books from every source."""

import polars as pl

from pipelines import screening
from pipelines.assets.table_asset import Step, each_segment, set_aside_in, table_asset
from pipelines.errors import InputError, Place, raise_together
from pipelines.repeats import refuse_repeats
from pipelines.sources import freddie_mac, ledger, lending_club
from warehouse import frames
from warehouse.catalogue import raw, workouts

_PUBLIC = {"multifamily": raw.FREDDIE_MAC, "consumer": raw.LENDING_CLUB}


@table_asset(workouts.DEFAULTS, own=raw.DEFAULTS, **_PUBLIC)
def defaults(step: Step, own: pl.DataFrame, multifamily: pl.DataFrame, consumer: pl.DataFrame) -> pl.DataFrame:
    latest, timing = freddie_mac.latest_release(multifamily), step.settings.lending_club
    for name in sorted(set(multifamily["file_name"]) - set(latest["file_name"])):
        step.warn(f"{name} is not used: a later release of Freddie Mac's file is in the inbox.")
    consumer = lending_club.dated(consumer, timing)
    for segment, loans in each_segment(consumer):
        step.warn(
            "The dates of defaults and recoveries are assumptions: see [lending_club]. The book is young and then runs "
            "off, so its yearly figures follow the loans' age and the lender's collections as much as the economy.",
            **segment,
        )
        if repaid := loans.filter(pl.col("default_date").is_not_null(), pl.col("ead") <= 0).height:
            step.warn(f"{repaid:,} charged-off loan(s) had no principal left, and count as no default.", **segment)
    public = frames.stack(workouts.DEFAULTS, [freddie_mac.defaults(latest), lending_club.defaults(consumer, timing)])
    for row in own.join(public, on="portfolio", how="semi").head(1).to_dicts():
        fault = f"{row['portfolio']} is also the portfolio of a public loan file"
        raise InputError.at(Place.of(row, "portfolio"), fault, "Give yours another name.")
    refuse_repeats(public, ["portfolio", "facility_id", "default_date"], "default")
    return frames.stack(
        workouts.DEFAULTS, [screening.sound_defaults(own, step.rejected_from(raw.DEFAULTS), step.tally), public]
    )


@table_asset(
    workouts.CASH_FLOWS, own=raw.CASH_FLOWS, sound=workouts.DEFAULTS, bad=set_aside_in(raw.DEFAULTS), **_PUBLIC
)
def cash_flows(
    step: Step,
    own: pl.DataFrame,
    sound: pl.DataFrame,
    bad: pl.DataFrame,
    multifamily: pl.DataFrame,
    consumer: pl.DataFrame,
) -> pl.DataFrame:
    """The verdict on the bad rows of both tables is given here, so that they are reported together."""
    # Only public loans come with the end of their records.
    sound = sound.filter(pl.col("records_until").is_null())
    lost = step.rejected_from(raw.DEFAULTS, workouts.DEFAULTS)
    own, errors = screening.sound_flows(own, sound, lost, step.tally), []
    set_aside = {
        "defaults": lost,
        "cash_flows": pl.concat([step.rejected_from(raw.CASH_FLOWS), step.tally.rejected_rows]),
    }
    try:
        used = {"defaults": sound.height, "cash_flows": own.height}
        for message in screening.verdict(set_aside, used, step.settings.inputs.quarantine_share):
            step.warn(message)
    except InputError as error:
        errors.append(error)
    try:
        own = ledger.reconciled(own, sound, step.reading)
    except InputError as error:
        errors.append(error)
    raise_together(errors)
    sources = [
        own,
        freddie_mac.cash_flows(freddie_mac.latest_release(multifamily)),
        lending_club.cash_flows(lending_club.dated(consumer, step.settings.lending_club)),
    ]
    return frames.stack(workouts.CASH_FLOWS, sources)


@table_asset(workouts.BOOK, own=raw.BOOK, **_PUBLIC)
def book(step: Step, own: pl.DataFrame, multifamily: pl.DataFrame, consumer: pl.DataFrame) -> pl.DataFrame:
    sources = [
        own,
        freddie_mac.book(freddie_mac.latest_release(multifamily)),
        lending_club.book(lending_club.dated(consumer, step.settings.lending_club)),
    ]
    rows = frames.stack(workouts.BOOK, sources)
    refuse_repeats(rows, workouts.BOOK.key, "year")
    return rows.filter(step.known(pl.date("year", 1, 1)))
