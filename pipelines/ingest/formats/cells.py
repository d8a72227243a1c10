"""One column's cells in some rows, held so that most tests of them cost little."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import reduce
from operator import add
from typing import cast

import numpy as np
import polars as pl

from pipelines.ingest.formats.dates import FIRST_YEAR, LAST_YEAR
from pipelines.ingest.formats.parquet import as_text
from pipelines.ingest.formats.parts import trim

# How databases, R, SAS and spreadsheets write an empty cell. A dash is not among them: accountants mean zero by it.
EMPTY = ["na", "n/a", "null", "none", "\\n", "."]
# Categories are shared and kept, so a column with more values than this stays text.
_MOST_CATEGORIES = 10_000
_SAMPLE, _FEW_VALUES = 10_000, 5
_FIRST_DAY, _LAST_DAY = ((day - date(1970, 1, 1)).days for day in (date(FIRST_YEAR, 1, 1), date(LAST_YEAR, 12, 31)))


@dataclass(frozen=True, slots=True)
class Cells:
    """Text is trimmed, and an empty cell is null."""

    values: pl.Series
    """Each row's text or stored number. With `codes`, the distinct texts, of which some may be in no row."""
    codes: pl.Series | None = None
    """Each row's place in `values`."""
    stored: pl.Series | None = None
    """Each row's value in the file, where `values` has only its day."""
    characters: bytes = b""
    """Those of all the text, run together. Equal cells in a row may stand only once."""
    span: tuple[int, int] = (255, 0)
    """The lowest and the highest byte in `characters`."""

    @classmethod
    def of_text(cls, raw: pl.Series) -> "Cells":
        cells = cls._measured(as_text(raw))
        if cells.are_within("!", "~") and cells.values.str.len_bytes().min() != 0:
            return cells
        return cls._measured(cells.values.to_frame().select(trim(pl.first())).to_series())

    @classmethod
    def of_few_texts(cls, raw: pl.Series) -> "Cells":
        """For a column whose values repeat, so that each is dealt with once."""
        is_long = raw.dtype == pl.String and len(raw) > _SAMPLE
        few = raw.head(_SAMPLE).unique(maintain_order=True) if is_long else raw.clear()
        if len(few) > 0.9 * _SAMPLE:  # as for dates with a time of day
            return cls.of_text(raw)
        if 0 < len(few) <= _FEW_VALUES:
            # Comparing with each of a few values takes a fraction of the time that looking every cell up does.
            equal = [raw.eq_missing(pl.Series([value], dtype=pl.String)) for value in few]
            if sum(int(one.sum()) for one in equal) == len(raw):
                codes = reduce(add, (one.cast(pl.UInt8) * at for at, one in enumerate(equal)))
                return cls._coded(few, codes.cast(pl.UInt32))
        categories = pl.Categories.random()
        coded = as_text(raw).cast(pl.Categorical(categories))
        distinct = categories.to_series().cast(pl.String)
        return cls._coded(distinct.alias(raw.name), coded.to_physical())

    @classmethod
    def of_dates(cls, raw: pl.Series) -> "Cells":
        if raw.dtype == pl.Date or (isinstance(raw.dtype, pl.Datetime) and raw.dtype.time_zone in (None, "UTC")):
            days = raw.cast(pl.Date).to_physical()
            first, last = cast("tuple[int | None, int]", (days.min(), days.max()))
            if first is not None and _FIRST_DAY <= first <= last <= min(_LAST_DAY, first + len(days)):
                calendar = pl.int_range(first, last + 1, eager=True).cast(pl.Date).alias(raw.name)
                return replace(cls._coded(calendar, (days - first).reinterpret(signed=False)), stored=raw)
        return cls.of_few_texts(raw)

    @classmethod
    def of_numbers(cls, raw: pl.Series) -> "Cells":
        """A stored integer or double is what its text would be read as. A narrower float is not."""
        if raw.dtype == pl.Float64:
            return cls(raw.fill_nan(None) if raw.is_nan().any() else raw)
        return cls(raw) if raw.dtype.is_integer() else cls.of_text(raw)

    @classmethod
    def _coded(cls, distinct: pl.Series, codes: pl.Series) -> "Cells":
        if codes.has_nulls():
            distinct, codes = distinct.extend_constant(None, 1), codes.fill_null(len(distinct))
        return replace(cls.of_text(distinct), codes=codes.rechunk())

    @classmethod
    def _measured(cls, text: pl.Series) -> "Cells":
        # An id mostly stands in many consecutive rows, of which one is enough.
        firsts = text.filter(text.ne_missing(text.shift())) if 2 * text.head(64).n_unique() < 64 else text
        characters = firsts.str.join("").cast(pl.Binary)[0] if text.count() else b""
        codes = np.frombuffer(characters, np.uint8)
        return cls(text, characters=characters, span=(int(codes.min(initial=255)), int(codes.max(initial=0))))

    def are_within(self, lowest: str, highest: str) -> bool:
        """True only if the text has no other character than those in this range of ASCII."""
        return ord(lowest) <= self.span[0] and self.span[1] <= ord(highest)

    def may_hold(self, text: str) -> bool:
        return text.encode() in self.characters

    @property
    def are_figures(self) -> bool:
        """True only if no cell has a word or a currency sign."""
        return self.are_within("%", "9")

    def text(self, rows: pl.Series | None = None) -> pl.Series:
        """As written, in the rows with these positions, or in all."""
        own = self.stored if self.stored is not None else self.codes if self.codes is not None else self.values
        own = own if rows is None else own.gather(rows)
        return self.values.gather(own) if self.codes is not None and self.stored is None else as_text(own)

    def for_rows(self, found: pl.Series) -> pl.Series:
        """From one result for each of `values`, one for each row."""
        if self.codes is None:
            return found
        if found.dtype == pl.Boolean and len(found) and not found.any() and not found.has_nulls():
            return found.new_from_index(0, len(self.codes))
        return found.gather(self.codes)

    def where(self, test: Callable[[pl.Series], pl.Series]) -> pl.Series:
        """The rows whose text passes the test."""
        return self.for_rows(test(as_text(self.values)).fill_null(False))

    def as_categories(self, found: pl.Series) -> pl.Series:
        """As `for_rows` for text, which is categorical if it has few values."""
        is_few = self.codes is not None and len(found) <= _MOST_CATEGORIES
        return self.for_rows(found.cast(pl.Categorical) if is_few else found)

    def are_null(self) -> pl.Series:
        return self.for_rows(self.values.is_null())

    def changed(self, change: Callable[[pl.Series], pl.Series]) -> "Cells":
        return replace(self._measured(change(as_text(self.values))), codes=self.codes, stored=self.stored)

    def head(self, rows: int) -> "Cells":
        return self._chosen(lambda by_row: by_row.head(rows))

    def filter(self, kept: pl.Series) -> "Cells":
        return self._chosen(lambda by_row: by_row.filter(kept))

    def _chosen(self, choose: Callable[[pl.Series], pl.Series]) -> "Cells":
        if self.codes is None:
            return replace(self, values=choose(self.values))
        return replace(self, codes=choose(self.codes), stored=None if self.stored is None else choose(self.stored))
