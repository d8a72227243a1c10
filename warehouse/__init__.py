"""The DuckDB warehouse: catalogue, archive, working database, checks and publishing.

This package is internal. Its public face is the published file's `marts` views, `audit.runs` and `audit.run_inputs`.
"""

__all__: list[str] = []
