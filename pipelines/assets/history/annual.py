"""The annual history of every segment, whatever its source."""

from functools import partial

import polars as pl

from lgd_models import history
from lgd_models.notes import Note
from lgd_models.threads import side_by_side
from pipelines.assets.by_segment import BySegment
from pipelines.assets.history import caveats
from pipelines.assets.notes import joined_notes, note
from pipelines.assets.public import anchored
from pipelines.assets.table_asset import Step, table_asset
from pipelines.assets.workouts import segment_cases
from pipelines.errors import InputError, Place
from pipelines.ingest.formats.problems import refuse_rows
from pipelines.ingest.sources import lending_club
from warehouse import frames
from warehouse.catalogue import core, measures, raw, workouts
from warehouse.catalogue.fields import ORIGIN_NAMES, SEGMENT_KEY

# marts.lineage has them all.
_FILES_NAMED = 12
# Each gives way to any other history, and to those before it.
_STAND_INS = ["market", "implied_historical", "implied_market"]


@table_asset(
    core.ANNUAL_HISTORY,
    defaults=segment_cases.cases,
    book=workouts.BOOK,
    reported=raw.ANNUAL_TABLES,
    rates=anchored.RATES,
    proxy=core.HONG_KONG_PROXY,
    priced=measures.MARKET_LGD,
    spreads=measures.IMPLIED_MARKET_LGD,
    losses=measures.IMPLIED_HISTORICAL_LGD,
)
def annual_history(
    step: Step,
    defaults: BySegment,
    book: pl.DataFrame,
    reported: pl.DataFrame,
    rates: pl.DataFrame,
    proxy: pl.DataFrame,
    priced: pl.DataFrame,
    spreads: pl.DataFrame,
    losses: pl.DataFrame,
) -> pl.DataFrame:
    each = [cases for _, cases in defaults] or [defaults.none]
    realized = pl.concat(side_by_side(_origins, each))
    for segment, cases in defaults:
        # Lending Club's book and defaults come from one file, so they cover the same years.
        if segment["portfolio"] not in lending_club.PORTFOLIOS:
            step.warn_of(caveats.of_coverage(cases, book.filter(**segment)), **segment)
    unused = book.join(realized, on=SEGMENT_KEY, how="anti").join(priced, on=SEGMENT_KEY, how="anti")
    for segment, rows in BySegment(unused.filter(~pl.col("portfolio").is_in(lending_club.PORTFOLIOS))):
        step.warn(
            f"The book for {' / '.join(segment.values())} in {rows['file_name'][0]} is not used: that segment has "
            "no default. Check the spelling. An annual history takes its counts and exposure in its own columns."
        )
    bases = {
        "workout": _labelled(
            pl.concat(side_by_side(partial(history.from_workouts, book=book), each)), "Workouts", realized, book
        ),
        "reported": _from_reported(reported.filter(step.known(pl.date("year", 12, 31)))),
        "collateral_proxy": proxy.with_columns(lgd=1 - pl.col("recovery_rate")).drop_nulls(["lgd", "default_rate"]),
        "anchored": anchored.annual_history(step, rates),
        "market": _labelled(history.from_prices(priced, book), "Prices after default", priced, book),
        "implied_historical": _as_given(losses.rename({"pd": "default_rate"}), "Loss rates over PDs"),
        "implied_market": _labelled(history.from_spreads(spreads), "Credit spreads over PDs", spreads),
    }
    years = frames.stack(
        core.ANNUAL_HISTORY, (rows.with_columns(lgd_basis=pl.lit(name)) for name, rows in bases.items())
    )
    years = _one_basis(step, years)
    _refuse_two_sources(years, reported, realized)
    _refuse_small_books(years, book)
    return years


def _origins(cases: pl.DataFrame) -> pl.DataFrame:
    return cases.select(*SEGMENT_KEY, *ORIGIN_NAMES).unique(
        ["file_name", "synthetic"], keep="first", maintain_order=True
    )


def _refuse_small_books(years: pl.DataFrame, book: pl.DataFrame) -> None:
    too_many = years.filter(pl.col("defaults") > pl.col("obligors"), pl.col("obligors") > 0)
    remedy = "Count the book in the same unit as the defaults."
    fault = "{year} has {defaults:,} defaults among {obligors:,} obligors"
    refuse_rows(too_many.join(book, on=workouts.BOOK.key), "obligors", fault, remedy)


def _from_reported(reported: pl.DataFrame) -> pl.DataFrame:
    gaps = [
        note(pl.col(name).is_null(), f"the table gives no {title}")
        for name, title in (("default_rate", "default rate"), ("lgd", "LGD"))
    ]
    return _as_given(reported, "The annual table").with_columns(note=joined_notes(*gaps))


def _as_given(years: pl.DataFrame, what: str) -> pl.DataFrame:
    """From a table that has one row per year already."""
    labelled = _labelled(years.drop("synthetic"), what, years)
    return labelled.rename({"currency": "exposure_currency"}).with_columns(part_year=False)


def _labelled(years: pl.DataFrame, what: str, *sources: pl.DataFrame) -> pl.DataFrame:
    names = pl.col("file_name").unique().sort()
    many = pl.format("{} files, from {} to {}", names.len(), names.first(), names.last())
    files = pl.when(names.len() > _FILES_NAMED).then(many).otherwise(names.str.join(", "))
    origins = pl.concat(rows.select(*SEGMENT_KEY, "file_name", "synthetic") for rows in sources)
    labels = origins.group_by(SEGMENT_KEY).agg(pl.col("synthetic").any(), source=f"{what} in " + files)
    return years.join(labels, on=SEGMENT_KEY)


def _one_basis(step: Step, years: pl.DataFrame) -> pl.DataFrame:
    """Two histories that are both measurements stay, to be refused, unless the settings choose."""
    kept = [years.clear()]
    for segment, rows in BySegment(years):
        present = sorted(set(rows["lgd_basis"]))
        section = f"[segments.{segment['portfolio']}.{segment['product']}]"
        if (chosen := step.settings.of(**segment).lgd_basis) and chosen not in present:
            fault = f"{section} has lgd_basis {chosen}, but the inbox has only {' and '.join(present)} for it"
            raise InputError.at(Place("lgd.toml"), fault, "Add the table, or remove the setting.")
        measured = [name for name in present if name not in _STAND_INS]
        used = [chosen] if chosen else measured or [min(present, key=_STAND_INS.index)]
        if not chosen and (others := [name for name in present if name not in used]):
            advice = f"To use {' or '.join(others)}, set lgd_basis under {section}."
            step.warn(Note(f"The history is the {used[0]} one. {advice}"), **segment)
        kept.append(rows.filter(pl.col("lgd_basis").is_in(used)))
    return pl.concat(kept)


def _refuse_two_sources(years: pl.DataFrame, reported: pl.DataFrame, realized: pl.DataFrame) -> None:
    for segment, rows in BySegment(years.filter(pl.col("lgd_basis").n_unique().over(SEGMENT_KEY) > 1)):
        own = [found.row(0, named=True) for table in (reported, realized) if (found := table.filter(**segment)).height]
        raise InputError.at(
            Place.of(own[0], "portfolio") if own else Place("lgd.toml"),
            f"{' / '.join(segment.values())} has two histories ({'; '.join(rows['source'].unique().sort())})",
            "Keep one, give them different portfolio names, or set the segment's lgd_basis in lgd.toml.",
        )
