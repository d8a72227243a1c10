"""From an inbox of files to a published warehouse: readers, assets, settings and the command line.

Its public face is the `lgd` command, `lgd.toml` and `pipelines.definitions`. Everything else is internal.
"""

__all__: list[str] = []

import os

# The matrices here are tiny. Threads make a fit several times slower on a busy machine, and its last digits vary.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
