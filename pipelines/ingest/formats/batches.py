"""Readers that give a table a batch at a time."""

from collections.abc import Callable, Iterator, Mapping

import polars as pl

from pipelines.ingest.formats.body import Body
from pipelines.ingest.formats.columns import Kind, Reading, Typist
from pipelines.ingest.formats.problems import Problems
from pipelines.ingest.formats.table import Batch


def checked_batches(
    body: Body,
    kinds: Mapping[str, Kind],
    reading: Reading,
    check: Callable[[Batch, pl.DataFrame], None],
    *,
    gaps: tuple[str, ...] = (),
    dated_by_first_day: bool = False,
) -> Iterator[pl.DataFrame]:
    """At least one, of a table that any problem refuses. `check` flags what is wrong with a batch's typed rows."""
    typist = Typist(body, kinds, reading, body.sections, gaps=gaps, dated_by_first_day=dated_by_first_day)
    problems = Problems(body.part)
    for batch in body.sections():
        rows = typist.typed(batch).cast({pl.Categorical: pl.String})
        check(batch, rows)
        problems.add(batch.flagged)
        if not problems.count:
            yield rows
    typist.conclude()
    problems.raise_any()
