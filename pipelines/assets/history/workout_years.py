"""Each workout segment's years, summed up on the workers."""

from dataclasses import dataclass
from functools import partial

import polars as pl

from lgd_models import history
from pipelines.assets.history import caveats
from pipelines.assets.table_asset import Step
from pipelines.compute import shards
from pipelines.ingest.sources import lending_club
from warehouse.catalogue import workouts
from warehouse.catalogue.fields import ORIGIN_KEY, SEGMENT_KEY
from warehouse.working.pieces import Piece, Pieces, Storage

_FIGURES = (*SEGMENT_KEY, "default_date", "ead", "lgd", "resolved", "records_until", "currency")
_ORIGIN = (*SEGMENT_KEY, *ORIGIN_KEY, "synthetic")


@dataclass(frozen=True, slots=True)
class _Segment:
    years: pl.DataFrame
    files: pl.DataFrame
    caveats: list[str]


def summed(step: Step, realized: Pieces, book: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The years, and one default of each segment from each of its files, real and synthetic."""
    workers = step.workers
    split = shards.split(workers, workouts.REALIZED_LGD, realized, list(map(pl.col, SEGMENT_KEY)), _FIGURES + _ORIGIN)
    found = workers.each(partial(_summed, workers.store, book), list(split.values()))
    for key, segment in zip(split, found, strict=True):
        for message in segment.caveats:
            step.warn(message, *key)
    if not found:
        none = step.store.read(workouts.REALIZED_LGD, [])
        return history.from_workouts(none, book), none
    return pl.concat(one.years for one in found), pl.concat(one.files for one in found)


def _summed(store: Storage, book: pl.DataFrame, pieces: list[Piece]) -> _Segment:
    cases = store.get(pieces, _FIGURES)
    segment = cases.select(SEGMENT_KEY).row(0, named=True)
    book = book.filter(**segment)
    firsts = (store.get([piece], _ORIGIN).unique(["file_name", "synthetic"], keep="first") for piece in pieces)
    # Lending Club's book and defaults come from one file, so they cover the same years.
    doubts = [] if segment["portfolio"] in lending_club.PORTFOLIOS else list(caveats.of_coverage(cases, book))
    return _Segment(history.from_workouts(cases, book), pl.concat(firsts).sort(ORIGIN_KEY), doubts)
