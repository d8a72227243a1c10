"""The workout engine with all its rules, against DuckDB with none, and against a library that takes one flow a call."""

import time
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path

import duckdb
import polars as pl

from benchmarks import large_bank, plain_query, timing
from benchmarks.timing import Comparison
from lgd_models.workout import realized_lgd
from warehouse.tables import literal

_DEFAULTS = 1_000_000
_SAMPLE = 200_000
_TIMES = 5


def cases(folder: Path, scale: float = 1) -> Iterator[Comparison]:
    count = round(_DEFAULTS * scale)
    for order in ("facility", "date"):
        own = folder / f"by_{order}"
        large_bank.write(own, count, by_date=order == "date")
        ours, baseline = timing.in_turns(
            partial(timing.isolated, engine, own), partial(timing.isolated, query, own), _TIMES
        )
        realized = f"CREATE VIEW ours AS FROM read_parquet({literal(own / 'ours.parquet')})"
        plain_query.require_same_sums(realized, own / "baseline.parquet", count // 2)
        yield Comparison(f"workout engine, {count:,} defaults, flows in order of {order}", ours, baseline.seconds, 2)
        if order == "facility":
            each = timing.isolated(call_by_call, own)
            realized = f"{realized} WHERE facility_id IN (SELECT facility_id FROM {literal(own / 'sample.parquet')})"
            plain_query.require_same_sums(realized, own / "sample.parquet", min(count, _SAMPLE // 20) // 2)
            seconds = each.seconds * count * large_bank.FLOWS_EACH
            yield Comparison("the same, against creditriskengine", ours, seconds, 1 / 30)


def engine(folder: str) -> float:
    start = time.perf_counter()
    defaults, flows = (
        pl.read_parquet(Path(folder, "defaults.parquet")),
        pl.scan_parquet(Path(folder, "cash_flows.parquet")),
    )
    found = realized_lgd(defaults, flows, discount_rate=large_bank.RATE)
    seconds = time.perf_counter() - start
    found.write_parquet(Path(folder, "ours.parquet"))
    return seconds


def query(folder: str) -> float:
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        start = time.perf_counter()
        for name in ("defaults", "cash_flows"):
            connection.execute(f"CREATE VIEW {name} AS FROM read_parquet({literal(Path(folder, f'{name}.parquet'))})")
        found = connection.sql(plain_query.QUERY).pl()
        seconds = time.perf_counter() - start
    found.write_parquet(Path(folder, "baseline.parquet"))
    return seconds


def call_by_call(folder: str) -> float:
    """The seconds for one flow. Only the calls are timed: the reading and joining are done for it."""
    workout_lgd = import_module("creditriskengine.models.lgd.lgd_model").workout_lgd
    flows = pl.scan_parquet(Path(folder, "cash_flows.parquet")).head(_SAMPLE).collect()
    flows = flows.join(pl.read_parquet(Path(folder, "defaults.parquet")), on="facility_id")
    rows = flows.select("ead", "amount", (pl.col("date") - pl.col("default_date")).dt.total_days() / 365).rows()
    start = time.perf_counter()
    # It clips each result to [0, 1], so every flow goes in as a recovery, and gets its sign afterwards.
    lgds = [workout_lgd(ead, amount, 0.0, large_bank.RATE, years) for ead, amount, years in rows]
    seconds = time.perf_counter() - start
    net = (1 - pl.col("lgd")) * pl.col("ead") * pl.when(kind="recovery").then(1).otherwise(-1)
    sums = flows.with_columns(lgd=pl.Series(lgds)).group_by("facility_id", "default_date").agg(net=net.sum())
    sums.write_parquet(Path(folder, "sample.parquet"))
    return seconds / len(rows)
