"""Talking to a Dask scheduler, without waiting for good: Dask's own limits miss a peer that says nothing."""

import logging
import pickle
import platform
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from pipelines.clock import within
from pipelines.compute.workers import Result
from pipelines.errors import ClusterError

_GLANCE_SECONDS = 1
_TRANSFER_SECONDS = 600
SAME_RELEASE = "Install the same release and libraries on all of them, and restart the workers."


class Scheduler:
    def __init__(self, address: str, wait_seconds: float) -> None:
        self._address, self._wait = address, wait_seconds
        try:
            from distributed import Client
        except ImportError:
            raise ClusterError('[compute] scheduler needs an extra: pip install ".[dask]".') from None
        # It logs a traceback for each fault that is also raised here.
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        connect = partial(Client, address, timeout=wait_seconds, set_as_default=False, name="lgd")
        try:
            self._client = within(wait_seconds + _GLANCE_SECONDS, connect)
        except (OSError, ValueError, TypeError, AssertionError) as error:
            raise ClusterError(
                f"Cannot reach the Dask scheduler at {address}: {error}. [compute] scheduler must name one that is "
                "running, as in tcp://host:8786, and not its dashboard."
            ) from None

    def run(self, name: str, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        # Dask sends a local function's own code, and a worker that could not unpickle its task would exit.
        def unpacked(task: bytes) -> Any:
            try:
                call = pickle.loads(task)
            except (ImportError, AttributeError) as error:
                return None, f"A worker on {platform.node()} lacks this release: {error}."
            return call(), None

        futures = [
            self._client.submit(unpacked, pickle.dumps(task), key=f"{name}-{secrets.token_hex(8)}") for task in tasks
        ]
        try:
            return list(map(self._result, futures))
        finally:
            for future in futures:
                future.release()

    def close(self) -> None:
        with suppress(OSError):
            within(5 * _GLANCE_SECONDS, partial(self._client.close, timeout=4 * _GLANCE_SECONDS))

    def _result(self, future: Any) -> Any:
        """Dask gives a lost worker's tasks to another, and would wait for one for ever."""
        staffed = time.monotonic()
        while not future.done():
            with suppress(TimeoutError):
                future.exception(timeout=_GLANCE_SECONDS)
            if future.done() or within(self._wait, self._client.nthreads):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > self._wait:
                raise ClusterError(
                    f"The Dask scheduler at {self._address} has had no worker for {self._wait:g} seconds. "
                    "Start one, or raise [compute] wait_seconds."
                )
        result, fault = within(self._wait + _TRANSFER_SECONDS, future.result)
        if fault:
            raise ClusterError(f"{fault} {SAME_RELEASE}")
        return result
