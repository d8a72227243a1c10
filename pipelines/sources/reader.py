"""What a source provides. Adding one takes a module with a `Reader`, and a line in `pipelines.sources.READERS`."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from pipelines.reading.columns import Reading
from pipelines.reading.parts import Part
from warehouse.tables import Table


@dataclass(frozen=True, slots=True)
class Reader:
    table: Table
    recognises: Callable[[Part], object]
    """Decides from `Part.head` or `Part.document`, never from the file's name."""
    read: Callable[[Part, Reading], pl.DataFrame]
    """The table's columns that the source has, with `line` but without the rest of each row's origin."""

    @property
    def name(self) -> str:
        return self.table.name
