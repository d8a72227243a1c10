"""The rows under a header, as columns of cells, and the problems found in them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from pipelines.ingest.formats.cells import Cells
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.problems import Flagged, Remark, quoted


@dataclass(slots=True)
class Batch:
    """Some of a table's rows. `columns` has each kept column that is present, under its name in `headings`."""

    part: Part
    headings: Mapping[str, str]
    lines: pl.Series
    columns: dict[str, Cells]
    rows_read: int
    totals: pl.DataFrame
    """Totals, footers and repeated headers, in the form of `report_rows.SORTED`."""
    flagged: list[Flagged]
    is_last: bool
    others: dict[str, Cells] = field(default_factory=dict)
    """The columns that a reader has moved out of `columns`, since it does not type them."""
    remarks: list[Remark] = field(default_factory=list)

    def take_out(self, unwanted: pl.Series) -> pl.Series:
        """Returns the lines of these rows."""
        lines = self.lines.filter(unwanted)
        if lines.len():
            self.lines = self.lines.filter(kept := ~unwanted)
            self.columns = {name: cells.filter(kept) for name, cells in self.columns.items()}
            self.others = {name: cells.filter(kept) for name, cells in self.others.items()}
        return lines

    def flag(self, column: str, broken: pl.Series, fault: str, remedy: str, *, of_the_file: bool = False) -> None:
        """Note a problem in each `broken` row. `{}` in `fault` stands for the cell as written.

        A problem `of_the_file` casts doubt on the other rows too, so setting its row aside would not mend it.
        """
        if not broken.any():
            return
        rows, cells = broken.arg_true(), None
        if column not in self.columns:
            fault = fault.replace("{}", quoted(""))
        elif "{}" in fault:
            cells = self.columns[column].text(rows)
        heading = self.headings.get(column, column)
        self.flagged.append(Flagged(self.lines.gather(rows), heading, fault, remedy, of_the_file, cells))

    def remark(self, column: str, chosen: pl.Series, said: str, *, least_share: float = 0) -> None:
        """Note what is assumed of these cells, for one warning about the whole table."""
        if chosen.any():
            rows, cells = chosen.arg_true(), (self.columns | self.others)[column]
            place = self.part.at(self.lines[rows[0]], self.headings[column])
            self.remarks.append(Remark(place, cells.text(rows.head(1)).item(), said, len(rows), least_share))
