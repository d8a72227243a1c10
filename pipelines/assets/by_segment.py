"""Taking a table's rows a segment at a time."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from warehouse.catalogue.fields import SEGMENT_KEY


def each_segment(rows: pl.DataFrame) -> Iterator[tuple[dict[str, str], pl.DataFrame]]:
    """Each segment's portfolio and product, by name, with its rows."""
    for key, own in sorted(rows.partition_by(SEGMENT_KEY, as_dict=True).items(), key=lambda one: one[0]):
        yield dict(zip(SEGMENT_KEY, map(str, key), strict=True)), own


class BySegment:
    """A table's rows, split once. A segment without any has an empty frame."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self._rows, self._none = rows.partition_by(SEGMENT_KEY, as_dict=True), rows.clear()

    def __getitem__(self, segment: Mapping[str, Any]) -> pl.DataFrame:
        return self._rows.get((segment["portfolio"], segment["product"]), self._none)


def key_of(segment: Mapping[str, Any]) -> dict[str, str]:
    return {name: segment[name] for name in SEGMENT_KEY}


def with_text(rows: pl.DataFrame, /, **columns: str | None) -> pl.DataFrame:
    return rows.with_columns(pl.lit(text, pl.String).alias(name) for name, text in columns.items())
