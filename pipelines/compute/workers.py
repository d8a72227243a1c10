"""This machine as its own worker, within the memory limit."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import polars as pl

from lgd_models.threads import side_by_side
from pipelines.settings import Compute
from warehouse.working.pieces import SCRATCH, Piece, Storage, Store

Task = TypeVar("Task")
Result = TypeVar("Result")

# The libraries take some of the limit, and DuckDB keeps what it has used.
_SHARE_OF_DUCKDB = 0.25
_GIGABYTES_A_SHARD = 2
# Fewer segments are fitted in about the time that a process takes to start.
_FEWEST_FOR_PROCESSES = 40


def duckdb_megabytes(settings: Compute) -> int:
    return int(1000 * settings.memory_gigabytes * _SHARE_OF_DUCKDB)


class Workers:
    """A task is a function of a module, with arguments that can be pickled. It may run twice, to the same effect."""

    def __init__(self, home: Store, settings: Compute) -> None:
        self.home = home
        self.store: Storage = home
        """What the tasks read and write."""
        self._at_once = int(settings.memory_gigabytes // _GIGABYTES_A_SHARD)

    def each(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
        """For work that is mostly Python's, and so needs a process for each core. The first task to fail raises."""
        if len(tasks) < _FEWEST_FOR_PROCESSES or (cores := min(pl.thread_pool_size(), self._at_once * 2)) < 2:
            return self.each_shard(function, tasks)
        from loky import get_reusable_executor

        pool = get_reusable_executor(cores, env={"POLARS_MAX_THREADS": "1"})
        return list(pool.map(function, tasks, chunksize=-(-len(tasks) // (8 * cores))))

    def each_shard(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
        return side_by_side(function, tasks, self._at_once)

    def send(self, pieces: Iterable[Piece]) -> None:
        """From `home` to `store`."""

    def fetch(self, pieces: Iterable[Piece]) -> None:
        """From `store` to `home`."""

    def close(self) -> None:
        self.home.remove(SCRATCH)
