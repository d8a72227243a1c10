"""What a query's SQL reads, found by DuckDB's parser before anything runs; and what a query may not do."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import duckdb

from pipelines.errors import InputError, Place
from pipelines.ingest.inbox.queries import engine

_CSV, _PARQUET = ("read_csv", "read_csv_auto"), ("read_parquet", "parquet_scan")
_PARQUET_OPTIONS = ("union_by_name", "hive_partitioning", "filename")
_GENERATORS = ("range", "generate_series", "unnest", "json_each", "json_tree")
_TABLES = ("BASE_TABLE", "TABLE_FUNCTION")
_CLOCK_WORDS = ("current_date", "current_time", "current_timestamp", "localtime", "localtimestamp")
_PASSING = re.compile(
    r"now|today|ago|(get_)?current_\w+|\w+_current|transaction_timestamp|pg_\w+_time|random|setseed|uuid(v\d)?"
    r"|gen_random_uuid|version"
)
_QUOTED = re.compile(rb"'(?:[^']|'')*'|\"(?:[^\"]|\"\")*\"")
_ONE_SELECT = "A query is one SELECT, and can write, attach, install and set nothing. A PIVOT lists its values with IN."


@dataclass(frozen=True, slots=True)
class Reference:
    """A place where the SQL reads files."""

    span: tuple[int, int]
    """In the bytes of its text."""
    line: int
    alias: str
    """The name that DuckDB would give the table."""
    paths: list[str]
    is_read_csv: bool
    options: Mapping[str, tuple[str, Any]]
    """Each one's SQL and its value."""


@dataclass(frozen=True, slots=True)
class Statement:
    text: str
    references: list[Reference]
    names: set[str]
    """Those that may be of columns, in lower case, as all of these are."""
    ids: set[str]
    """The columns that it takes as facility ids."""
    takes_all: bool
    """It may use columns that it does not name, as `*` does."""

    def uses(self, column: str) -> bool:
        return self.takes_all or column.lower() in self.names

    def reading(self, tables: Sequence[str]) -> str:
        """With one of `tables` in the place of each reference, and every line where it was."""
        data = self.text.encode()
        for (start, end), table in sorted(zip((one.span for one in self.references), tables, strict=True))[::-1]:
            data = data[:start] + f" {table} ".encode() + b"\n" * data.count(b"\n", start, end) + data[end:]
        return data.decode()


def parse(text: str, at: Callable[[int | None], Place]) -> Statement:
    with engine.locked() as connection:
        return _Parser(text, at, connection).statement()


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    waiting = [tree]
    while waiting:
        if isinstance(node := waiting.pop(), dict):
            yield node
            waiting += reversed(node.values())
        elif isinstance(node, list):
            waiting += reversed(node)


class _Parser:
    def __init__(self, text: str, at: Callable[[int | None], Place], connection: duckdb.DuckDBPyConnection) -> None:
        self._text, self._data, self._at, self._connection = text, text.encode(), at, connection

    def statement(self) -> Statement:
        tree = self._tree(self._text)
        if tree["error"] and tree["error_type"] == "parser":
            self._refuse({"query_location": int(tree.get("position", -1))}, tree["error_message"], "Correct the SQL.")
        if tree["error"] or len(tree["statements"]) != 1:
            self._refuse({}, "the file does not hold exactly one SELECT", _ONE_SELECT)
        nodes = list(_nodes(tree))
        for node in nodes:
            self._refuse_unfit(node)
        own = {entry["key"].lower() for node in nodes for entry in node.get("cte_map", {}).get("map", ())}
        tables = [node for node in nodes if node.get("type") in _TABLES]
        references = list(filter(None, (self._reference(node, own) for node in tables)))
        columns = [node for node in nodes if node.get("class") == "COLUMN_REF"]
        names = {name.lower() for node in columns for name in node["column_names"]}
        names |= {name.lower() for node in nodes for name in node.get("using_columns", ())}
        aliases = {node.get("alias", "").lower() for node in tables} | {one.alias.lower() for one in references}
        takes_all = any(
            node.get("class") in ("STAR", "POSITIONAL_REFERENCE")
            or node.get("type") == "PIVOT"
            or node.get("ref_type") == "NATURAL"
            or node.get("column_name_alias")
            for node in nodes
        ) or any(node["column_names"][-1].lower() in aliases for node in columns)
        ids = {node["column_names"][-1].lower() for node in columns if node.get("alias", "").lower() == "facility_id"}
        return Statement(self._text, references, names, {*ids, "facility_id"}, takes_all)

    def _tree(self, text: str) -> Any:
        asked = "SELECT json_serialize_sql(?, skip_null := true, skip_empty := true)"
        return json.loads(self._connection.execute(asked, [text]).fetchall()[0][0])

    def _line(self, node: dict[str, Any]) -> int | None:
        start = node.get("query_location", -1)
        return self._data.count(b"\n", 0, start) + 1 if 0 <= start <= len(self._data) else None

    def _refuse(self, node: dict[str, Any], fault: str, remedy: str) -> NoReturn:
        raise InputError.at(self._at(self._line(node)), fault, remedy)

    def _refuse_unfit(self, node: dict[str, Any]) -> None:
        kind, function = str(node.get("type")), node.get("function_name", "").lower()
        if kind.endswith("_QUERY_NODE") or kind == "SHOW_REF":
            self._refuse(node, "this is not a SELECT", _ONE_SELECT)
        word = ".".join(node["column_names"]).lower() if node.get("class") == "COLUMN_REF" else ""
        if (
            word in _CLOCK_WORDS
            or _PASSING.fullmatch(function)
            or (function, len(node.get("arguments", ()))) == ("age", 1)
        ):
            fault = f"{word or function} could give another result in each run, which could then not be reproduced"
            self._refuse(node, fault, "Write the date or the value itself. To choose some rows, use hash(facility_id).")
        if node.get("sample", {}).get("seed") == -1:
            self._refuse(node, "a sample without a seed differs in each run", "Add REPEATABLE (1).")

    def _reference(self, node: dict[str, Any], own_tables: set[str]) -> Reference | None:
        start, line = node["query_location"], self._line(node) or 1
        if node["type"] == "BASE_TABLE":
            name, quoted = node["table_name"], _QUOTED.match(self._data, min(start, len(self._data)))
            if len(node["qualified_name"]["path"]) == 1:
                if name.lower() in own_tables:
                    return None
                if quoted:
                    alias = name.rstrip("/").rpartition("/")[2].partition(".")[0] or "files"
                    return Reference(quoted.span(), line, alias, [name], False, {})
            remedy = "Put a file's name in single quotes. For a database, begin with `-- connection: NAME`."
            self._refuse(node, f"there is no table {'.'.join(node['qualified_name']['path'])}", remedy)
        function = node["function"].get("function_name", "").lower()
        if function in _GENERATORS:
            return None
        if function not in (*_CSV, *_PARQUET):
            remedy = "Name a file after FROM, as in 'loans.csv' or 'book.xlsx/Sheet1', or use read_csv."
            self._refuse(node, f"a query cannot use {function}", remedy)
        options = dict(self._argument(node, argument) for argument in node["function"].get("arguments", ()))
        _, paths = options.pop("", ("", None))
        paths = [paths] if isinstance(paths, str) else paths
        if not (paths and isinstance(paths, list) and all(isinstance(path, str) for path in paths)):
            self._refuse(node, f"{function} needs a path or a list of paths", "Write them in single quotes.")
        if function in _PARQUET and (
            odd := [n for n, (_, on) in options.items() if n not in _PARQUET_OPTIONS or on != 1]
        ):
            self._refuse(node, f"{function} cannot take this value of {odd[0]} here", "Leave it out.")
        return Reference((start, self._end_of_call(start)), line, function, paths, function in _CSV, options)

    def _argument(self, call: dict[str, Any], argument: dict[str, Any]) -> tuple[str, tuple[str, Any]]:
        name, expression = argument.get("name", ""), argument["expression"]
        if expression["type"] == "COMPARE_EQUAL" and expression["left"]["class"] == "COLUMN_REF":
            name, expression = expression["left"]["column_names"][-1], expression["right"]
        if any(node.get("class") == "SUBQUERY" for node in _nodes(expression)):
            self._refuse(call, f"{name or 'the path'} is not a constant", "Write the value itself.")
        # DuckDB takes a bare or double-quoted word in an option for text.
        for node in [node for node in _nodes(expression) if node.get("class") == "COLUMN_REF"]:
            literal = {"kind": "STRING", "text": ".".join(node.pop("column_names"))}
            node.update({"class": "CONSTANT", "type": "VALUE_CONSTANT", "literal": literal})
        select = self._tree("SELECT 1")
        select["statements"][0]["node"]["select_list"] = [expression | {"alias": ""}]
        try:
            [(sql,)] = self._connection.execute("SELECT json_deserialize_sql(?)", [json.dumps(select)]).fetchall()
            [(value,)] = self._connection.execute(sql).fetchall()
        except (duckdb.Error, ValueError):
            self._refuse(call, f"{name or 'the path'} is not a constant", "Write the value itself.")
        return name.lower(), (sql.removeprefix("SELECT "), value)

    def _end_of_call(self, start: int) -> int:
        depth = 0
        for position, _ in duckdb.tokenize(self._text):
            if position >= start and (step := {b"(": 1, b")": -1}.get(self._data[position : position + 1])):
                depth += step
                if not depth:
                    return position + 1
        raise AssertionError("the parser accepted a call that does not end")
