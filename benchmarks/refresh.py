"""A whole refresh of a large bank, against loading its files into DuckDB and running the plain query."""

import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import duckdb

from benchmarks import large_bank, plain_query, timing
from benchmarks.timing import Comparison, Timed
from pipelines.project import Project
from warehouse.tables import literal

_DEFAULTS = 5_000_000
_MOST_BYTES = 4 * 2**30


def cases(folder: Path, scale: float = 1) -> Iterator[Comparison]:
    count = round(_DEFAULTS * scale)
    for suffix, title in (("parquet", "Parquet"), ("csv", "CSV")):
        tenth, _ = _first_refresh(folder / "tenth", count // 10, suffix)
        ours, baseline = _first_refresh(folder / "whole", count, suffix)
        yield Comparison(f"whole refresh, {count:,} defaults, {title}", ours, baseline.seconds, 3, _MOST_BYTES)
        print(f"Its slowest steps, in seconds: {_slowest_steps(folder / 'whole')}", file=sys.stderr)
        yield Comparison("the same, against a tenth of the size", ours, tenth.seconds, 11)
        if suffix == "parquet":
            for what, settings in (
                ("confidence", "[downturn]\nconfidence = 0.99"),
                ("recovery period", "max_recovery_months = 48"),
            ):
                again = _refresh(folder / "whole", settings)
                yield Comparison(f"the same after a change of {what}, against the first", again, ours.seconds, None)
        for name in ("tenth", "whole"):
            shutil.rmtree(folder / name)


def _first_refresh(project: Path, count: int, suffix: str) -> tuple[Timed, Timed]:
    large_bank.write(project / "inbox", count, suffix)
    baseline, ours = timing.isolated(load_and_query, project, suffix), _refresh(project)
    attach = f"ATTACH {literal(project / 'warehouse.duckdb')} AS published (READ_ONLY)"
    realized = f"{attach}; CREATE VIEW ours AS FROM published.marts.realized_lgd"
    plain_query.require_same_sums(realized, project / "baseline.parquet", count // 2)
    return ours, baseline


def _refresh(project: Path, more_settings: str = "") -> Timed:
    (project / "lgd.toml").write_text(f"[workout]\ndiscount_rate = {large_bank.RATE}\n{more_settings}\n")
    return timing.lgd("refresh", "--offline", "--project", project)


def _slowest_steps(project: Path) -> str:
    """From Dagster's record. A table's step includes its checks."""
    from dagster import DagsterInstance

    with DagsterInstance.from_config(str(Project(project).dagster_home)) as instance:
        steps = instance.get_run_step_stats(instance.get_runs(limit=1)[0].run_id)
    seconds = {step.step_key.replace("__", "."): (step.end_time or 0) - (step.start_time or 0) for step in steps}
    return ", ".join(f"{name} {seconds[name]:.0f}" for name in sorted(seconds, key=lambda name: -seconds[name])[:10])


def load_and_query(project: str, suffix: str) -> float:
    database, start = Path(project, "baseline.duckdb"), time.perf_counter()
    with duckdb.connect(database) as connection:
        connection.execute("SET enable_progress_bar = false")
        for name in ("defaults", "cash_flows"):
            connection.execute(f"CREATE TABLE {name} AS FROM {literal(Path(project, 'inbox', f'{name}.{suffix}'))}")
        connection.execute("CHECKPOINT")
        found = connection.sql(plain_query.QUERY).pl()
        seconds = time.perf_counter() - start
    database.unlink()
    found.write_parquet(Path(project, "baseline.parquet"))
    return seconds
