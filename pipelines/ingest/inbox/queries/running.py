"""Running a query on archived files. Each place where it names files becomes a view of just those."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb

from pipelines.errors import InputError
from pipelines.ingest.formats import data_sets
from pipelines.ingest.formats.containers import parts_of
from pipelines.ingest.formats.parts import SYNTHETIC_MARK, Part
from pipelines.ingest.inbox.queries import column_types, engine, staging
from pipelines.ingest.inbox.queries.column_types import Spelling
from pipelines.ingest.inbox.queries.query import Match, Query, fits
from pipelines.ingest.inbox.queries.statement import Reference
from pipelines.ingest.sources import reader_of
from pipelines.settings import Inputs
from warehouse.files import link_or_copy
from warehouse.tables import literal, quoted

_FILENAME = "filename"
_OWN_TYPING = {"all_varchar", "columns", "auto_type_candidates"}
_LISTED_COLUMNS = 40


@dataclass(slots=True)
class Findings:
    """Its fields are plain, so that `asdict` and JSON keep it whole."""

    warnings: list[str] = field(default_factory=list)
    synthetic: list[str] = field(default_factory=list)
    """The files that bear the mark."""
    parts_read: list[str] = field(default_factory=list)
    tables_left: list[str] = field(default_factory=list)
    """Other sheets or members of its files, which a reader would have taken."""


def run(query: Query, files: Mapping[str, Path], inputs: Inputs, megabytes: int, target: Path) -> Findings:
    """`files` gives the archived bytes of each that it reads. Files with the same bytes have the same path."""
    with (
        engine.scratch(target.with_suffix(".work")) as folder,
        engine.locked(folder, list(files.values()), megabytes, inputs.time_zone) as connection,
    ):
        views = _Views(query, files, inputs, folder, connection)
        try:
            tables = [views.of(number, one) for number, one in enumerate(query.statement.references)]
            synthetic = bool(views.found.synthetic) or SYNTHETIC_MARK in query.text
            with engine.refusing(query.at, "Correct the query."):
                engine.write(connection, query.statement.reading(tables), query.name, target, synthetic=synthetic)
        except InputError as error:
            raise views.explained(error) from None
    return views.found


class _Views:
    def __init__(
        self,
        query: Query,
        files: Mapping[str, Path],
        inputs: Inputs,
        folder: Path,
        connection: duckdb.DuckDBPyConnection,
    ) -> None:
        self._query, self._statement, self._files, self._inputs = query, query.statement, files, inputs
        self._folder, self._connection = folder, connection
        self._names: dict[str, str] = {}
        """For each path that DuckDB opens, the file's name in the inbox."""
        self._headings: dict[str, list[str]] = {}
        self.found = Findings()

    def of(self, number: int, reference: Reference) -> str:
        """Makes the view, and returns its name."""
        folder, view = self._folder / str(number), f"files_{number}.{quoted(reference.alias)}"
        folder.mkdir()
        matches = self._distinct(self._query.matches(reference, self._files))
        with engine.refusing(lambda _: self._query.at(reference.line), "Correct the file, or how it is read."):
            select = (self._by_duckdb if reference.is_read_csv else self._by_own_readers)(reference, matches, folder)
            self._connection.execute(f"CREATE SCHEMA files_{number}; CREATE VIEW {view} AS {select}")
        return view

    def explained(self, error: InputError) -> InputError:
        """With the inbox's names for the files, and with what helps most often."""
        first, *rest = error.problems
        fault, remedy = first.fault, first.remedy
        for path, name in self._names.items():
            fault = fault.replace(path, name)
        if first.place.file_name != self._query.name:
            remedy += f" {self._query.name} reads this file."
        elif re.search("Referenced column|does not have a column", fault):
            fault = fault.partition("! Candidate bindings")[0]
            remedy += "".join(
                f" '{path}' has: {', '.join(own[:_LISTED_COLUMNS])}{', ...' * (len(own) > _LISTED_COLUMNS)}."
                for path, own in self._headings.items()
            )
            remedy = " ".join([remedy, *self.found.warnings])
        elif fault.startswith("Binder Error") and "VARCHAR" in fault:
            remedy += " A column is text unless every cell is a plain number or an ISO date: cast it, or use strptime."
        return InputError([type(first)(first.place, fault, remedy), *rest], error.total)

    def _distinct(self, matches: list[Match]) -> list[Match]:
        """The same bytes twice count once, unless their names say more."""
        if _FILENAME in self._statement.names:
            return matches
        kept, earlier = [], defaultdict[tuple[Path, str | None], list[str]](list)
        for match in matches:
            name, alike = match.file_name, earlier[self._files[match.file_name], match.inside]
            if first := next((one for one in alike if not data_sets.are_distinct(one, name)), None):
                self.found.warnings.append(
                    f"{self._query.name} reads {first}, and not {name}, which is a copy of it. Remove one of them."
                )
            else:
                alike.append(name)
                kept.append(match)
        return kept

    def _parts(self, reference: Reference, match: Match) -> list[Part]:
        name, place = match.file_name, self._query.at(reference.line)
        every = parts_of(self._files[name], name, self._inputs)
        inner = [part.place.part or "" for part in every]
        exact = [part for part, own in zip(every, inner, strict=True) if own == match.inside]
        chosen = exact or [
            part
            for part, own in zip(every, inner, strict=True)
            if not match.inside or (own and fits(own, match.inside))
        ]
        if not chosen or (not match.inside and len(every) > 1 and any(part.is_sheet for part in every)):
            fault = f"{name} has no sheet or member '{match.inside}'" if match.inside else f"{name} is not one table"
            paths = ", ".join(f"'{self._query.relative(part.path)}'" for part in every[:_LISTED_COLUMNS])
            raise InputError.at(place, fault, f"Name one of: {paths}." if every else "Export it again.")
        # A mark on a cover sheet is meant for the whole file.
        if any(part.synthetic for part in every):
            self.found.synthetic.append(name)
        read = {part.path for part in chosen}
        self.found.parts_read += sorted(read)
        self.found.tables_left += [part.path for part in every if part.path not in read and reader_of(part)]
        self.found.warnings += [
            (f"{part.place} is a hidden sheet, and is used. Delete it if it is out of date.")
            for part in chosen
            if part.hidden
        ]
        return chosen

    def _by_own_readers(self, reference: Reference, matches: list[Match], folder: Path) -> str:
        staged: list[staging.Staged] = []
        for part in (part for match in matches for part in self._parts(reference, match)):
            given = dict(part.folder_columns)
            if _FILENAME in {*self._statement.names, *reference.options}:
                given[_FILENAME] = self._query.relative(part.path)
            path = folder / f"{len(staged)}.parquet"
            staged.append(staging.stage(part, given, self._statement, path, self.found.warnings.append))
        self._headings[reference.paths[0]] = staged[0].headings
        if "union_by_name" not in reference.options:
            self._refuse_unlike(staged)
        paths = ", ".join(literal(one.path) for one in staged)
        table = f"read_parquet([{paths}], union_by_name = true, hive_partitioning = false)"
        untyped = {name.lower() for one in staged for name in one.untyped} - {_FILENAME}
        spelling = Spelling(
            self._inputs.empty_values,
            self._inputs.decimal_mark,
            point_is_usual=all(one.part.delimiter == "," for one in staged),
            point_is_stored=any(one.part.is_sheet for one in staged),
        )
        columns = [name for name in self._columns(table) if name != staging.ROW] or [staging.ROW]
        return self._select(table, columns, untyped, spelling, matches[0].file_name)

    def _refuse_unlike(self, staged: list[staging.Staged]) -> None:
        """The cells of a column that one file lacks would pass for empty ones."""
        used = {name.lower(): (name, one) for one in staged for name in one.headings if self._statement.uses(name)}
        for one in staged:
            if missing := sorted(used.keys() - {name.lower() for name in one.headings} - {SYNTHETIC_MARK}):
                name, other = used[missing[0]]
                fault = f"the column is missing, though {other.part.place} has it"
                raise InputError.at(one.part.at(None, name), fault, "Add it, or read the two apart, with UNION ALL.")

    def _by_duckdb(self, reference: Reference, matches: list[Match], folder: Path) -> str:
        links = {self._linked(reference, match, folder / str(at)): match.file_name for at, match in enumerate(matches)}
        self._names |= links
        values = {name: value for name, (_, value) in reference.options.items()}
        place, is_named = self._query.at(reference.line), not {"names", "column_names"}.isdisjoint(values)
        if is_named and "header" not in values:
            raise InputError.at(place, "the first row might be lost as a header", "Give header = true or false.")
        if values.get("ignore_errors") or values.get("store_rejects"):
            self.found.warnings.append(
                f"{place}: read_csv is told to leave out the rows that it cannot read. Remove that option to see them."
            )
        # Left to itself, DuckDB passes over rows that look like comments, and over first rows of another width.
        options = {"comment": "''", "hive_types_autocast": "false"}
        options |= {"skip": "0"} if is_named or values.get("header", True) in (False, "false") else {}
        options |= {} if _OWN_TYPING & values.keys() else {"all_varchar": "true"}
        options |= {name: sql for name, (sql, _) in reference.options.items()}
        listed = ", ".join(f"{quoted(name)} := {sql}" for name, sql in options.items())
        table = f"read_csv([{', '.join(map(literal, links))}], {listed})"
        every = self._columns(table)
        named = values.get(_FILENAME) or (_FILENAME in self._statement.names and _FILENAME not in every)
        origin = named if isinstance(named, str) else _FILENAME
        if named:
            cases = (f"WHEN {literal(link)} THEN {literal(self._query.relative(name))}" for link, name in links.items())
            others = f"COLUMNS(lambda name: name <> {literal(origin)})"
            table = f"(SELECT {others}, CASE {quoted(origin)} {' '.join(cases)} END AS {quoted(origin)} FROM {table})"
            every = self._columns(table)
        self._headings[reference.paths[0]] = every
        stated: Any = next((values[name] for name in ("types", "dtypes", "column_types") if name in values), {})
        stated = list(stated) if isinstance(stated, dict) else every[: len(stated)]
        typed = every if _OWN_TYPING & values.keys() else [*stated, origin]
        spelling = Spelling(
            self._inputs.empty_values,
            values.get("decimal_separator", self._inputs.decimal_mark),
            mark_is_stated="decimal_separator" in values,
            point_is_usual=values.get("delim", values.get("sep")) == ",",
            date_format=values.get("dateformat"),
            timestamp_format=values.get("timestampformat"),
        )
        columns = list(filter(self._statement.uses, every)) or every[:1]
        untyped = set(map(str.lower, every)) - set(map(str.lower, typed))
        return self._select(table, columns, untyped, spelling, matches[0].file_name)

    def _linked(self, reference: Reference, match: Match, folder: Path) -> str:
        """The archived file under its own name, from which DuckDB takes its compression and its partitions."""
        part, *_ = self._parts(reference, match)
        if part.place.part or not part.delimiter:
            fault = f"read_csv takes plain or gzipped text, and {match.file_name} is not"
            raise InputError.at(self._query.at(reference.line), fault, "Name the file after FROM, or unpack it.")
        link = folder / re.sub(r"[*?\[\\]", "_", match.file_name)
        link_or_copy(self._files[match.file_name], link)
        return str(link)

    def _columns(self, table: str) -> list[str]:
        return list(self._connection.sql(f"FROM {table}").columns)

    def _select(self, table: str, columns: list[str], untyped: set[str], spelling: Spelling, file_name: str) -> str:
        kinds = dict(row[:2] for row in self._connection.execute(f"DESCRIBE FROM {table}").fetchall())
        texts = [name for name in columns if name.lower() in untyped and kinds[name] == "VARCHAR"]
        values = column_types.typed(self._connection, table, texts, self._statement.ids, spelling, file_name)
        return f"SELECT {', '.join(f'{values.get(one, quoted(one))} AS {quoted(one)}' for one in columns)} FROM {table}"
