"""How a process of our own gets its memory."""

import ctypes
import os
import platform

_TRIM_THRESHOLD, _MMAP_MAX = -1, -4  # as in malloc.h
_NO_HUGE_PAGES = 41  # as in prctl.h
# Threads reuse each other's freed memory only within an arena, and wait for each other if too many share one.
_CORES_AN_ARENA = 4


def keep_freed_memory() -> None:
    """Each batch needs what the last one freed, and getting that from the system again is slow.

    Polars reads its settings when it is first imported. A virtual machine can take several times as long to supply
    huge pages, for which NumPy and Arrow ask, as ordinary ones.
    """
    arenas = max((os.cpu_count() or 1) // _CORES_AN_ARENA, 1)
    os.environ.setdefault("_RJEM_MALLOC_CONF", f"dirty_decay_ms:3000,oversize_threshold:0,narenas:{arenas}")
    if platform.libc_ver()[0] == "glibc":
        for option, value in ((_TRIM_THRESHOLD, 1 << 30), (_MMAP_MAX, 0)):
            ctypes.CDLL(None).mallopt(option, value)
        if ctypes.CDLL(None).prctl(_NO_HUGE_PAGES, *map(ctypes.c_ulong, (1, 0, 0, 0))) == 0:
            # It then gets none. But unless it asks for them, Polars clears a block by handing it back to the system.
            os.environ.setdefault("POLARS_THP", "1")
