"""A table's true rows, a section at a time: without blank rows, notes, totals, footers and rows of the wrong width."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import polars as pl

from pipelines.errors import InputError
from pipelines.ingest.formats import limits, report_rows
from pipelines.ingest.formats.blocks import Block, Blocks
from pipelines.ingest.formats.cells import Cells
from pipelines.ingest.formats.headings import key_of
from pipelines.ingest.formats.parquet import Parquet, as_text
from pipelines.ingest.formats.parts import Part, trim
from pipelines.ingest.formats.problems import Flagged, Problems
from pipelines.ingest.formats.table import Batch

# A count or a trailer is sought among so many rows at the end.
_LAST_ROWS = 8
_FIGURE = r"\d|年"
_NO_DAY = rf"{report_rows.TOTAL}|(?i)\b(?:page|p[áa]gina|level|errors?|rows?|records?)\b|^(?:ORA|SQL)-?\d"
_CELLS = pl.col("cells")
_WIDTH = _CELLS.list.len()


@dataclass(frozen=True, slots=True)
class _Sifted:
    block: Block
    columns: dict[str, Cells]
    odd: pl.DataFrame
    """The rows that may have the wrong width, in the form of `text.ROWS`."""
    blank: pl.Series
    totals: pl.DataFrame


class Body:
    """Blank rows are left out, and so are those whose first cell matches the pattern `notes`.

    `renamed` gives the file's own heading for a wanted column. `filled` names the wanted columns that every true row
    has, its date first; with it, a report's rows are told apart, folders give columns, and rows of the wrong width
    wait among a section's problems. `forms` says how to hold the columns that are not plain text.
    """

    def __init__(
        self,
        part: Part,
        header_line: int,
        wanted: Collection[str],
        *,
        keep_others: bool = False,
        notes: str | None = None,
        renamed: Mapping[str, str] | None = None,
        filled: Sequence[str] = (),
        forms: Mapping[str, Callable[[pl.Series], Cells]] | None = None,
    ) -> None:
        self.part, self._header_line = part, header_line
        self._notes, self._filled, self._forms = notes, filled, forms or {}
        self._blocks = Blocks(part, header_line)
        self.guess, self.most_rows = self._blocks.guess, self._blocks.most_rows
        self._header = header = self._blocks.headings
        self._named = max((position for position, heading in enumerate(header, start=1) if heading), default=0)
        self.headings: dict[str, str] = {}
        """The file's own spelling of each column, by its wanted name, or else by one such as `column 7`."""
        self._positions: dict[str, int] = {}
        self._needed: set[int] | None = None
        limits.refuse_columns(len(header), part.at(header_line))
        keys = [key_of(heading) for heading in header]
        in_folders = {name: value for name, value in part.folder_columns.items() if filled and key_of(name) not in keys}
        keys += map(key_of, in_folders)
        self.from_folders: dict[str, str | None] = {}
        """The value of each column that is not in the file, but in a folder's name."""
        own = {key_of(heading): name for name, heading in (renamed or {}).items() if key_of(heading) in keys}
        names = {key_of(name): name for name in wanted if name not in own.values()} | own
        for position, heading in enumerate([*header, *in_folders]):
            name = names.get(keys[position], f"column {position + 1}")
            if name in self.headings and position < len(header):
                fault = f"two columns are headed {name}"
                raise InputError.at(part.at(header_line, heading), fault, "Remove or rename one of them.")
            if name in self.headings:
                continue
            self.headings[name] = heading or name
            if position >= len(header):
                self.from_folders[name] = in_folders[heading]
            elif keep_others or name in wanted:
                self._positions[name] = position
        if not keep_others and not filled:
            self._needed = {0, *self._positions.values(), *range(self._named, len(header) + 1)}
        own_cells = [self._positions[name] for name in filled if name in self._positions]
        self._report = report_rows.ReportRows(part, header_line, header, own_cells or [0]) if filled else None

    def position_of(self, name: str) -> int:
        """Beyond the last cell, for a column that is not in the file."""
        return self._positions.get(name, limits.MAX_COLUMNS)

    def stores_numbers(self, name: str) -> bool:
        """As a Parquet file may, so that the column has no decimal mark."""
        content = self.part.content
        return isinstance(content, Parquet) and name in self._positions and content.is_numeric(self._positions[name])

    def require(self, columns: Collection[str], remedy: str) -> None:
        if missing := [name for name in columns if name not in self.headings]:
            raise InputError.at(self.part.at(self._header_line, ", ".join(missing)), "the column is missing", remedy)

    def sections(self) -> Iterator[Batch]:
        """At least one. Without `filled`, rows of the wrong width are refused, once all have been counted."""
        refused = Problems(self.part)
        for sifted in self._sifted():
            block, columns = sifted.block, sifted.columns
            ragged = self._ragged(sifted) if self.part.delimiter else []
            if not self._filled:
                refused.add(ragged)
            if refused.count:
                continue
            lines = block.lines
            unused = pl.concat([sifted.blank, sifted.totals["line"], *(each.lines for each in ragged)])
            if unused.len():
                kept = ~lines.is_in(unused.implode())
                lines, columns = lines.filter(kept), {name: cells.filter(kept) for name, cells in columns.items()}
            rows_read = len(block.lines) - len(sifted.blank)
            yield Batch(self.part, self.headings, lines, columns, rows_read, sifted.totals, ragged, block.is_last)
        refused.raise_any()

    def whole(self) -> Batch:
        """All sections as one."""
        first, *_ = sections = list(self.sections())
        if len(sections) == 1:
            return first
        return replace(
            first,
            lines=pl.concat([section.lines for section in sections]),
            columns={
                name: self._held(name, pl.concat([one.columns[name].text() for one in sections]))
                for name in first.columns
            },
            rows_read=sum(section.rows_read for section in sections),
            totals=pl.concat([section.totals for section in sections]),
            flagged=[ragged for section in sections for ragged in section.flagged],
            is_last=True,
        )

    def _held(self, name: str, raw: pl.Series) -> Cells:
        return self._forms.get(name, Cells.of_text)(raw.alias(name))

    def _column(self, block: Block, name: str) -> Cells:
        if name in self._positions:
            return self._held(name, block.column(self._positions[name]))
        return self._held(name, pl.repeat(self.from_folders[name], len(block.lines), dtype=pl.String, eager=True))

    def _sifted(self) -> Iterator[_Sifted]:
        last_dated = None
        for block in self._blocks.read(self._needed):
            columns = {name: self._column(block, name) for name in (*self._positions, *self.from_folders)}
            if self._report:
                closing = self._report.closing(block.last_rows(_LAST_ROWS))
                undated = self._undated(block, columns[self._filled[0]], closing)
                last_dated = _last(block.lines, ~undated) or last_dated
            rows = block.rows(self._may_be_odd(block, undated if self._report else _blank(block, columns)))
            blank, totals = rows["line"].clear(), pl.DataFrame(schema=report_rows.SORTED)
            if rows.height:
                is_blank = trim(_CELLS.list.join("")).is_null()
                if self._report:
                    is_blank |= report_rows.IS_RULE
                if self._notes:
                    is_blank |= (
                        _CELLS.list.first().str.strip_chars_start(" ").str.contains(self._notes).fill_null(False)
                    )
                blank, rows = rows.filter(is_blank)["line"], rows.filter(~is_blank)
            if rows.height and self._report:
                unsure = rows.filter(pl.col("line").is_in(block.lines.filter(undated).implode()))
                totals = self._below_the_rows(self._report.sorted(unsure, closing), last_dated, block.is_last)
                rows = rows.filter(~pl.col("line").is_in(totals["line"].implode()))
            yield _Sifted(block, columns, rows, blank, totals)

    def _undated(self, block: Block, days: Cells, closing: list[int]) -> pl.Series:
        """The rows that may be none of the table's own. A facility that is named Total has a date."""
        heading = self.headings[self._filled[0]]
        undated = days.where(
            lambda day: day.is_null() | ~day.str.contains(_FIGURE) | day.str.contains(_NO_DAY) | (day == heading)
        )
        undated |= block.width <= 2 if block.width else block.cells["cells"].list.len() <= 2
        return undated | block.lines.is_in(closing) if closing else undated

    def _may_be_odd(self, block: Block, suspect: pl.Series) -> pl.Series | None:
        """The rows that need a close look; None for all."""
        if block.width is None or not self._named <= block.width <= len(self._header) + 1:
            return None
        if self._notes:
            suspect |= as_text(block.column(0)).str.strip_chars_start(" ").str.contains(self._notes).fill_null(False)
        for position in range(self._named, block.width) if self.part.delimiter else ():
            suspect |= ~Cells.of_text(block.column(position)).are_null()
        return suspect

    def _below_the_rows(self, found: pl.DataFrame, last_dated: int | None, is_last: bool) -> pl.DataFrame:
        """A sentence that stands alone is a footer only below the last row."""
        is_sentence = pl.col("sort") == "sentence"
        if not is_last and found.filter(is_sentence, pl.col("line") > (last_dated or 0)).height:
            last_dated = self._last_dated
        return found.filter(~is_sentence | (pl.col("line") > pl.lit(last_dated, pl.Int64)))

    @cached_property
    def _last_dated(self) -> int | None:
        assert self._report
        last = None
        for block in self._blocks.read():
            closing = self._report.closing(block.last_rows(_LAST_ROWS))
            last = _last(block.lines, ~self._undated(block, self._column(block, self._filled[0]), closing)) or last
        return last

    @cached_property
    def _has_one_width(self) -> bool:
        widths: set[int | None] = set()
        for sifted in self._sifted():
            if sifted.block.width is None:
                widths.update(sifted.odd["cells"].list.len().unique())
            elif len(sifted.block.lines) > len(sifted.blank) + len(sifted.totals):
                widths.add(sifted.block.width)
            if len(widths) > 1:
                return False
        return True

    def _ragged(self, sifted: _Sifted) -> list[Flagged]:
        """An unquoted delimiter shifts a row's values into the wrong columns, where they may still look right."""
        rows, block, named, most = sifted.odd, sifted.block, self._named, len(self._header)
        # Some exports end every row, but not the header, with a delimiter.
        if block.width == most + 1 or (rows["cells"].list.len() == most + 1).any():
            if self._has_one_width:
                most += 1
            elif block.width:
                rows = block.rows(~block.lines.is_in(pl.concat([sifted.blank, sifted.totals["line"]]).implode()))
        if rows.is_empty():
            return []
        beyond = trim(_CELLS.list.slice(named).list.join("")).is_not_null()
        rows = rows.filter(~_WIDTH.is_between(named, most) | beyond).select("line", width=_WIDTH)
        remedy = (
            f"Put quotes around values that hold {self.part.delimiter!r}, complete a row that was cut off, "
            "and remove notes below the table."
        )
        return [
            Flagged(
                alike["line"],
                self._header[min(width, named - 1)],
                f"the row has {width} cell(s), and the header has {named}",
                remedy,
                of_the_file=True,
            )
            for (width,), alike in rows.partition_by("width", as_dict=True).items()
        ]


def _blank(block: Block, columns: Mapping[str, Cells]) -> pl.Series:
    blank = block.lines.is_not_null()
    for cells in columns.values():
        blank &= cells.are_null()
    return blank


def _last(lines: pl.Series, chosen: pl.Series) -> int | None:
    return cast("int | None", (lines if chosen.all() else lines.filter(chosen)).last())
