"""Types for columns of text. All of a column decides, and it stays text unless a type keeps what every cell says.

DuckDB's own guess looks at a sample, and takes 08/01/2007 for a day in January.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import duckdb

from pipelines.errors import InputError, Place
from pipelines.ingest.formats.cells import EMPTY
from warehouse.tables import literal, quoted

_DAY = r"\d{4}-\d\d-\d\d"
# A cell has the first form that fits it. A leading zero, or more digits than the type holds, is the sign of an id.
_FORMS = {
    "whole": r"0|-?[1-9]\d{0,14}",
    "long": r"-?[1-9]\d{15,17}",
    "point or thousands": r"[-+]?[1-9]\d{0,2}\.\d{3}",
    "comma or thousands": r"[-+]?[1-9]\d{0,2},\d{3}",
    ".": r"[-+]?((0|[1-9]\d{0,14})?\.\d+([eE][-+]?\d\d?)?|\d[eE][-+]\d\d?|[1-9]\d{0,2}(,\d{3}){1,4}(\.\d+)?)",
    ",": r"[-+]?((0|[1-9]\d{0,14})?,\d+|[1-9]\d{0,2}(\.\d{3}){1,4}(,\d+)?)",
    "day": rf"{_DAY}([ T]00:00(:00(\.0+)?)?)?",
    "moment": rf"{_DAY}[ T]\d\d:\d\d(:\d\d(\.\d+)?)?",
}
_DOUBTFUL = {"point or thousands", "comma or thousands"}
_ALL_FORMS = ["gap", "stated day", "stated moment", *_FORMS, "text"]


@dataclass(frozen=True, slots=True)
class Spelling:
    """What is known of how some files write their values."""

    gaps: Sequence[str]
    mark: str | None
    """The decimal mark, where the numbers do not show it."""
    mark_is_stated: bool = False
    """For these very files, and not by the project's settings."""
    point_is_usual: bool = False
    """Commas separate the cells."""
    point_is_stored: bool = False
    """A workbook gives its numbers with a decimal point, whatever it shows."""
    date_format: str | None = None
    timestamp_format: str | None = None


def typed(
    connection: duckdb.DuckDBPyConnection,
    table: str,
    columns: Sequence[str],
    ids: Collection[str],
    spelling: Spelling,
    file_name: str,
) -> dict[str, str]:
    """For each of these columns of text, the SQL that gives its values. `ids`, in lower case, are never fractions."""
    if not columns:
        return {}
    asked = ", ".join(f"bit_or({_form(quoted(name), spelling)})" for name in columns)
    [bits] = connection.execute(f"SELECT {asked} FROM {table}").fetchall()
    forms = {
        name: {form for at, form in enumerate(_ALL_FORMS) if (found or 0) >> at & 1}
        for name, found in zip(columns, bits, strict=True)
    }
    is_text = {name: name.lower() in ids and not own <= {"whole", "long"} for name, own in forms.items()}
    shown = [_mark_of(own) for name, own in forms.items() if not (is_text[name] or spelling.mark_is_stated)]
    marks = set(filter(None, [*shown, spelling.mark]))
    return {
        name: quoted(name) if is_text[name] else _values(Place(file_name, column=name), own, marks, spelling)
        for name, own in forms.items()
    }


def _cell(column: str) -> str:
    return f"nullif(trim({column}), '')"


def _is_gap(cell: str, spelling: Spelling) -> str:
    return f"lower({cell}) IN ({', '.join(literal(word.lower()) for word in (*EMPTY, *spelling.gaps))})"


def _form(column: str, spelling: Spelling) -> str:
    cell = _cell(column)
    stated = {"stated day": spelling.date_format, "stated moment": spelling.timestamp_format}
    tests = {"gap": _is_gap(cell, spelling)}
    tests |= {name: f"try_strptime({cell}, {literal(form)}) IS NOT NULL" for name, form in stated.items() if form}
    tests |= {name: f"regexp_full_match({cell}, {literal(pattern)})" for name, pattern in _FORMS.items()}
    for name in ("day", "moment"):
        tests[name] += f" AND try_cast({cell} AS TIMESTAMP) IS NOT NULL"
    cases = " ".join(f"WHEN {test} THEN {1 << _ALL_FORMS.index(name)}" for name, test in tests.items())
    return f"CASE WHEN {cell} IS NULL THEN 0 {cases} ELSE {1 << _ALL_FORMS.index('text')} END"


def _mark_of(forms: set[str]) -> str | None:
    """The one that a column of numbers proves."""
    rest = forms - {"gap", "whole", *_DOUBTFUL}
    return rest.pop() if rest in ({"."}, {","}) else None


def _values(place: Place, forms: set[str], marks: set[str], spelling: Spelling) -> str:
    """`marks` are those that the other columns and the settings speak for."""
    column = quoted(str(place.column))
    if not forms:
        return "NULL"
    cell, own = _cell(column), forms - {"gap"}
    if "gap" in forms:
        cell = f"CASE WHEN NOT {_is_gap(cell, spelling)} THEN {cell} END"
    if not own:
        return column
    if own <= {"whole", "long"}:
        return f"({cell})::BIGINT"
    if own <= {"day", "moment"}:
        return f"({cell})::TIMESTAMP" + "::DATE" * (own == {"day"})
    if own == {"stated day"}:
        return f"strptime({cell}, {literal(str(spelling.date_format))})::DATE"
    if own == {"stated moment"}:
        return f"strptime({cell}, {literal(str(spelling.timestamp_format))})"
    if not (_mark_of(own) or own <= {"whole", *_DOUBTFUL}):
        return column
    has_point = "point or thousands" in own
    if has_point and spelling.point_is_stored:
        marks = {".", _mark_of(own) or "."}
    elif shown := _mark_of(own):
        marks = {shown}
    elif has_point and spelling.point_is_usual and not spelling.mark:
        marks = {*marks, "."}
    if len(marks) != 1:
        fault = "its numbers, such as 1.234 or 1,234, may have a decimal mark or a thousands separator"
        remedy = 'Set [inputs] decimal_mark = "." or ",", or read the file with read_csv and its decimal_separator.'
        raise InputError.at(place, fault, remedy)
    plain = f"replace({cell}, ',', '')" if marks == {"."} else f"replace(replace({cell}, '.', ''), ',', '.')"
    return f"{plain}::DOUBLE"
