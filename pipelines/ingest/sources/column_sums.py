"""What a column of amounts adds up to, in each of the ways that a total may have been formed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipelines.ingest.formats import numbers
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.sources import ledger_sides

# A subtotal is sought among the sums since each of so many earlier totals.
_MOST_GROUPS = 200


@dataclass(frozen=True, slots=True)
class Sums:
    """Of one column under one decimal mark. A total may add the amounts as written, without signs, or net of costs."""

    above: NDArray[np.float64]
    """By way of adding, the sum above each of some lines, and last that of the table."""
    rows: int
    unread: int

    def fit(self, stated: NDArray[np.float64], *, groups: bool = True) -> NDArray[np.bool_]:
        above, found = self.above[:, :-1], np.zeros(len(stated), bool)
        starts = (
            np.pad(above, ((0, 0), (back, 0)))[:, : len(stated)] for back in range(1, _MOST_GROUPS)[: len(stated)]
        )
        for sums in (self.above[:, -1:], *((above, *(above - start for start in starts)) if groups else ())):
            found |= are_close(np.abs(sums), stated).any(axis=0)
        return found & (self.rows > 0)

    def fall_short_of(self, stated: NDArray[np.float64]) -> NDArray[np.bool_]:
        """By more than rounding each row could explain."""
        most = self.above[1, -1]
        found: NDArray[np.bool_] = stated > most + 0.5 + min(self.rows / 2, most / 1000)
        return found


def sums_of(batches: Iterable[Batch], name: str, lines: pl.Series) -> dict[numbers.Mark, Sums]:
    """Under the decimal marks that read the most cells, since the table may not have settled its own yet."""
    ends = np.append(lines.to_numpy(), np.iinfo(np.int64).max)
    above = {mark: np.zeros((3, len(ends))) for mark in numbers.MARKS}
    rows, unread = 0, dict.fromkeys(numbers.MARKS, 0)
    for batch in batches:
        texts, at = batch.columns[name].text(), np.searchsorted(batch.lines.to_numpy(), ends)
        direction, rows = np.where(ledger_sides.is_recovery(batch).to_numpy(), 1, -1), rows + len(texts)
        for mark, values in _values(texts).items():
            unread[mark] += int((np.isnan(values) & texts.str.contains(r"\d").fill_null(False).to_numpy()).sum())
            values = np.nan_to_num(values)
            running = np.cumsum([values, np.abs(values), direction * values], axis=1)
            above[mark] += np.pad(running, ((0, 0), (1, 0)))[:, at]
    fewest = min(unread.values())
    return {mark: Sums(above[mark], rows, fewest) for mark in numbers.MARKS if unread[mark] == fewest}


def _values(texts: pl.Series) -> Mapping[numbers.Mark, NDArray[np.float64]]:
    plain = ledger_sides.unmarked(texts.str.normalize("NFKC"))
    apart = numbers.take_apart(plain, money=True)
    return {mark: apart.select(numbers.value(mark)).to_series().to_numpy() for mark in numbers.MARKS}


def sizes_of(texts: pl.Series) -> dict[numbers.Mark, NDArray[np.float64]]:
    return {mark: np.abs(values) for mark, values in _values(texts).items()}


def are_close(sums: NDArray[np.float64], stated: NDArray[np.float64]) -> NDArray[np.bool_]:
    """A whole number may have been rounded to that."""
    found: NDArray[np.bool_] = np.abs(sums - stated) <= np.where(stated % 1, 0.0051, 0.5) + 1e-11 * stated
    return found


def in_words(each: Mapping[numbers.Mark, Sums]) -> str:
    sums = max(each.values(), key=lambda one: float(one.above[1, -1]))
    return f"the {sums.rows:,} rows add up to {sums.above[0, -1]:,.2f}"
