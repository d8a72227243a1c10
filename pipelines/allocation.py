"""How a process of our own gets its memory."""

import ctypes
import os
import platform

_TRIM_THRESHOLD, _MMAP_MAX = -1, -4  # as in malloc.h


def keep_freed_memory() -> None:
    """Each batch needs what the last one freed, and getting that from the system again is slow.

    Polars reads its setting when it is first imported.
    """
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:3000,oversize_threshold:0")
    if platform.libc_ver()[0] == "glibc":
        for option, value in ((_TRIM_THRESHOLD, 1 << 30), (_MMAP_MAX, 0)):
            ctypes.CDLL(None).mallopt(option, value)
