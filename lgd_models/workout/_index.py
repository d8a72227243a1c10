"""Finding keys in a column, batch after batch. A join would hash the column anew for each batch, or hold them all."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

NONE = -1


class Index:
    """Of some `rows` of `column`, whose values differ from each other and are not null.

    A key's hash names one candidate. Up to a sixth of the rows lose their place to another, and get an index of their
    own, under another hash.
    """

    def __init__(self, column: pl.Series, rows: NDArray[np.int32], seed: int = 0) -> None:
        self._column, self._seed = column, seed
        self._rows = np.full(1 << (3 * len(rows)).bit_length(), rows[0] if len(rows) else NONE, np.int32)
        self._rows[places := self._places(column[rows])] = rows
        self._others = Index(column, rows[self._rows[places] != rows], seed + 1) if len(rows) else None

    def find(self, keys: pl.Series) -> NDArray[np.int32]:
        """Each one's row, or `NONE`."""
        if self._others is None or keys.is_empty():
            return np.full(keys.len(), NONE, np.int32)
        found = self._rows.take(self._places(keys))
        wrong = keys.ne_missing(self._column[found.view(np.uint32)]).arg_true()
        found[wrong.to_numpy()] = self._others.find(keys[wrong])
        return found

    def _places(self, keys: pl.Series) -> NDArray[np.int64]:
        return keys.hash(self._seed).to_numpy().view(np.int64) & (len(self._rows) - 1)
