"""Predicted LGD for each workout segment."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import polars as pl

from lgd_models import NotEstimableError, prediction
from pipelines.assets.notes import joined_notes
from pipelines.assets.table_asset import Step, shared, table_asset
from pipelines.assets.workouts import segment_cases
from pipelines.errors import InputError, Place
from pipelines.ingest.formats import numbers
from pipelines.ingest.formats.cells import EMPTY
from pipelines.ingest.formats.headings import key_of
from pipelines.ingest.formats.problems import refuse_rows
from pipelines.settings.modelling import Prediction
from warehouse import frames
from warehouse.catalogue import predictions
from warehouse.catalogue.fields import ORIGIN_KEY, SEGMENT_KEY
from warehouse.working.pieces import Piece, Pieces, Storage

_BUILT_IN = {
    "grade": pl.col("grade"),
    "currency": pl.col("currency"),
    "ead": pl.col("ead"),
    "log_ead": pl.col("ead").log(),
    "collateral_value": pl.col("collateral_value"),
    "collateral_cover": pl.col("collateral_value") / pl.col("ead"),
}
_OF_EACH = ("default_key", "default_date", "lgd", "resolved")
# Keeps a driver apart from a column of the same name. The published terms do not show it.
_DRIVER = "\x00"


@dataclass(frozen=True, slots=True)
class _Compared:
    labels: dict[str, object]
    drivers: set[str]
    """Those that the segment has."""
    scores: pl.DataFrame
    terms: pl.DataFrame | None = None
    predicted: Piece | None = None

    def labelled(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(**{name: pl.lit(value) for name, value in self.labels.items()})


@shared(realized=segment_cases.REALIZED)
def comparisons(step: Step, realized: Pieces) -> list[_Compared]:
    wanted, workers = step.settings.prediction, step.workers
    named = (wanted.pool, *wanted.categories, *wanted.numbers)
    columns = {*_OF_EACH, "synthetic"}
    for name in named:
        columns.update(_BUILT_IN[name].meta.root_names() if name in _BUILT_IN else ["drivers", *ORIGIN_KEY])
    compare = partial(_compared, workers.store, wanted, step.settings.inputs.decimal_mark)
    found = workers.each(compare, [own for _, own in segment_cases.split(step, realized, list(columns))])
    seen = {"grade"}.union(*(one.drivers for one in found))
    for name in (name for name in named if found and name not in seen):
        remedy = f"Name a column of the defaults that has values, or one of {', '.join(_BUILT_IN)}."
        raise InputError.at(Place("lgd.toml"), f"[prediction] names {name!r}, which no default has", remedy)
    return found


def _compared(store: Storage, wanted: Prediction, mark: numbers.Mark | None, rows: pl.DataFrame) -> _Compared:
    levels = dict(_drivers(rows, [wanted.pool, *wanted.categories]))
    figures = {name: _as_numbers(mark, rows, name, cells) for name, cells in _drivers(rows, wanted.numbers)}
    columns = (cells.alias(_DRIVER + name) for name, cells in (levels | figures).items())
    labels = {**rows.select(SEGMENT_KEY).row(0, named=True), "synthetic": rows["synthetic"].any()}
    try:
        found = prediction.compare(
            rows.select(*_OF_EACH, *columns),
            categories=[_DRIVER + name for name in dict.fromkeys(wanted.categories) if name in levels],
            numbers=[_DRIVER + name for name in figures],
            pool=_DRIVER + wanted.pool if wanted.pool in levels else None,
            test_share=wanted.test_share,
        )
    except NotEstimableError as error:
        return _Compared(labels, {*levels, *figures}, pl.DataFrame({"model": prediction.MODELS, "note": str(error)}))
    terms = found.coefficients.with_columns(pl.col("term").str.strip_prefix(_DRIVER))
    predicted = store.write(predictions.PREDICTED_LGD, found.predictions)
    return _Compared(labels, {*levels, *figures}, _scores(found), terms, predicted)


def _scores(found: prediction.Comparison) -> pl.DataFrame:
    samples = found.predictions["sample"]
    unfinished = (samples == "open").sum()
    remark = f"{unfinished:,} open workout(s) are left out, which flatters the later years" if unfinished else None
    return found.scores.with_columns(
        first_test_year=found.first_test_year,
        fitted=(samples == "train").sum(),
        tested=(samples == "test").sum(),
        note=joined_notes(
            pl.col("note").replace("no drivers are named", "has no drivers: name some in [prediction]"),
            pl.when(pl.col("rmse").is_not_null()).then(pl.lit(remark, pl.String)),
        ),
    )


def _drivers(rows: pl.DataFrame, names: list[str]) -> Iterator[tuple[str, pl.Series]]:
    """Those of `names` for which some default has a value. Headings match as the tables' own do."""
    extra = [name for name in names if name not in _BUILT_IN]
    firsts = rows.drop_nulls("drivers").unique(["file_name", "part"])["drivers"].to_list() if extra else []
    headings = sorted({heading for text in firsts for heading in json.loads(text)})
    fields = rows["drivers"].str.json_decode(pl.Struct(dict.fromkeys(headings, pl.String))) if headings else None
    for name in names:
        own = [heading for heading in headings if key_of(heading) == key_of(name)]
        if name in _BUILT_IN:
            cells = rows.select(_BUILT_IN[name]).to_series()
        elif own and fields is not None:
            cells = pl.select(pl.coalesce(fields.struct.field(heading) for heading in own)).to_series()
        else:
            continue
        if cells.count():
            yield name, cells


def _as_numbers(stated: numbers.Mark | None, rows: pl.DataFrame, name: str, cells: pl.Series) -> pl.Series:
    if cells.dtype != pl.String:
        return cells
    cells = cells.set(cells.str.to_lowercase().is_in(EMPTY).fill_null(False), None)
    apart = numbers.take_apart(cells, money=True, per_cent=True).hstack(rows.select("file_name", "part"))
    point, comma = (numbers.proves(mark).any().over("file_name", "part") for mark in numbers.MARKS)
    values = apart.select(
        pl.when(comma & ~point)
        .then(numbers.value(","))
        .when(point | ~numbers.reads_both_ways())
        .then(numbers.value("."))
        .otherwise(numbers.value(stated) if stated else None)
    ).to_series()
    unread = rows.with_columns(cell=cells).filter(values.is_null() & cells.is_not_null())
    remedy = "Correct it, set [inputs] decimal_mark, or name the column in [prediction] categories."
    refuse_rows(unread, name, "{cell!r} is not a number, or reads as two", remedy)
    return values


@table_asset(predictions.PREDICTION_SCORES, found=comparisons)
def prediction_scores(step: Step, found: list[_Compared]) -> pl.DataFrame:
    scores = frames.stack(predictions.PREDICTION_SCORES, (one.labelled(one.scores) for one in found))
    if scores["note"].str.contains("predict extra").any():
        step.warn('[prediction] names drivers, but their models need an extra: pip install ".[predict]".')
    return scores


@table_asset(predictions.PREDICTION_TERMS, found=comparisons)
def prediction_terms(step: Step, found: list[_Compared]) -> pl.DataFrame:
    return frames.stack(
        predictions.PREDICTION_TERMS, (one.labelled(one.terms) for one in found if one.terms is not None)
    )


@table_asset(predictions.PREDICTED_LGD, found=comparisons)
def predicted_lgd(step: Step, found: list[_Compared]) -> Pieces:
    return Pieces(one.predicted for one in found if one.predicted)
