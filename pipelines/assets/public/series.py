"""Series from every publisher in one table."""

from typing import Any

import polars as pl

from pipelines.assets.public import watches
from pipelines.assets.table_asset import Step, table_asset
from pipelines.ingest.sources import releases
from warehouse import frames
from warehouse.catalogue import core, raw

_PUBLISHERS: dict[str, Any] = {table.name: table for table in raw.PUBLIC_SERIES}


@table_asset(core.SERIES, watches.REVISED_SERIES, user=raw.USER_SERIES, **_PUBLISHERS)
def series(step: Step, user: pl.DataFrame, **publishers: pl.DataFrame) -> pl.DataFrame:
    sources = {"user": user} | {name: releases.resolve(rows, step.warn) for name, rows in publishers.items()}
    everything = frames.stack(core.SERIES, (rows.with_columns(source=pl.lit(name)) for name, rows in sources.items()))
    return everything.filter(step.known(pl.col("date")))
