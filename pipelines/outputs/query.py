"""Querying the published warehouse, and writing the answer as CSV or JSON."""

import csv
import io
import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from typing import Any, TextIO

import duckdb

from pipelines.errors import UsageError
from pipelines.project import Project
from warehouse import connections
from warehouse.errors import WarehouseError


@dataclass(frozen=True, slots=True)
class Answer:
    columns: Sequence[str]
    rows: Iterator[tuple[Any, ...]]


@contextmanager
def ask(project: Project, statement: str) -> Iterator[Answer]:
    with connections.reading(project.warehouse) as connection:
        try:
            if not connection.extract_statements(statement):
                raise UsageError("The query is empty. Run `lgd sql` without one to list the views.")
            result = connection.execute(statement)
            yield Answer([column[0] for column in result.description], rows_of(result))
        except duckdb.Error as error:
            raise WarehouseError(f"{error}\n`lgd sql` only reads. Without a query, it lists the views.") from None


def rows_of(result: duckdb.DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    while batch := result.fetchmany(10_000):
        yield from batch


def write_csv(answer: Answer, file: TextIO) -> None:
    if isinstance(file, io.TextIOWrapper):
        file.reconfigure(encoding="utf-8")  # whatever the locale, so that no name is lost
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(answer.columns)
    writer.writerows([as_text(value) for value in row] for row in answer.rows)


def write_json(answer: Answer, file: TextIO) -> None:
    if len(set(answer.columns)) < len(answer.columns):
        raise UsageError("Two columns have one name, and a JSON object would keep only one. Rename them with AS.")
    rows = (json.dumps(dict(zip(answer.columns, map(_plain, row), strict=True))) for row in answer.rows)
    file.write("[" + ",\n ".join(rows) + "]\n")


def as_text(value: object) -> str:
    if value is None:
        return ""
    plain = value if isinstance(value, float | Decimal) else _plain(value)
    return json.dumps(plain, ensure_ascii=False) if isinstance(plain, bool | list | dict) else str(plain)


def _plain(value: object) -> object:
    """In JSON's types. It has no NaN or infinity, so they become text."""
    match value:
        case None | bool() | int() | str():
            return value
        case float():
            return value if math.isfinite(value) else str(value)
        case Decimal():
            return float(value)
        case date() | time():
            return value.isoformat()
        case list() | tuple():
            return [_plain(item) for item in value]
        case dict():
            return {str(key): _plain(item) for key, item in value.items()}
    return str(value)
