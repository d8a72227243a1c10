"""The warehouse as the last run left it, against which a run's tables are watched."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import duckdb
import polars as pl

from warehouse import connections
from warehouse.catalogue import audit


@dataclass(frozen=True)
class LastPublished:
    path: Path

    def rows(self, query: str) -> pl.DataFrame | None:
        """None before the first run, or if that was by a release without the table."""
        if not self.path.exists():
            return None
        with connections.reading(self.path) as connection:
            try:
                return pl.DataFrame(connection.sql(query).pl())
            except (duckdb.CatalogException, duckdb.BinderException):
                return None

    @cached_property
    def row_counts(self) -> dict[str, int]:
        earlier = self.rows(f"SELECT table_name, row_count FROM {audit.TABLE_VERSIONS}")
        return {} if earlier is None else dict(earlier.iter_rows())
