"""The top of a strange table: where its header is, and what each column holds."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from pipelines.ingest.formats import dates, foreign, numbers, report_rows
from pipelines.ingest.formats.blocks import Blocks
from pipelines.ingest.formats.cells import EMPTY
from pipelines.ingest.formats.parts import Part, trimmed
from pipelines.ingest.formats.streams import Stream

MOST_ROWS = 5_000
_JUDGED = 200
_MOST_CODES = 50
# A total or a slip of the pen does not change what a column holds.
_NEARLY_ALL = 0.9
_NUMBER = re.compile(
    rf"[-+(]* ?(?:{numbers.CURRENCY})? ?-?[.,]?\d[\d.,' ]*(?:[eE][-+]\d+)? ?(?:{numbers.CURRENCY}|[-%)]|CR|DR)?"
)
_PERIODS = (dates.Style(periods=True), dates.Style("MMYYYY"))


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    name: str
    """What a query calls it, which is its heading if it has one."""
    cells: list[str]
    """One for each row; empty where it has no value."""

    @cached_property
    def values(self) -> list[str]:
        """The distinct ones, in the order of the rows."""
        return list(dict.fromkeys(filter(None, self.cells)))

    def mostly(self, test: Callable[[str], object]) -> bool:
        judged = self.values[:_JUDGED]
        return bool(judged) and sum(bool(test(value)) for value in judged) >= _NEARLY_ALL * len(judged)

    @cached_property
    def is_date(self) -> bool:
        return self.mostly(day_of)

    @cached_property
    def is_number(self) -> bool:
        return not self.is_date and self.mostly(_NUMBER.fullmatch)

    @cached_property
    def is_whole(self) -> bool:
        return self.is_number and self.mostly(re.compile(r"\d+(?:\.0+)?").fullmatch)

    @property
    def is_code(self) -> bool:
        return 0 < len(self.values) <= _MOST_CODES and not self.is_date and (self.is_whole or not self.is_number)

    @property
    def sort(self) -> str:
        return "date" if self.is_date else "number" if self.is_number else "text" if self.values else "empty"


@dataclass(frozen=True, slots=True)
class Sample:
    part: Part
    first_line: int
    """The header's, if there is one."""
    has_header: bool
    columns: list[Column]

    @property
    def height(self) -> int:
        return len(self.columns[0].cells)


def day_of(cell: str) -> date | None:
    """In either order of day and month. A spreadsheet's day number is as likely to be an amount."""
    text = re.sub(dates.TIME, "", cell)
    for style in _PERIODS:
        if (found := dates.readings(text, style)).form != dates.DAY_NUMBER:
            days = list(filter(None, (found.day_first, found.month_first)))
            if days:
                return days[0]
    return None


def sample_of(part: Part) -> Sample | None:
    """None if the part is no table. Raises `InputError` if its rows cannot be split."""
    if isinstance(content := part.content, Stream) and (foreign.format_of(content.start) or "\0" in part.preview):
        return None
    # A title has fewer cells than the table: fewer delimiters in a text, and fewer that are filled in a sheet.
    sizes = [len(cells) * any(cells) if part.delimiter else sum(map(bool, cells)) for cells in part.head]
    width = max(sizes, key=lambda size: size * sizes.count(size), default=0)
    if width < 2:
        return None
    line = next(at for at, size in enumerate(sizes, start=1) if size >= 0.8 * width and _is_no_title(part, at, width))
    top = part.cells_of(line)
    has_header = not part.header_lines or not any(map(_is_figure, top))
    block = next(Blocks(part, line).read())
    below = block.rows(block.lines <= line + MOST_ROWS)["cells"].to_list()
    rows = [row for row in map(trimmed, below if has_header else [top, *below]) if _is_record(row)]
    columns = []
    for at, heading in enumerate(top if has_header else [""] * len(top)):
        # The second is DuckDB's name for a column of a text without a header.
        unnamed = f"column {at + 1}" if has_header else f"column{at:0{len(str(len(top) - 1))}}"
        columns.append(Column(heading, heading or unnamed, [_cell(row, at) for row in rows[:MOST_ROWS]]))
    return Sample(part, line, has_header, columns)


def _is_no_title(part: Part, line: int, width: int) -> bool:
    """A spreadsheet saves a title with as many delimiters as any row."""
    filled = [sum(map(bool, cells)) for cells in part.head[line - 1 :]]
    return filled[0] >= min(3, width, max(filled))


def _is_figure(cell: str) -> bool:
    """Years head the columns of many a report."""
    return not re.fullmatch(r"(?:19|20)\d\d", cell) and bool(_NUMBER.fullmatch(cell) or day_of(cell))


def _is_record(row: list[str]) -> bool:
    filled = list(filter(None, row))
    return len(filled) > 1 and not (re.search(report_rows.TOTAL, filled[0]) and not all(row))


def _cell(row: list[str], at: int) -> str:
    return row[at] if at < len(row) and row[at].lower() not in EMPTY else ""
