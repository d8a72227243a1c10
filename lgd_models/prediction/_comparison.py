"""Fitting on the earlier years of default, and scoring on the later ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from lgd_models._errors import NotEstimableError
from lgd_models._frames import column_mean, require, with_optional
from lgd_models.prediction._models import MODELS, TERMS, fit

_FEWEST = 30
_SCORES = {
    "model": pl.String,
    **dict.fromkeys(("rmse", "mae", "bias", "rank_correlation", "skill"), pl.Float64),
    "note": pl.String,
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Comparison:
    first_test_year: int
    predictions: pl.DataFrame
    """The defaults, with their `sample` (`train`, `test` or `open`) and one column for each model."""
    scores: pl.DataFrame
    """Per model, on the test sample. `bias` is predicted less realized; `skill` is 1 - its MSE / the pool average's."""
    coefficients: pl.DataFrame


def compare(
    realized: pl.DataFrame,
    *,
    categories: Sequence[str] = (),
    numbers: Sequence[str] = (),
    pool: str | None = None,
    test_share: float = 0.3,
) -> Comparison:
    """Score every model on one segment's latest whole years of default, which hold about `test_share` of its defaults.

    `realized` has `default_date`, `lgd` and the drivers. Rows whose `resolved` is false are predicted, but neither
    fitted nor scored. A model that cannot be fitted has null scores and a `note`.

    Raises `NotEstimableError` unless some year leaves 30 finished workouts on either side.
    """
    require(realized, ["default_date", "lgd"], "realized")
    if not 0 < test_share < 1:
        raise ValueError(f"test_share must lie between 0 and 1; got {test_share}")
    finished, year = pl.col("resolved").fill_null(True), pl.col("default_date").dt.year()
    rows = with_optional(realized, {"resolved": pl.Boolean})
    split = _first_test_year(rows.filter(finished).select(year=year), test_share)
    sample = pl.when(~finished).then(pl.lit("open")).when(year < split).then(pl.lit("train")).otherwise(pl.lit("test"))
    rows = rows.with_columns(sample=sample)
    train, is_test = rows.filter(sample="train"), rows["sample"] == "test"
    scores: list[dict[str, object]] = []
    columns, terms = [], [pl.DataFrame(schema={**TERMS, "model": pl.String})]
    for name in MODELS:
        try:
            model = fit(name, train, categories=categories, numbers=numbers, pool=pool)
        except NotEstimableError as error:
            scores.append({"model": name, "note": str(error)})
            columns.append(pl.lit(None, pl.Float64).alias(name))
            continue
        predicted = model.predict(rows)
        columns.append(pl.lit(predicted))
        terms.append(model.coefficients.with_columns(model=pl.lit(name)))
        scores.append(
            {"model": name, "note": model.note, **_score(predicted.filter(is_test), rows["lgd"].filter(is_test))}
        )
    benchmark = pl.col("rmse").first()
    return Comparison(
        first_test_year=split,
        predictions=rows.with_columns(columns),
        scores=pl.DataFrame(scores, schema=_SCORES).with_columns(
            skill=pl.when(benchmark > 0).then(
                (benchmark - pl.col("rmse")) * (benchmark + pl.col("rmse")) / benchmark**2
            )
        ),
        coefficients=pl.concat(terms),
    )


def _first_test_year(years: pl.DataFrame, share: float) -> int:
    later = pl.col("len").cum_sum(reverse=True)
    splits = years.group_by("year").len().sort("year").with_columns(later=later)
    splits = splits.filter(pl.col("later").is_between(_FEWEST, years.height - _FEWEST))
    if splits.is_empty():
        raise NotEstimableError(f"no year has {_FEWEST} finished workouts before it and {_FEWEST} from it on")
    return int(splits.sort((pl.col("later") / years.height - share).abs(), "year")["year"][0])


def _score(predicted: pl.Series, realized: pl.Series) -> dict[str, float | None]:
    error = pl.col("predicted") - pl.col("realized")
    pairs = pl.DataFrame({"predicted": predicted, "realized": realized}).sort("predicted", "realized")
    found = pairs.select(
        rmse=column_mean(error**2).sqrt(),
        mae=column_mean(error.abs()),
        bias=column_mean(error),
        rank_correlation=pl.corr("predicted", "realized", method="spearman"),
    ).row(0, named=True)
    return {name: value if math.isfinite(value) else None for name, value in found.items()}
