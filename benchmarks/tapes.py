"""A refresh of a large monthly tape, against a bare query that orders each facility's rows and finds its default."""

import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from benchmarks import refresh, timing
from benchmarks.timing import Comparison, Timed
from pipelines.demo import tape
from warehouse.tables import literal

_ROWS, _MONTHS = 100_000_000, 100
_MOST_BYTES = 4 * 2**30
_QUERY = """
WITH marked AS (
    SELECT facility_id, date, balance + write_off AS ead, days_past_due >= 91 OR write_off > 0 AS triggers,
        lag(triggers) OVER (PARTITION BY facility_id ORDER BY date) AS triggered
    FROM {files}
)
SELECT facility_id, min(date) AS default_date, arg_min(ead, date) AS ead
FROM marked WHERE triggers AND triggered IS NOT TRUE AND ead > 0 GROUP BY facility_id
"""
_OURS = (
    "SELECT facility_id, min(default_date) AS default_date, arg_min(ead, default_date) AS ead FROM marts.realized_lgd"
)


def cases(folder: Path, scale: float = 1) -> Iterator[Comparison]:
    rows = round(_ROWS * scale)
    ours, baseline = _first_refresh(folder / "whole", rows)
    yield Comparison(f"first refresh, {rows:,} snapshots", ours, baseline.seconds, 4, _MOST_BYTES)
    tenth, _ = _first_refresh(folder / "tenth", rows // 10)
    yield Comparison("the same, against a tenth of the rows", ours, tenth.seconds, 11)


def write(inbox: Path, rows: int) -> None:
    inbox.mkdir(parents=True)
    random = np.random.default_rng(0)
    factor = np.repeat(random.standard_normal(_MONTHS // 12 + 1), 12)[:_MONTHS]
    for month in tape.months(random, rows // _MONTHS, 2015, factor):
        month = month.with_columns(product=pl.lit("auto"), synthetic_demo_data=True)
        month.write_parquet(inbox / f"{month['date'][0]}.parquet", row_group_size=250_000)


def _first_refresh(project: Path, rows: int) -> tuple[Timed, Timed]:
    write(project / "inbox", rows)
    baseline, ours = timing.isolated(first_defaults, project), refresh.refreshed(project)
    print(f"Its slowest steps, in seconds: {refresh.slowest_steps(project)}", file=sys.stderr)
    with duckdb.connect(project / "warehouse.duckdb", read_only=True) as connection:
        found = connection.sql(f"{_OURS} GROUP BY ALL ORDER BY ALL").pl()
    timing.require_same(
        found.equals(pl.read_parquet(project / "baseline.parquet").sort(pl.all())), "the first defaults"
    )
    shutil.rmtree(project)
    return ours, baseline


def first_defaults(project: str) -> float:
    start = time.perf_counter()
    with duckdb.connect(config={"temp_directory": str(Path(project, "spilled"))}) as connection:
        connection.execute("SET enable_progress_bar = false")
        found = connection.sql(_QUERY.format(files=literal(Path(project, "inbox", "*.parquet")))).pl()
    seconds = time.perf_counter() - start
    found.write_parquet(Path(project, "baseline.parquet"))
    return seconds
