"""A workbook's sheets as rows of text, in which nothing that is missing or damaged passes for a value."""

import zipfile
from collections import defaultdict
from collections.abc import Iterator

import fastexcel
import polars as pl

from pipelines.errors import Place
from pipelines.ingest.formats import workbook_internals
from pipelines.ingest.formats.parts import HEAD_ROWS, Part, within
from pipelines.ingest.formats.streams import refusing_damage

ERROR, UNCOMPUTED = "#ERROR", "#FORMULA WITHOUT A VALUE"
"""What stands in a cell that would otherwise be empty, or zero."""


def is_workbook(archive: zipfile.ZipFile) -> bool:
    names = archive.namelist()
    if "mimetype" in names and "content.xml" in names:
        with archive.open("mimetype") as stated:
            return b"opendocument.spreadsheet" in stated.read(100)
    return any(name.startswith("xl/workbook.") for name in names)


def sheets(data: bytes, place: Place) -> Iterator[Part]:
    workbook = fastexcel.read_excel(data)
    with refusing_damage(place, *workbook_internals.DAMAGE):
        internals = workbook_internals.of(data)
    for index, name in enumerate(workbook.sheet_names):
        sheet = workbook.load_sheet(index, header_row=None, skip_rows=0, dtypes="string")
        if not sheet.height or not sheet.width:
            continue
        batch, errors = sheet.to_arrow_with_errors()
        cells = _with_rounding_shown(pl.DataFrame(batch), workbook, index)
        cells = _marked(cells, [error.offset_position for error in errors.errors] if errors else [], ERROR)
        first = sheet.selected_columns[0].absolute_index
        cells = _marked(cells, [(row, at - first) for row, at in internals.uncomputed[index]], UNCOMPUTED)
        rows = cells.select(line=pl.int_range(1, pl.len() + 1), cells=pl.concat_list(pl.all()))
        top, hidden = rows.head(HEAD_ROWS), sheet.visible != "visible"
        yield Part(within(place, name), rows, first_rows=top, hidden=hidden, from_1904=internals.from_1904)


def _marked(cells: pl.DataFrame, positions: list[tuple[int, int]], mark: str) -> pl.DataFrame:
    """A column that holds nothing else has no heading, and is left out. Such a row is added."""
    by_column = defaultdict(list)
    for row, column in positions:
        if 0 <= column < cells.width:
            by_column[column].append(row)
    if not by_column:
        return cells
    cells = pl.concat([cells, cells.clear(max(max(map(max, by_column.values())) + 1 - cells.height, 0))])
    return cells.with_columns(cells.to_series(at).scatter(sorted(rows), mark) for at, rows in by_column.items())


def _with_rounding_shown(cells: pl.DataFrame, workbook: fastexcel.ExcelReader, index: int) -> pl.DataFrame:
    """A spreadsheet keeps 15 digits of a number. Longer ones get an exponent, so that none passes for an id."""
    long = cells.select(pl.all().str.contains("^[0-9]{16,}$").fill_null(False))
    if not any(column.any() for column in long):
        return cells
    # Read as truth values, numbers have one and texts have none.
    stored = workbook.load_sheet(index, header_row=None, skip_rows=0, dtypes="boolean").to_polars()
    for text, is_long, truth in zip(cells.get_columns(), long, stored, strict=True):
        rows = (is_long & truth.is_not_null()).arg_true()
        numbers = list(map(int, text.gather(rows)))
        if numbers and (max(numbers) > 2**53 or not any(number % 10 for number in numbers)):
            cells = cells.with_columns(text.scatter(rows, [f"{number:.16E}" for number in numbers]))
    return cells
