"""Portfolios with defaults and no cash flow at all. A failed export looks so, and would give an LGD of 100%."""

from collections.abc import Collection, Iterable

import numpy as np
import polars as pl

from lgd_models.workout_stages import Flows
from pipelines.errors import Place, Problem


def by_portfolio(defaults: pl.DataFrame, flows: Flows) -> pl.DataFrame:
    """Of a shard's own defaults, which are in order of portfolio. A cure needs no flow, nor does a tape."""
    if len(flows) and defaults["portfolio"][0] == defaults["portfolio"][-1]:
        defaults, has_flows = defaults.head(1), np.ones(1, bool)
    else:
        has_flows = np.zeros(defaults.height, bool)
        has_flows[flows.owner] = True
    own = defaults.with_columns(has_flows=has_flows).filter(pl.col("records_until").is_null())
    uncured = ((pl.col("status") != "cured") & (pl.col("rests_on") == "cash_flows")).sum()
    return own.group_by("portfolio").agg(pl.col("has_flows").any(), pl.col("file_name").min(), uncured=uncured)


def problems(shards: Iterable[pl.DataFrame], allowed: Collection[str]) -> list[Problem]:
    whole = pl.concat(shards).group_by("portfolio")
    found = whole.agg(pl.col("has_flows").any(), pl.col("file_name").min(), pl.col("uncured").sum())
    return [
        Problem(
            Place(file_name),
            f"the portfolio {name} has {uncured:,} default(s) that were not cured and no cash flow at all, "
            "which would be an LGD of 100%",
            "Add its cash flows, or give the defaults an lgd, recoveries or write_off column. "
            f'If it truly recovered nothing, set [workout] nothing_recovered = ["{name}"].',
        )
        for name, has_flows, file_name, uncured in found.sort("portfolio").iter_rows()
        if uncured and not has_flows and name not in allowed
    ]
