"""Before any test module imports Polars."""

import os
from importlib import import_module
from unittest import mock

# With every core running tests, Polars' own threads only get in the way. Ours still run, and so do a command's.
with mock.patch.dict(os.environ, POLARS_MAX_THREADS="1"):
    polars = import_module("polars")
polars.thread_pool_size = lambda: 2
