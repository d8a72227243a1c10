"""Reads a file with pyreadstat, as a program of its own: a damaged file can crash that C library.

The file is the standard input. The standard output takes one pickled `Message` for each batch, and the last line of
the standard error says why a file is refused. It imports nothing of this project, so that it starts quickly.
"""

import io
import mmap
import pickle
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import accumulate
from typing import Any, TypeAlias, TypedDict

import numpy as np

_RECORD = 80
_LIBRARY_HEADER = 3 * _RECORD
_HEADER = rb"HEADER RECORD\*{7}(?:%b) *HEADER RECORD!{7}"
_MOST_BYTES = 1 << 26
# Each byte becomes the character of its number, and is decoded when the whole table has been seen.
_AS_BYTES = "ISO-8859-1"
_SAS_ENCODING_AT = 70


class Variable(TypedDict):
    name: str
    type: str
    """ReadStat's: string, int8, int16, int32, float or double."""
    size: int
    format: str
    labels: dict[float, str] | None
    """Empty if it names a set of labels that the file lacks."""


class Message(TypedDict):
    member: int
    name: str
    height: int
    """Of the whole table."""
    is_decoded: bool
    variables: list[Variable]
    values: list[Any]
    """For each variable, a list of texts or an array of doubles."""
    special_gaps: dict[str, int]


_Read: TypeAlias = Callable[..., tuple[dict[str, list[Any]], Any]]
_Table: TypeAlias = tuple[Any, int, _Read]
"""The library's description, the number of rows, and a way to read some."""


def _whole_file(data: mmap.mmap, read: _Read) -> Iterator[_Table]:
    def rows(**options: Any) -> Any:
        data.seek(0)
        return read(data, user_missing=True, **options)

    if data[:1] == b"<" and b"</stata_dta>" not in data[-_RECORD:]:
        raise ValueError("its end is missing")
    described = rows(metadataonly=True)[1]
    yield described, described.number_rows, rows


def _transport_members(data: mmap.mmap, read: _Read) -> Iterator[_Table]:
    """The library would take a second member for rows of the first, and a file that was cut off for a short one."""
    starts = [found.start() for found in re.finditer(_HEADER % b"MEMBER|MEMBV8", data) if not found.start() % _RECORD]
    if len(data) % _RECORD or starts[:1] != [_LIBRARY_HEADER]:
        raise ValueError(f"it is not made of whole records of {_RECORD} bytes")
    for start, end in zip(starts, [*starts[1:], len(data)], strict=True):
        if not (found := re.compile(_HEADER % b"OBS|OBSV8").search(data, start, end)):
            raise ValueError("its end is missing")
        top = found.start() + _RECORD
        header = data[:_LIBRARY_HEADER] + data[start:top]
        described = read(io.BytesIO(header), metadataonly=True)[1]
        width = sum(described.variable_storage_width.values())
        stated = int(data[found.end() : found.end() + 15].strip() or 0) if b"V8" in found[0] else 0
        # Blanks fill the last record.
        used = end - _RECORD + len(data[end - _RECORD : end].rstrip(b" ")) - top if end > top else 0
        height = stated or -(-used // width)
        if not used <= height * width <= end - top:
            raise ValueError("its rows do not end where the table does")
        yield described, height, partial(_transport_rows, read, data, header, top, width)


def _transport_rows(
    read: _Read, data: mmap.mmap, header: bytes, top: int, width: int, *, row_offset: int, row_limit: int
) -> Any:
    first = top + row_offset * width
    # The library takes blank rows at the end for filling. It stops before the row of zeros that follows them here.
    rows = data[first : first + row_limit * width] + bytes(width)
    columns, described = read(io.BytesIO(header + rows), row_limit=row_limit)
    # Of this format alone, it does not give the letter of a special missing value, which is the cell's first byte.
    offsets = accumulate(described.variable_storage_width.values(), initial=0)
    for column, offset in zip(columns.values(), offsets, strict=False):
        if None in column:
            cells = zip(column, rows[offset::width], strict=False)
            column[:] = [chr(mark) if value is None and mark != ord(".") else value for value, mark in cells]
    return columns, described


def _variables(described: Any) -> list[Variable]:
    return [
        Variable(
            name=name,
            type=described.readstat_variable_types[name],
            size=described.variable_storage_width[name],
            format=(shown := described.original_variable_types[name] or ""),
            # SAS keeps its labels in another file, and the library gives the format as their name.
            labels=described.variable_value_labels.get(name, {})
            if shown.startswith("%") and name in described.variable_to_label
            else None,
        )
        for name in described.column_names
    ]


def _messages(data: mmap.mmap, kind: str, wanted: int | None, cells: int, least_rows: int) -> Iterator[Message]:
    """All batches of the `wanted` member, or else the first batch of each."""
    import pyreadstat

    is_decoded = data[_SAS_ENCODING_AT] != 0 if kind == "sas7bdat" else bool(re.match(rb".{0,40}>1(18|19|2\d)<", data))
    read = partial(
        getattr(pyreadstat, f"read_{kind}"),
        output_format="dict",
        disable_datetime_conversion=True,
        encoding=None if is_decoded else _AS_BYTES,
    )
    tables = _transport_members(data, read) if kind == "xport" else _whole_file(data, read)
    for member, (described, height, rows) in enumerate(tables):
        if wanted not in (None, member):
            continue
        if not (variables := _variables(described)) or height is None:
            raise ValueError("it describes no table")
        width = max(1, sum(variable["size"] for variable in variables))
        step = max(least_rows, min(cells // len(variables), _MOST_BYTES // width))
        for first in range(0, 1 if wanted is None else height or 1, step):
            count = min(step, height - first)
            columns = rows(row_offset=first, row_limit=count)[0] if count else {one["name"]: [] for one in variables}
            if [len(column) for column in columns.values()] != [count] * len(variables):
                raise ValueError("it has fewer rows than it states")
            values, gaps = [], {}
            for variable, column in zip(variables, columns.values(), strict=True):
                if variable["type"] != "string" and str in set(map(type, column)):
                    gaps[variable["name"]] = sum(isinstance(value, str) for value in column)
                    column = [None if isinstance(value, str) else value for value in column]
                values.append(column if variable["type"] == "string" else np.array(column, np.float64))
            yield Message(
                member=member,
                name=described.table_name or str(member + 1),
                height=height,
                is_decoded=is_decoded,
                variables=variables,
                values=values,
                special_gaps=gaps,
            )


def _main(kind: str, wanted: str, cells: str, least_rows: str) -> None:
    # The library only warns of two columns with one name.
    warnings.simplefilter("error", UserWarning)
    data = mmap.mmap(sys.stdin.fileno(), 0, access=mmap.ACCESS_READ)
    for message in _messages(data, kind, int(wanted) if wanted else None, int(cells), int(least_rows)):
        pickle.dump(message, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    _main(*sys.argv[1:])
