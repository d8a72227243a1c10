"""The totals in a defaults table. Beside cash flows they are only risk drivers, which may hold anything.

So they are typed apart from the other columns, and a fault is noted on its row, for the day that the totals are needed.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import polars as pl

from pipelines.errors import InputError
from pipelines.ingest.formats import dates
from pipelines.ingest.formats.body import Body
from pipelines.ingest.formats.columns import Kind, MisjudgedError, Reading, Typist
from pipelines.ingest.formats.problems import described
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.sources import own_cells
from pipelines.ingest.sources.own_layouts import Layout

PROBLEM = ("column_name", "problem", "remedy")
"""The lines of `totals_problem`."""

# They show the table's order of day and month, and its decimal mark.
_WITNESSES = ("default_date", "ead")
# Costs can take one default's LGD far above 1, but beyond this it is in per cent.
_WIDEST_LGD = 5


class StatedTotals:
    def __init__(
        self, body: Body, layout: Layout, reading: Reading, again: Callable[[], Iterator[Batch]], style: dates.Style
    ) -> None:
        self._body, self._layout, self._reading, self._again, self._style = body, layout, reading, again, style
        self._names = [name for name in layout.totals if name in body.headings]
        self._sums = {name: 0.0 for name in self._names if layout.kinds[name] is Kind.AMOUNT}
        self._of_the_file: str | None = None
        if self._names:
            self._typist = self._new_typist()
        if self._names and not reading.hasty:
            for batch in again():
                self.of(batch)
            self._of_the_file, self._typist = self._fault_of_the_file(), self._new_typist()

    def of(self, batch: Batch) -> list[pl.Series]:
        """Those that the table has, and `totals_problem`."""
        if not self._names:
            return []
        rows = self._typist.typed(own := self._apart(batch))
        batch.remarks += own.remarks
        self._sums = {name: total + float(rows[name].sum()) for name, total in self._sums.items()}
        if "lgd" in self._names:
            remedy = "Write 45% as 0.45 or with its sign, or name the column in [inputs] per_cent_columns."
            own.flag("lgd", rows["lgd"].abs() > _WIDEST_LGD, "{} is not an LGD", remedy)
        if "recovery_date" in self._names:
            is_early = rows["recovery_date"] < rows["default_date"]
            own.flag("recovery_date", is_early, "{} is before the default date", "Correct one of the two dates.")
        found = rows.select("line", totals_problem=pl.lit(self._of_the_file, pl.String))
        if flagged := [one for one in own.flagged if one.column in map(self._body.headings.get, self._names)]:
            faults = described(flagged).select("line", totals_problem=pl.concat_str(PROBLEM, separator="\n"))
            found = found.update(faults.unique("line", keep="first"), on="line")
        return [*rows.select(self._names), found["totals_problem"]]

    def conclude(self) -> None:
        """After the last batch. A hasty reading gave its rows as if the table as a whole had no fault."""
        if self._names and self._reading.hasty and self._fault_of_the_file():
            raise MisjudgedError

    def _apart(self, batch: Batch) -> Batch:
        totals = {name: batch.others[name] for name in self._names}
        own = replace(batch, columns=totals, others={}, flagged=[], remarks=[])
        own_cells.make_plain(own, self._layout, self._reading.inputs)
        own_cells.flag_lost_values(own, self._layout)
        own.columns |= {name: batch.columns[name] for name in _WITNESSES}
        return own

    def _new_typist(self) -> Typist:
        kinds = {name: self._layout.kinds[name] for name in (*self._names, *_WITNESSES)}
        return Typist(self._body, kinds, self._reading, lambda: map(self._apart, self._again()), style=self._style)

    def _fault_of_the_file(self) -> str | None:
        """Once every batch has been typed."""
        try:
            self._typist.conclude()
        except InputError as error:
            first = error.problems[0]
            fault = f"in line {first.place.line}, {first.fault}"
            return "\n".join((first.place.column or self._names[0], fault, first.remedy))
        for name in (name for name, total in self._sums.items() if total < 0):
            return f"{self._body.headings[name]}\nthe column adds up to less than zero\nWrite them as positive amounts."
        return None
