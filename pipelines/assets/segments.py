"""Each segment's labels and long-run LGD."""

import difflib

import polars as pl

from lgd_models import NotEstimableError, history
from pipelines.assets import anchored, caveats
from pipelines.assets.table_asset import Step, each_segment, table_asset
from pipelines.errors import InputError, Place
from warehouse import frames
from warehouse.catalogue import core
from warehouse.catalogue.fields import SEGMENT_KEY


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
    _refuse_unknown_segments(step, rows)
    for warning in caveats.of_names(rows):
        step.warn(*warning)
    return rows


def _refuse_unknown_segments(step: Step, segments: pl.DataFrame) -> None:
    """A misspelt name would lose an override or a floor without a word."""
    known = [".".join(key) for key in segments.select("portfolio", "product").iter_rows()]
    for name in (f"{portfolio}.{product}" for portfolio, own in step.settings.segments.items() for product in own):
        if name in known:
            continue
        if step.as_of:
            step.warn(f"[segments.{name}] is not used: there is no such segment as of {step.as_of}.")
            continue
        nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)
        remedy = f"Did you mean {nearest[0]}?" if nearest else "Add its files to the inbox, or remove the section."
        raise InputError.at(Place("lgd.toml"), f"[segments.{name}] names no segment", remedy)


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
