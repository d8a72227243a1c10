"""How often something was seen, and where first, in a form that adds up across shards."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import polars as pl

from pipelines.errors import Place
from warehouse.catalogue.fields import ORIGIN_KEY


@dataclass(frozen=True, slots=True)
class Sighting:
    count: int = 0
    first: dict[str, Any] | None = None
    """The row that comes first in the files."""

    @classmethod
    def of(cls, rows: pl.DataFrame) -> "Sighting":
        return (
            cls(rows.height, rows.lazy().sort(ORIGIN_KEY).head(1).collect().row(0, named=True))
            if rows.height
            else cls()
        )

    @classmethod
    def together(cls, sightings: Iterable["Sighting"]) -> "Sighting":
        seen = list(sightings)
        rows = [one.first for one in seen if one.first]
        first = min(rows, key=lambda row: (row["file_name"], row["part"] or "", row["line"]), default=None)
        return cls(sum(one.count for one in seen), first)

    def place(self, column: str) -> Place:
        return Place.of(self.first or {}, column)
