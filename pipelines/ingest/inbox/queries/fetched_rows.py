"""A database's rows as one Parquet file.

No batch need show a column's type: it may be empty there, or have fewer decimals. So the values wait as text until all
have been seen. They are then sorted, so that the same rows give the same bytes in whatever order they came.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from types import NoneType
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipelines.errors import Place
from pipelines.ingest.inbox.queries import engine
from warehouse.tables import literal, quoted

Batches: TypeAlias = Generator[tuple[list[str], Sequence[Sequence[Any]]], None, None]
"""Each has the columns' names, and some rows."""

_MOST_DIGITS = 38


@dataclass(slots=True)
class _Column:
    kinds: set[type] = field(default_factory=set)
    has_zone: set[bool] = field(default_factory=set)
    whole_digits: int = 0
    decimals: int = 0
    is_finite: bool = True

    def as_text(self, values: Sequence[Any]) -> pa.Array:
        kinds = set(map(type, values)) - {NoneType}
        self.kinds |= kinds
        if kinds <= {str}:
            return pa.array(values, pa.string())
        write = _text if kinds & {Decimal, bytes, memoryview} else str
        text = pa.array([None if value is None else write(value) for value in values], pa.string())
        if datetime in kinds:
            self.has_zone |= {value.tzinfo is not None for value in values if isinstance(value, datetime)}
        if kinds <= {int, Decimal}:
            found = pc.extract_regex(text.drop_null(), r"^-?(?P<whole>\d+)\.?(?P<decimals>\d*)$")
            whole, decimals = (pc.max(pc.utf8_length(one)).as_py() or 0 for one in found.flatten())
            self.whole_digits, self.decimals = max(self.whole_digits, whole), max(self.decimals, decimals)
            self.is_finite &= not found.null_count
        return text

    @property
    def type(self) -> str:
        """Text, where no other holds every value."""
        if self.kinds and self.kinds <= {int, Decimal} and self.is_finite:
            if not self.decimals:
                return "BIGINT" if self.whole_digits <= 18 else "VARCHAR"
            if self.whole_digits + self.decimals <= _MOST_DIGITS:
                return f"DECIMAL({_MOST_DIGITS}, {self.decimals})"
        if self.kinds and self.kinds <= {int, Decimal, float}:
            return "DOUBLE"
        if self.kinds == {datetime} and self.has_zone == {True}:
            return "TIMESTAMPTZ"
        if self.kinds and self.kinds <= {date, datetime} and True not in self.has_zone:
            return "TIMESTAMP" if datetime in self.kinds else "DATE"
        return "BOOLEAN" if self.kinds == {bool} else "VARCHAR"


def _text(value: Any) -> str:
    if isinstance(value, Decimal):
        return format(value, "f")
    return value.hex() if isinstance(value, bytes | memoryview) else str(value)


def write(batches: Batches, name: str, folder: Path, megabytes: int, *, synthetic: bool) -> Path:
    waiting, target = folder / "text.parquet", folder / "result.parquet"
    names, rows = next(batches)
    columns, schema = [_Column() for _ in names], pa.schema((f"c{at}", pa.string()) for at in range(len(names)))
    with pq.ParquetWriter(waiting, schema) as writer:
        while rows:
            texts = [column.as_text(values) for column, values in zip(columns, zip(*rows, strict=True), strict=True)]
            writer.write_batch(pa.record_batch(texts, schema=schema))
            _, rows = next(batches, (names, ()))
    typed = (f"c{at}::{one.type} AS {quoted(names[at] or f'column {at + 1}')}" for at, one in enumerate(columns))
    sql = f"SELECT {', '.join(typed)} FROM read_parquet({literal(waiting)}) ORDER BY ALL"
    with engine.locked(folder, (), megabytes) as connection, engine.refusing(lambda _: Place(name), "Cast the column."):
        engine.write(connection, sql, name, target, synthetic=synthetic)
    return target
