"""Using every core on a large book. NumPy and Polars release the interpreter while they work."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import current_thread
from typing import TypeVar

import polars as pl

__all__ = ["side_by_side"]

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# Each thread needs the interpreter between two array operations, so more would mostly wait.
_MOST = 4


def side_by_side(function: Callable[[_Item], _Result], items: Sequence[_Item], most: int = _MOST) -> list[_Result]:
    """The results are in order, but the calls are not. POLARS_MAX_THREADS limits these threads too."""
    # On one of these threads already, the cores are taken.
    if (threads := min(pl.thread_pool_size(), most, len(items))) < 2 or current_thread().name.startswith(__name__):
        return list(map(function, items))
    pool = ThreadPoolExecutor(threads, __name__)
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)
