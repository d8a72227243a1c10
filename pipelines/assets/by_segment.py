"""Taking a table's rows a segment at a time."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from warehouse.catalogue.fields import SEGMENT_KEY, pair_of


class BySegment:
    """A table's rows, split once, and then those of `more` parts of it. A segment without any has an empty frame."""

    def __init__(self, rows: pl.DataFrame, *more: "BySegment") -> None:
        own = rows.partition_by(SEGMENT_KEY, as_dict=True)
        parts, self.none = [own, *(one._rows for one in more)], rows.clear()
        self._rows: dict[tuple[Any, ...], pl.DataFrame] = {
            key: pl.concat(part[key] for part in parts if key in part) for key in sorted(set().union(*parts))
        }

    def __getitem__(self, segment: Mapping[str, Any]) -> pl.DataFrame:
        return self._rows.get(pair_of(segment), self.none)

    def __iter__(self) -> Iterator[tuple[dict[str, str], pl.DataFrame]]:
        """Each segment's portfolio and product, by name, with its rows."""
        return ((dict(zip(SEGMENT_KEY, key, strict=True)), rows) for key, rows in self._rows.items())


def key_of(segment: Mapping[str, Any]) -> dict[str, str]:
    return {name: segment[name] for name in SEGMENT_KEY}


def with_text(rows: pl.DataFrame, /, **columns: str | None) -> pl.DataFrame:
    return rows.with_columns(pl.lit(text, pl.String).alias(name) for name, text in columns.items())
