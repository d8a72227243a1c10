"""A whole refresh of a large bank, against loading its files into DuckDB and running the plain query."""

import shutil
import sys
import time
from collections.abc import Iterator
from functools import partial
from math import isclose
from pathlib import Path

import duckdb
import polars as pl

from benchmarks import large_bank, plain_query, timing
from benchmarks.large_bank import RATE
from benchmarks.timing import Comparison, Timed
from pipelines.project import Project
from warehouse.tables import literal

_DEFAULTS = 5_000_000
_TIMES = 3
_MOST_BYTES = 4 * 2**30
_FLOWS = "SELECT sum(flows + flows_ignored) AS flows FROM marts.realized_lgd"
_CONFIDENCE = "[downturn]\nconfidence = 0.99"
_ACCRUALS = '[inputs.kinds]\naccrual = "ignore"'


def cases(folder: Path, scale: float = 1) -> Iterator[Comparison]:
    count = round(_DEFAULTS * scale)
    for suffix, title in (("parquet", "Parquet"), ("csv", "CSV")):
        project = folder / suffix
        ours, baseline = _first_refresh(project, count, suffix)
        yield Comparison(f"first refresh, {count:,} defaults, {title}", ours, baseline.seconds, 3, _MOST_BYTES)
        print(f"Its slowest steps, in seconds: {slowest_steps(project)}", file=sys.stderr)
        if suffix == "parquet":
            yield _one_facility(project)
            yield Comparison("adding 1% more flows, against the first", _more_flows(project), ours.seconds, 1 / 3)
            for what, rate, more in (("confidence", RATE, _CONFIDENCE), ("discount rate", 0.07, _CONFIDENCE)):
                yield Comparison(
                    f"a change of {what}, against the first", refreshed(project, rate, more), ours.seconds, None
                )
        shutil.rmtree(project)
    one, many = (_one_more_file(folder / f"every_{span}", count // 20, span) for span in ("100y", "5d"))
    yield Comparison("one more file beside 1,460 others, against beside one", many, one.seconds, None)
    ledger = _one_more_file(folder / "ledger", count // 20, "100y", accruals=4)
    yield Comparison("one more file beside 4 ignored postings to a flow, against none", ledger, one.seconds, None)
    narrow, wide = (_with_drivers(folder / "drivers", count // 5, *further) for further in ((0, 0), (40, 8)))
    title = "first refresh with 40 more columns of defaults and 8 of flows, against none"
    yield Comparison(title, wide, narrow.seconds, None, _MOST_BYTES)
    few, all_ = (_with_exposures(folder / "exposures", size) for size in (count // 5, 2 * count))
    yield Comparison(f"first refresh, {2 * count:,} exposures, against a tenth", all_, few.seconds, None, _MOST_BYTES)


def _with_drivers(project: Path, count: int, *further: int) -> Timed:
    """The defaults and the flows each have so many `further` columns, of text that differs from row to row."""
    large_bank.write(inbox := project / "inbox", count)
    for path, columns in zip((inbox / "defaults.parquet", inbox / "cash_flows.parquet"), further, strict=True):
        cells = (pl.format("value {}", pl.int_range(pl.len()).hash(at) % 10 ** (at % 7 + 1)) for at in range(columns))
        rows = pl.read_parquet(path)
        rows.lazy().with_columns(one.alias(f"further_{at}") for at, one in enumerate(cells)).sink_parquet(path)
    timed, counted = refreshed(project), _ask(project, _FLOWS)
    timing.require_same(int(counted.output.split()[1]) == rows.height, "the number of flows")
    shutil.rmtree(project)
    return timed


def _with_exposures(project: Path, count: int) -> Timed:
    """Beside a small book of defaults."""
    large_bank.write(inbox := project / "inbox", 10_000)
    number, products = pl.int_range(count), pl.read_parquet(inbox / "defaults.parquet")["product"].unique().sort()
    rows = pl.select(
        facility_id=pl.format("E{}", number),
        product=pl.lit(products).gather(number % products.len()),
        ead=number.hash(1) % 10_000_000 / 100,
        pd=0.002 + number.hash(2) % 2000 / 100_000,
    )
    rows.write_parquet(inbox / "exposures.parquet")
    timed, total = refreshed(project), _ask(project, "SELECT sum(ead * pd) AS defaulting FROM marts.capital")
    timing.require_same(isclose(float(total.output.split()[1]), rows["ead"].dot(rows["pd"]) or 0), "EAD times PD")
    shutil.rmtree(project)
    return timed


def _one_more_file(project: Path, count: int, span: str, accruals: int = 0) -> Timed:
    """The flows lie in a file for each `span`, each with so many `accruals`, and then the last day's arrive."""
    large_bank.write(inbox := project / "inbox", count)
    flows, day = pl.read_parquet(inbox / "cash_flows.parquet"), pl.col("date")
    (inbox / "cash_flows.parquet").unlink()
    postings = pl.concat([flows, *[flows.with_columns(kind=pl.lit("accrual"))] * accruals], how="vertical_relaxed")
    for (start,), rows in postings.filter(day < day.max()).group_by(day.dt.truncate(span).alias("start")):
        rows.write_csv(inbox / f"flows_{start}.csv")
    refreshed(project, RATE, _ACCRUALS)
    postings.filter(day == day.max()).write_csv(inbox / "latest.csv")
    timed, counted = refreshed(project, RATE, _ACCRUALS), _ask(project, _FLOWS)
    timing.require_same(int(counted.output.split()[1]) == flows.height, "the number of flows")
    shutil.rmtree(project)
    return timed


def _one_facility(project: Path) -> Comparison:
    flows = pl.scan_parquet(project / "inbox" / "cash_flows.parquet")
    facility = flows.slice(flows.select(pl.len()).collect().item() // 2, 1).collect()["facility_id"].item()
    query, small = f"FROM marts.discounted_flows WHERE facility_id = '{facility}'", "FROM marts.downturn_lgd"
    ours, baseline = timing.in_turns(partial(_ask, project, query), partial(_ask, project, small), 5)
    listed = pl.read_csv(ours.output.encode()).drop_nulls("line")["amount"].sort()
    timing.require_same(listed.equals(flows.filter(facility_id=facility).collect()["amount"].sort()), "the flows")
    return Comparison("one facility's discounted flows, against a small view", ours, baseline.seconds, 2)


def _more_flows(project: Path) -> Timed:
    """Spread over all the book, and half a cent apart from any other."""
    more = pl.scan_parquet(project / "inbox" / "cash_flows.parquet").gather_every(100)
    more.with_columns(pl.col("amount") + 0.005).sink_parquet(path := project / "inbox" / "more_flows.parquet")
    count = partial(_ask, project, _FLOWS)
    before, timed, after = int(count().output.split()[1]), refreshed(project), int(count().output.split()[1])
    timing.require_same(after - before == pl.read_parquet(path).height, "the number of flows")
    return timed


def _ask(project: Path, query: str) -> Timed:
    return timing.lgd("sql", query, "--format", "csv", "--project", project)


def _first_refresh(project: Path, count: int, suffix: str) -> tuple[Timed, Timed]:
    large_bank.write(project / "inbox", count, suffix)
    ours, baseline = timing.in_turns(
        partial(_from_nothing, project), partial(timing.isolated, load_and_query, project, suffix), _TIMES
    )
    attach = f"ATTACH {literal(project / 'warehouse.duckdb')} AS published (READ_ONLY)"
    realized = f"{attach}; CREATE VIEW ours AS FROM published.marts.realized_lgd"
    plain_query.require_same_sums(realized, project / "baseline.parquet", count // 2)
    return ours, baseline


def _from_nothing(project: Path) -> Timed:
    for path in (path for path in project.iterdir() if path.name != "inbox"):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    return refreshed(project)


def refreshed(project: Path, rate: float = RATE, more_settings: str = "") -> Timed:
    (project / "lgd.toml").write_text(f"[workout]\ndiscount_rate = {rate}\n{more_settings}\n")
    return timing.lgd("refresh", "--offline", "--project", project)


def slowest_steps(project: Path) -> str:
    """From Dagster's record. A table's time includes its checks."""
    from dagster import DagsterInstance

    with DagsterInstance.from_config(str(Project(project).dagster_home)) as instance:
        run = instance.get_runs(limit=1)[0].run_id
        steps, events = instance.get_run_step_stats(run), instance.all_logs(run)
    seconds = {one.step_key: (one.end_time or 0) - (one.start_time or 0) for one in steps if one.step_key != "tables"}
    for table in (event.asset_materialization for event in events if event.step_key == "tables"):
        seconds |= {".".join(table.asset_key.path): float(str(table.metadata["seconds"].value))} if table else {}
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
