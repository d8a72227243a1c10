"""The annual history of every segment, whatever its source, and each segment's long-run LGD."""

import polars as pl

from lgd_models import NotEstimableError, history
from pipelines.assets import anchored, caveats
from pipelines.assets.table_asset import Step, each_segment, table_asset
from pipelines.errors import InputError, Place
from pipelines.notes import joined_notes
from pipelines.sources import lending_club
from warehouse import frames
from warehouse.catalogue import core, raw, workouts
from warehouse.catalogue.fields import SEGMENT_KEY


@table_asset(
    core.ANNUAL_HISTORY,
    realized=workouts.REALIZED_LGD,
    book=workouts.BOOK,
    reported=raw.ANNUAL_TABLES,
    rates=anchored.RATES,
    proxy=core.HONG_KONG_PROXY,
)
def annual_history(
    step: Step,
    realized: pl.DataFrame,
    book: pl.DataFrame,
    reported: pl.DataFrame,
    rates: pl.DataFrame,
    proxy: pl.DataFrame,
) -> pl.DataFrame:
    bases = {
        "workout": _from_workouts(step, realized, book),
        "reported": _from_reported(reported.filter(step.known(pl.date("year", 12, 31)))),
        "collateral_proxy": proxy.with_columns(lgd=1 - pl.col("recovery_rate")).drop_nulls(["lgd", "default_rate"]),
        "anchored": anchored.annual_history(step, rates),
    }
    years = frames.stack(
        core.ANNUAL_HISTORY, (rows.with_columns(lgd_basis=pl.lit(name)) for name, rows in bases.items())
    )
    _refuse_two_sources(years, reported, realized)
    return years


def _from_workouts(step: Step, realized: pl.DataFrame, book: pl.DataFrame) -> pl.DataFrame:
    for segment, rows in each_segment(book.join(realized, on=SEGMENT_KEY, how="anti")):
        step.warn(
            f"The book for {' / '.join(segment.values())} in {rows['file_name'][0]} is not used: no defaults table has "
            "that segment. Check the spelling. An annual history takes its counts and exposure in its own columns."
        )
    # Lending Club's book and defaults come from one file, so they cover the same years.
    for segment, cases in each_segment(realized.filter(~pl.col("portfolio").is_in(lending_club.PORTFOLIOS))):
        for message in caveats.of_coverage(cases, book.filter(**segment)):
            step.warn(message, **segment)
    years = history.from_workouts(realized, book)
    too_many = years.filter(pl.col("defaults") > pl.col("obligors"), pl.col("obligors") > 0).cast({"year": pl.Int64})
    for row in too_many.join(book, on=workouts.BOOK.key).sort(workouts.BOOK.key).head(1).to_dicts():
        fault = f"{row['year']} has {row['defaults']:,} defaults among {row['obligors']:,} obligors"
        raise InputError.at(Place.of(row, "obligors"), fault, "Count the book in the same unit as the defaults.")
    origins = pl.concat([rows.select(*SEGMENT_KEY, "file_name", "synthetic") for rows in (realized, book)])
    return years.join(_labels(origins, "Workouts"), on=SEGMENT_KEY)


def _from_reported(reported: pl.DataFrame) -> pl.DataFrame:
    gaps = [
        pl.when(pl.col(name).is_null()).then(pl.lit(f"the table gives no {title}"))
        for name, title in (("default_rate", "default rate"), ("lgd", "LGD"))
    ]
    return (
        reported.drop("synthetic")
        .join(_labels(reported, "The annual table"), on=SEGMENT_KEY)
        .rename({"currency": "exposure_currency"})
        .with_columns(part_year=False, note=joined_notes(*gaps))
    )


def _labels(rows: pl.DataFrame, what: str) -> pl.DataFrame:
    files = pl.col("file_name").unique().sort().str.join(", ")
    return rows.group_by(SEGMENT_KEY).agg(pl.col("synthetic").any(), source=f"{what} in " + files)


def _refuse_two_sources(years: pl.DataFrame, reported: pl.DataFrame, realized: pl.DataFrame) -> None:
    for segment, rows in each_segment(years.filter(pl.col("lgd_basis").n_unique().over(SEGMENT_KEY) > 1)):
        own = [found.row(0, named=True) for table in (reported, realized) if (found := table.filter(**segment)).height]
        raise InputError.at(
            Place.of(own[0], "portfolio") if own else Place("lgd.toml"),
            f"{' / '.join(segment.values())} has two histories ({'; '.join(rows['source'].unique().sort())})",
            "Keep one, or give them different portfolio names.",
        )


@table_asset(core.SEGMENTS, annual_history=core.ANNUAL_HISTORY)
def segments(step: Step, annual_history: pl.DataFrame) -> pl.DataFrame:
    records: list[dict[str, object]] = []
    for segment, years in each_segment(annual_history):
        first = years.row(0, named=True)
        long_run = _long_run(step, years)
        for message in caveats.of_history(years, long_run["long_run_source"]):
            step.warn(message, **segment)
        records.append(
            {
                **segment,
                **{name: first[name] for name in ("lgd_basis", "synthetic", "source")},
                **long_run,
                "first_year": years["year"].min(),
                "last_year": years["year"].max(),
                "lgd_years": years["lgd"].count(),
                **{name: years[name].sum() if years[name].count() else None for name in ("defaults", "open_defaults")},
                "closed_only_lgd": _closed_only(years),
            }
        )
    rows = frames.from_records(core.SEGMENTS, records)
    for warning in caveats.of_names(rows):
        step.warn(*warning)
    return rows


def for_models(years: pl.DataFrame) -> pl.DataFrame:
    """A product in its first year has defaults but no obligors, and so no counts to fit."""
    return years.with_columns(obligors=pl.when(pl.col("obligors") > 0).then("obligors"))


def _long_run(step: Step, years: pl.DataFrame) -> dict[str, object]:
    if years["lgd_basis"][0] == "anchored":
        return anchored.long_run(step.settings, *years.select(SEGMENT_KEY).row(0))
    try:
        return {"long_run_lgd": history.long_run_lgd(for_models(years)), "long_run_source": "history"}
    except NotEstimableError as error:
        return {"long_run_source": "history", "note": f"no long-run LGD: {error}"}


def _closed_only(years: pl.DataFrame) -> float | None:
    closed = years.select("year", defaults=pl.col("defaults") - pl.col("open_defaults"), lgd="closed_only_lgd")
    return history.long_run_lgd(closed) if closed["lgd"].count() else None
