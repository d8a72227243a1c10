"""This machine as its own worker, within the memory limit."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import polars as pl

from lgd_models.threads import side_by_side
from pipelines.compute import worker_process
from pipelines.settings import Compute
from warehouse.working.pieces import SCRATCH, Piece, Storage, Store

Task = TypeVar("Task")
Result = TypeVar("Result")

# The libraries take some of the limit, and DuckDB keeps what it has used.
_SHARE_OF_DUCKDB = 0.25
_GIGABYTES_A_SHARD = 2
# Fewer segments are fitted, and fewer shards done, in about the time that a process takes to start.
_FEWEST_SEGMENTS, _FEWEST_SHARDS = 40, 8
# loky would take the memory that a worker keeps for a leak, and start it anew.
_IN_A_PROCESS = {"POLARS_MAX_THREADS": "1", "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}


def duckdb_megabytes(settings: Compute) -> int:
    return int(1000 * settings.memory_gigabytes * _SHARE_OF_DUCKDB)


class Workers:
    """A task is a function of a module, with arguments that can be pickled. It may run twice, to the same effect."""

    def __init__(self, home: Store, settings: Compute) -> None:
        self.home = home
        self.store: Storage = home
        """What the tasks read and write."""
        self._at_once = int(settings.memory_gigabytes // _GIGABYTES_A_SHARD)

    def each(self, function: Callable[[Task], Result], tasks: Sequence[Task], segments: int = 0) -> list[Result]:
        """For segments, or for groups that hold so many `segments` in all. The first task to fail raises."""
        return self._each(function, tasks, (segments or len(tasks)) >= _FEWEST_SEGMENTS, self._at_once * 2, 10)

    def each_shard(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
        """Their workers soon exit, to leave their memory to the next stage."""
        return self._each(function, tasks, len(tasks) >= _FEWEST_SHARDS, self._at_once, 3)

    def _each(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], is_much: bool, most: int, idle_seconds: int
    ) -> list[Result]:
        """Threads spend a third of their time waiting for one another, so enough work gets a process for each core."""
        if not is_much or (cores := min(pl.thread_pool_size(), most)) < 2:
            return side_by_side(function, tasks, self._at_once)
        from loky import get_reusable_executor

        # One that exits as new tasks come is replaced, and no task is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
        pool = get_reusable_executor(
            cores, timeout=idle_seconds, initializer=worker_process.start, initargs=(os.getpid(),), env=_IN_A_PROCESS
        )
        return list(pool.map(function, tasks, chunksize=-(-len(tasks) // (16 * cores))))

    def send(self, pieces: Iterable[Piece]) -> None:
        """From `home` to `store`."""

    def fetch(self, pieces: Iterable[Piece]) -> None:
        """From `store` to `home`. These were just written or hashed."""
        self.home.sound.update(piece.name for piece in pieces)

    def close(self) -> None:
        self.home.remove(SCRATCH)
