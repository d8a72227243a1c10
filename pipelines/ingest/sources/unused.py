"""The rows of the user's tables that are not used: totals, postings that the settings ignore, and bad rows."""

from collections.abc import Iterator
from functools import cached_property

import polars as pl

from lgd_models.notes import Note
from pipelines.errors import InputError, Place, Problem
from pipelines.ingest.formats.body import Body
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.problems import Problems, Remark, described, warnings_of
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.sources import ledger_sides, own_cells
from pipelines.ingest.sources.control_totals import ControlTotals, is_label
from pipelines.ingest.sources.own_layouts import Layout
from pipelines.settings import Inputs

CODES = {"kind": "kinds", "status": "statuses"}
"""The setting in [inputs] that maps each column's codes."""

MOST_BAD_ROWS = 500_000
"""More than these are kept for the verdict on all files only while they are within their own file's quarantine."""


class UsedRows:
    """A table's batches without totals and ignored postings, and with the user's codes and forms made plain."""

    def __init__(self, body: Body, layout: Layout, inputs: Inputs, *, whole: bool) -> None:
        self._body, self._layout, self._inputs, self._whole = body, layout, inputs, whole
        self.controls = ControlTotals(body, layout, self._all_rows)
        self._rows_read, self._has_sides = 0, False
        self._totals: list[pl.Series] = []
        self._ignored: list[pl.Series] = []
        self._remarks: list[Remark] = []

    def counted(self) -> Iterator[Batch]:
        """The one pass that `record` tells of."""
        for batch in self._all_rows():
            self.controls.note(batch)
            totals, ignored = self._take_out(batch)
            self._rows_read += batch.rows_read
            self._totals += [batch.totals["line"], *totals]
            self._ignored.append(ignored)
            yield batch
            self._remarks += batch.remarks

    def again(self) -> Iterator[Batch]:
        """A pass that looks ahead."""
        for batch in self._all_rows():
            self._take_out(batch)
            yield batch

    def record(self, reading: Reading) -> None:
        place = self._body.part.place
        if reading.tally:
            reading.tally.count(place, self._rows_read)
        for found, disposition, why in (
            (self._totals, "total", "it is a total or a footer, or the top of a page"),
            (self._ignored, "ignored", "[inputs] kinds ignores its code"),
        ):
            if (lines := pl.concat(found).sort()).len():
                reading.warn(Note(f"{place}: {lines.len():,} row(s) are not used, first line {lines.min()!s}: {why}."))
                if reading.tally:
                    rows = lines.to_frame("line").with_columns(problem=pl.lit(why))
                    reading.tally.set_aside(_with_origin(place, rows), disposition)
        for message in warnings_of(self._remarks, self._rows_read):
            reading.warn(message)
        if self._has_sides and "kind" in self._layout.kinds:
            ledger_sides.refuse_half_marked(self._sections())

    def _sections(self) -> Iterator[Batch]:
        typed = self._layout.kinds.keys() - self._layout.totals
        for batch in [self._body.whole()] if self._whole else self._body.sections():
            batch.others = {name: cells for name, cells in batch.columns.items() if name not in typed}
            batch.columns = {name: cells for name, cells in batch.columns.items() if name in typed}
            own_cells.make_plain(batch, self._layout, self._inputs)
            for column, setting in CODES.items():
                if column in batch.columns and (codes := getattr(self._inputs, setting)):
                    own_cells.translate(batch, column, codes)
            yield batch

    def _all_rows(self) -> Iterator[Batch]:
        for batch in self._sections():
            self._has_sides |= ledger_sides.turn_into_signs(batch, self._layout)
            yield batch

    def _take_out(self, batch: Batch) -> tuple[list[pl.Series], pl.Series]:
        """Returns the lines of the totals, and of the ignored postings."""
        totals, ignored = [], batch.lines.clear()
        if (hidden := self.controls.hidden_totals(batch)) is not None:
            totals.append(batch.take_out(hidden))
        if "product" in self._layout.required:
            is_total = self._for_all_products(batch)
            if is_total.any() and (not is_total.all() or self._has_single_products):
                totals.append(batch.take_out(is_total))
        if "kind" in batch.columns and "ignore" in self._inputs.kinds.values():
            ignored = batch.take_out(batch.columns["kind"].where(lambda text: text == "ignore"))
        return totals, ignored

    @cached_property
    def _has_single_products(self) -> bool:
        return any(not self._for_all_products(batch).all() for batch in self._sections())

    def _for_all_products(self, batch: Batch) -> pl.Series:
        """Such a row has its year, but would count the others twice."""
        product = batch.columns["product"]
        is_total = is_label(product)
        if self._layout.filled[0] == "pd" and (unnamed := product.are_null()).any():
            # Exposures have no date that a total could lack.
            for cells in (batch.columns | batch.others).values():
                is_total |= unnamed & is_label(cells)
        return is_total


class BadRows:
    """Those that `may_wait` do so in the tally, for the verdict on all files. Others are refused with their file."""

    def __init__(self, body: Body, reading: Reading, *, may_wait: bool) -> None:
        self._part, self._tally = body.part, reading.tally if may_wait else None
        self._share = reading.inputs.quarantine_share
        self._most = max(MOST_BAD_ROWS, self._share * body.most_rows)
        self._problems = Problems(body.part)
        self._waiting: list[pl.DataFrame] = []
        self._rows = self._bad_rows = 0
        self._of_the_file = False

    @property
    def refuse_the_file(self) -> bool:
        return bool(self._bad_rows) and (self._tally is None or self._of_the_file or self._bad_rows > self._most)

    def taken_from(self, batch: Batch, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows that are left."""
        self._rows += rows.height
        if not batch.flagged:
            return rows
        self._problems.add(batch.flagged)
        self._of_the_file |= any(each.of_the_file for each in batch.flagged)
        lines = pl.concat([each.lines for each in batch.flagged]).unique()
        self._bad_rows += lines.len()
        if self.refuse_the_file:
            self._waiting.clear()
            return rows.clear()
        is_bad = rows["line"].is_in(lines.implode())
        theirs = rows.select("line", pl.col("portfolio").cast(pl.String), "facility_id").filter(is_bad)
        self._waiting.append(described(batch.flagged).join(theirs, on="line", maintain_order="left"))
        return rows.filter(~is_bad)

    def conclude(self) -> None:
        """After the last batch."""
        if self._tally is None or self._of_the_file:
            self._problems.raise_any()
        elif self.refuse_the_file:
            fault = (
                f"{self._bad_rows:,} of {self._rows:,} rows of {self._part.place} cannot be used, "
                "which is above [inputs] quarantine_share"
            )
            excess = [Problem(Place("lgd.toml"), fault, "Correct the rows below.")] if self._share else []
            raise InputError([*excess, *self._problems.first], self._problems.count + len(excess))
        elif self._waiting:
            self._tally.set_aside(_with_origin(self._part.place, pl.concat(self._waiting)), "bad")


def _with_origin(place: Place, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(file_name=pl.lit(place.file_name), part=pl.lit(place.part, pl.String))
