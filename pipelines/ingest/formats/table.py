"""The rows under a header, as columns of cells, and the problems found in them."""

import polars as pl

from pipelines.ingest.formats.body import Body, Section
from pipelines.ingest.formats.problems import Flagged, Remark, quoted


class Batch:
    """Some of a table's rows. `columns` has each wanted column that is present, under its wanted name."""

    def __init__(self, body: Body, section: Section) -> None:
        self.part, self.headings = body.part, body.headings
        self.lines, self.is_last = section.lines, section.is_last
        self.rows_read, self.totals = section.rows_read, section.totals
        self.columns = {name: cells for name, cells in section.columns.items() if name in body.wanted}
        self.others = {name: cells for name, cells in section.columns.items() if name not in body.wanted}
        self.flagged = list(section.ragged)
        self.remarks: list[Remark] = []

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
