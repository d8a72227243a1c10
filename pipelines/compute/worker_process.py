"""How a worker's process starts. It imports little, since its memory must be set up before Polars is imported."""

import os
import threading
import time

from pipelines.allocation import keep_freed_memory


def start(parent: int) -> None:
    keep_freed_memory()
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """If that is killed, nobody takes the results, and the worker would wait with all its memory for ever."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
