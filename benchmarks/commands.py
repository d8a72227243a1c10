"""The commands that should answer at once, against the time that Python takes to import Dagster."""

import csv
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import duckdb

from benchmarks import timing
from benchmarks.timing import Comparison

_TIMES = 5
_QUERY = "SELECT portfolio, product, downturn_lgd FROM marts.downturn_lgd ORDER BY ALL"


def cases(folder: Path) -> Iterator[Comparison]:
    """On the demo's project."""
    project = folder / "demo"
    published = timing.lgd("demo", "--project", project).output

    def beside_dagster(case: str, target: float, *arguments: str | Path) -> Comparison:
        ours, baseline = timing.in_turns(partial(timing.lgd, *arguments), timing.import_dagster, _TIMES)
        return Comparison(case, ours, baseline.seconds, target)

    yield beside_dagster("lgd --help", 0.5, "--help")

    query = beside_dagster("lgd sql on a small view", 0.5, "sql", _QUERY, "--format", "csv", "--project", project)
    _, *rows = csv.reader(query.ours.output.splitlines())
    expected = [["" if value is None else str(value) for value in row] for row in _asked(project, _QUERY)]
    timing.require_same(rows and rows == expected, "the rows")
    yield query

    refresh = beside_dagster("lgd refresh with nothing changed", 2.5, "refresh", "--offline", "--project", project)
    result, said, _ = refresh.ours.output.partition("Nothing has changed since run")
    timing.require_same(said and result == published.partition("Published run")[0], "the LGDs and warnings")
    timing.require_same(_asked(project, "SELECT count(*) FROM audit.runs") == [(1,)], "the number of runs")
    yield refresh


def _asked(project: Path, query: str) -> list[tuple[object, ...]]:
    with duckdb.connect(project / "warehouse.duckdb", read_only=True) as connection:
        return connection.execute(query).fetchall()
