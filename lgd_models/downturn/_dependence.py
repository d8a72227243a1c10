"""A segment's statistics of dependence between default and recovery rates, side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import polars as pl

from lgd_models import covariance, dependence
from lgd_models._errors import NotEstimableError
from lgd_models.notes import joined


def regressions(years: pl.DataFrame) -> Iterator[dict[str, object]]:
    for form in dependence.FORMS:
        try:
            yield {"form": form, **asdict(dependence.regression(years, form))}
        except NotEstimableError as error:
            yield {"form": form, "note": str(error)}


def statistics(years: pl.DataFrame, forms: Sequence[dict[str, Any]]) -> dict[str, Any]:
    try:
        found = dependence.measure(years)
    except NotEstimableError as error:
        return {"note": str(error)}
    return {
        **{name: value for name, value in asdict(found).items() if not name.endswith("p_value")},
        "covariance_p_value": found.correlation_p_value,
        **{f"{name}_p_value": found.rank_p_value for name in ("kendall", "somers", "roc")},
        **{f"r2_{row['form']}": row["r_squared"] for row in forms},
        "gamma": covariance.estimate(years).gamma,
        "note": joined(*sorted(f"no {row['form']} form: {row['note']}" for row in forms if row["note"])),
    }
