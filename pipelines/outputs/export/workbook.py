"""Views as the sheets of one Excel workbook, with number formats and definitions."""

import math
import tempfile
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from pipelines.errors import UsageError
from pipelines.outputs.query import rows_of
from warehouse.published.history import Row, records
from warehouse.tables import Column, Relation

# Excel's limits. It keeps 15 digits of a number, and counts a cell's length in UTF-16.
SHEET_ROWS = 1_048_575
_CELL_LENGTH = 32_767
_NAME_LENGTH = 31
_EXACT = 10**15
_FIRST_YEAR = 1901

_OTHER_FORMS = "Export it as Parquet or CSV."
_PROSE = ("note", "warnings", "message", "meaning", "value")
_BY_UNIT = {"fraction": "0.00%", "currency units": "#,##0.00", "bytes": "#,##0"}
_BY_TYPE = {"VARCHAR": "@", "BIGINT": "0", "DATE": "yyyy-mm-dd", "TIMESTAMP": "yyyy-mm-dd hh:mm:ss"}


def write(connection: DuckDBPyConnection, views: Sequence[Relation], run: Row, path: Path) -> None:
    for view in views:
        [size] = records(connection, f"SELECT count(*) AS n FROM {view}")
        if size["n"] > SHEET_ROWS:
            raise UsageError(f"{view} has {size['n']:,} rows, and a sheet holds {SHEET_ROWS:,}. {_OTHER_FORMS}")
    try:
        with (
            tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder,
            Workbook(path, {"constant_memory": True, "tmpdir": folder, "use_zip64": True}) as book,
        ):
            for view in views:
                _sheet(book, view.name, view.columns, rows_of(connection.execute(f"FROM {view}")))
            _sheet(book, "definitions", _texts("view", "column", "type", "meaning"), _definitions(views))
            _sheet(book, "about", _texts("item", "value"), _about(connection, run))
    except FileCreateError as error:
        raise error.args[0] from None


def _texts(*names: str) -> list[Column]:
    return [Column(name, "VARCHAR", "") for name in names]


def _definitions(views: Sequence[Relation]) -> Iterable[Sequence[object]]:
    for view in views:
        yield view.full_name, None, None, view.description
        yield from ((view.full_name, field.name, field.type, field.comment) for field in view.columns)


def _about(connection: DuckDBPyConnection, run: Row) -> Iterable[Sequence[object]]:
    yield "run", run["run_id"]
    yield "published", f"{run['published_at']:%Y-%m-%d %H:%M} UTC"
    yield "release", f"downturn-lgd {run['package_version']}"
    if run["as_of"]:
        yield "data hidden after", run["as_of"].isoformat()
    if records(connection, "SELECT 1 FROM marts.inbox_files WHERE synthetic LIMIT 1"):
        yield "synthetic data", "Rows whose synthetic is TRUE rest on simulated data, and describe no real lender."
    yield "empty cells", "An empty cell is a value that is not known, never a zero. The row's note says why."
    yield "rates", "Rates are stored as fractions at full precision, and shown in per cent."


def _number_format(field: Column) -> str:
    by_unit = (form for unit, form in _BY_UNIT.items() if f"Unit: {unit}." in field.comment)
    return next(by_unit, _BY_TYPE.get(field.type, "General"))


def _width(field: Column) -> int:
    if field.type == "VARCHAR":
        return 90 if field.name in _PROSE else 66 if field.name == "sha256" else 28
    # Excel shows ### in place of a number that does not fit.
    return max(len(field.name) + 4, 23 if field.type == "TIMESTAMP" or "#" in _number_format(field) else 13)


def _sheet(book: Any, name: str, fields: Sequence[Column], rows: Iterable[Sequence[object]]) -> None:
    sheet = book.add_worksheet(name[:_NAME_LENGTH])
    heading = book.add_format({"bold": True, "bg_color": "#E8EEF4", "bottom": 1})
    formats = [book.add_format({"num_format": _number_format(field)}) for field in fields]
    for at, field in enumerate(fields):
        sheet.set_column(at, at, _width(field))
        sheet.write_string(0, at, field.name, heading)
    line = 0
    for line, row in enumerate(rows, 1):
        for at, value in enumerate(row):
            if value is not None and _write_cell(sheet, line, at, value, formats[at]):
                raise UsageError(
                    f"Row {line:,} of {name}, column {fields[at].name}, is longer than the {_CELL_LENGTH:,} characters "
                    f"that a cell holds. {_OTHER_FORMS}"
                )
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, line, len(fields) - 1)


def _write_cell(sheet: Any, line: int, at: int, value: object, form: Any) -> bool:
    """True if the value does not fit. What Excel cannot hold as a number or a date is written as text."""
    match value:
        case bool():
            return bool(sheet.write_boolean(line, at, value, form))
        case float() if math.isfinite(value):
            return bool(sheet.write_number(line, at, value, form))
        case int() if abs(value) < _EXACT:
            return bool(sheet.write_number(line, at, value, form))
        case date() if value.year >= _FIRST_YEAR:
            return bool(sheet.write_datetime(line, at, value, form))
    text = str(value)
    if len(text.encode("utf-16-le")) > 2 * _CELL_LENGTH:
        return True
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy this into the sheet as XML. In pieces, it is escaped.
        return bool(sheet.write_rich_string(line, at, text[0], text[1], text[2:], form))
    return bool(sheet.write_string(line, at, text, form))
