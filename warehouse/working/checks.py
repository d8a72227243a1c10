"""Blocking checks. A table that fails one is never published."""

import json
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from warehouse import sql_files
from warehouse.catalogue.fields import ORIGIN_KEY
from warehouse.tables import Table, literal, quoted
from warehouse.working.column_rules import all_hold, rules_of
from warehouse.working.piece_files import KEY_BITS
from warehouse.working.pieces import Derived, Pieces

_SHOWN = 5
# Each takes 16 bytes while they are sorted. More are left to DuckDB, which can spill to disk.
_MOST_HASHES = 20_000_000
SAMPLE_ROWS = 250_000


@dataclass(frozen=True, slots=True)
class Check:
    name: str
    description: str
    query: str
    """Returns the offending rows."""

    def failure(self, connection: DuckDBPyConnection) -> str | None:
        """What is wrong, with the first offenders; None if the check passes."""
        result = connection.execute(f"SELECT count(*) OVER (), * FROM (\n{self.query}\n) ORDER BY ALL LIMIT {_SHOWN}")
        names = [column[0] for column in result.description[1:]]
        if not (rows := result.fetchall()):
            return None
        shown = (", ".join(f"{name}={value}" for name, value in zip(names, row[1:], strict=True)) for row in rows)
        return f"{self.description} {rows[0][0]} row(s) break this: {'; '.join(shown)}"


def checks_of(table: Table, rows: int = 0, *, fits: bool = False, is_unique: bool = False) -> list[Check]:
    """A derived table rests on checked ones. With very many `rows`, its own rules are checked on a sample."""
    sample = f"facility_key < {(SAMPLE_ROWS << KEY_BITS) // rows}" if table.derived and rows > SAMPLE_ROWS else "true"
    key = ", ".join(f'"{name}"' for name in table.key)
    rules = (rule for column in table.columns for rule in rules_of(column))
    cases = " ".join(f"WHEN {rule.broken} THEN {literal(rule.fault)}" for rule in rules)
    queries = {
        name: sql_files.read("checks", name).replace("{table}", str(table)).replace("{sample}", sample)
        for name in table.checks
    }
    return [
        Check(
            "declared_rules",
            "The key is unique, required values are present, and values are finite, allowed and in range.",
            f"SELECT * FROM (SELECT {key}, CASE {cases} END AS broken FROM {table} WHERE {sample} AND {not fits}) "
            f"WHERE broken IS NOT NULL UNION ALL SELECT {key}, 'the key is repeated' "
            f"FROM ({_may_repeat(table, sample)}) WHERE {not is_unique} GROUP BY {key} HAVING count(*) > 1",
        ),
        *(Check(name, sql_files.purpose(query), query) for name, query in queries.items()),
    ]


def failures(
    connection: DuckDBPyConnection, table: Table, rows: pl.DataFrame | Pieces | Derived
) -> dict[str, str | None]:
    """By check. What was seen in memory to meet its declaration is not read again for that."""
    fits = is_unique = False
    if isinstance(rows, Pieces):
        fits, is_unique = all(piece.fits for piece in rows), set(ORIGIN_KEY) <= set(table.key) and _lie_apart(rows)
        is_unique = is_unique or (rows.height <= _MOST_HASHES and _hashes_differ(connection, table))
    elif isinstance(rows, pl.DataFrame):
        fits, is_unique = all_hold(table, rows), not rows.select(table.key).is_duplicated().any()
    declared, *others = checks_of(table, rows.height, fits=fits, is_unique=is_unique)
    found = {declared.name: None if fits and is_unique else declared.failure(connection)}
    return found | {one.name: one.failure(connection) for one in others}


def _lie_apart(pieces: Pieces) -> bool:
    """No line of a file is in two rows."""
    spans: dict[object, list[Any]] = defaultdict(list)
    for piece in (piece for piece in pieces if piece.rows):
        constants = json.loads(piece.constants)
        if not constants.keys() >= {"file_name", "part"}:
            return False
        spans[constants["file_name"], constants["part"]].append(json.loads(piece.lines))
    return all(all(own) and all(one[1] < later[0] for one, later in pairwise(sorted(own))) for own in spans.values())


def _hashes_differ(connection: DuckDBPyConnection, table: Table) -> bool:
    """Of the keys. Sorting them in memory takes a third of the time that grouping them does."""
    hashes = np.sort(connection.execute(f"SELECT {_hashed_key(table)} AS h FROM {table}").fetchnumpy()["h"])
    return not (hashes[1:] == hashes[:-1]).any()


def _hashed_key(table: Table) -> str:
    return f"hash({', '.join(map(quoted, table.key))})"


def _may_repeat(table: Table, sample: str) -> str:
    """The rows whose key may occur twice. Grouping a large table by a hash takes a small part of the time."""
    if not table.in_pieces:
        return f"FROM {table} WHERE {sample}"
    key = _hashed_key(table)
    return f"FROM {table} SEMI JOIN (SELECT {key} AS h FROM {table} GROUP BY h HAVING count(*) > 1) ON h = {key}"
