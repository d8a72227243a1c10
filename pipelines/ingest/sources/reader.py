"""What a source provides. Adding one takes a module with a `Reader`, and a line in this package's `READERS`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from pipelines.errors import InputError, noted_in, raise_together
from pipelines.ingest.formats import blocks
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.sources.repeats import refuse_repeats
from warehouse import frames
from warehouse.tables import Table

_MOST_BYTES = 1 << 28


@dataclass(frozen=True, slots=True)
class _Recogniser(ABC):
    table: Table
    recognises: Callable[[Part], object]
    """Decides from the part's start or `Part.document`, never from the file's name."""
    stored: Callable[[pl.DataFrame], pl.DataFrame] | None = field(default=None, kw_only=True)
    """From a batch to the table's own columns, where those differ."""

    @property
    def name(self) -> str:
        return self.table.name

    @abstractmethod
    def batches_of(self, parts: Iterable[Part], reading: Reading) -> Iterator[pl.DataFrame]:
        """The table's rows from all of `parts`, whose problems are raised together at the end."""

    def whole(self, batches: Iterable[pl.DataFrame]) -> pl.DataFrame:
        """From those of all files, in their stored form."""
        return frames.stack(self.table, batches)

    def rows(self, parts: Iterable[Part], reading: Reading) -> pl.DataFrame:
        return self.whole(map(self.in_stored_form, self.batches_of(parts, reading)))

    def in_stored_form(self, rows: pl.DataFrame) -> pl.DataFrame:
        if not self.stored:
            return frames.stack(self.table, [rows])
        origin = rows.select("file_name", "part", "synthetic")
        # With hstack, Polars would fill in these constants for every row.
        return pl.concat([self.stored(rows.drop(origin.columns)), origin], how="horizontal")


@dataclass(frozen=True, slots=True)
class Reader(_Recogniser):
    read: Callable[[Part, Reading], pl.DataFrame | Iterator[pl.DataFrame]]
    """The table's columns that the source has, with `line` but without the rest of each row's origin.

    A table that may outgrow memory comes a batch at a time, in the order of its lines.
    """

    def batches_of(self, parts: Iterable[Part], reading: Reading) -> Iterator[pl.DataFrame]:
        errors = list[InputError]()
        for part in parts:
            origin = {"file_name": pl.lit(part.place.file_name), "part": pl.lit(part.place.part, pl.String)}
            with noted_in(errors):
                found = self.read(part, reading)
                batches = iter([found]) if isinstance(found, pl.DataFrame) else found
                for rows in _gathered(batches) if self.stored else batches:
                    yield rows.with_columns(**origin, synthetic=part.synthetic)
        raise_together(errors)

    def whole(self, batches: Iterable[pl.DataFrame]) -> pl.DataFrame:
        """Refuses a row that is given twice."""
        rows = frames.stack(self.table, batches)
        if "line" not in self.table.key:
            key = [name for name in self.table.key if name not in ("file_name", "part")]
            # A publisher's releases repeat one another, and are resolved later.
            for own in rows.partition_by("file_name", "part") if "file_name" in self.table.key else [rows]:
                refuse_repeats(own, key, "row")
        return rows


def _gathered(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """A wide table's batches are short, and every shard pays for each piece that is stored."""
    waiting: list[pl.DataFrame] = []
    for rows in batches:
        waiting.append(rows)
        height, size = (sum(map(of, [*waiting, rows])) for of in (len, pl.DataFrame.estimated_size))
        if height > blocks.MOST_ROWS or size > _MOST_BYTES:
            yield pl.concat(waiting, how="diagonal_relaxed")
            waiting = []
    if waiting:
        yield pl.concat(waiting, how="diagonal_relaxed")


@dataclass(frozen=True, slots=True)
class JointReader(_Recogniser):
    """For a source whose rows are spread over several parts, which their names and folders tie together."""

    read: Callable[[Sequence[Part], Reading], pl.DataFrame]
    """The table's columns that the source has, with each row's whole origin."""
    together: Callable[[str], Hashable]
    """Files whose names give the same value are read in one call, and read again when one of them changes."""

    def batches_of(self, parts: Iterable[Part], reading: Reading) -> Iterator[pl.DataFrame]:
        if own := list(parts):
            yield self.read(own, reading)
