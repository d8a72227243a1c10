"""Drivers as a matrix. Levels, means and scales are learnt from the training rows alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lgd_models._frames import column_mean
from lgd_models._normal import Floats

FEWEST_IN_A_LEVEL = 10
_MOST_LEVELS = 50


@dataclass(frozen=True, slots=True)
class Design:
    terms: tuple[pl.Expr, ...]

    def matrix(self, rows: pl.DataFrame) -> Floats:
        """With a first column of ones."""
        return np.column_stack(
            [np.ones(rows.height), *(rows.select(term).to_series().to_numpy() for term in self.terms)]
        )

    @property
    def names(self) -> list[str]:
        return ["intercept", *(term.meta.output_name() for term in self.terms)]


def learn(rows: pl.DataFrame, categories: Sequence[str], numbers: Sequence[str]) -> Design:
    """A term that the earlier ones already span is left out, so that the coefficients are unique."""
    terms = [
        *(term for name in categories for term in _levels(rows, name)),
        *(term for name in numbers for term in _number(rows, name)),
    ]
    terms = [term.cast(pl.Float64) for term in terms]
    matrix = Design(tuple(terms)).matrix(rows)
    spread = matrix.std(axis=0)
    scaled = (matrix - matrix.mean(axis=0)) / np.where(spread > 0, spread, 1)
    products = scaled.T @ scaled / rows.height
    kept: list[int] = []
    for column in range(1, len(terms) + 1):
        if np.linalg.eigvalsh(products[np.ix_([*kept, column], [*kept, column])])[0] > 1e-9:
            kept.append(column)
    return Design(tuple(terms[column - 1] for column in kept))


def _levels(rows: pl.DataFrame, name: str) -> list[pl.Expr]:
    """Against the most common level. Rare and unseen levels share one term, and a missing one is a level."""
    level = pl.col(name).cast(pl.String).fill_null("(missing)")
    counts = rows.select(level=level).group_by("level").len().sort(-pl.col("len").cast(pl.Int64), "level")
    common = counts.filter(pl.col("len") >= FEWEST_IN_A_LEVEL)["level"].head(_MOST_LEVELS).to_list()
    return [
        *((level == one).alias(f"{name} = {one}") for one in sorted(common[1:])),
        *([(~level.is_in(common)).alias(f"{name} = (other)")] if common else []),
    ]


def _number(rows: pl.DataFrame, name: str) -> list[pl.Expr]:
    """A missing value stands at the mean, and has a term of its own."""
    values = pl.col(name).cast(pl.Float64)
    if not rows.select(values.is_finite().all()).item():
        raise ValueError(f"{name} must be finite or null")
    mean = rows.select(column_mean(values)).item() or 0.0
    return [values.fill_null(mean), values.is_null().alias(f"{name} is missing")]
