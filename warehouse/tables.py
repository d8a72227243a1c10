"""How a table or view is declared. DDL, comments, checks, Dagster's metadata and the data dictionary derive from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from warehouse import sql_files

SqlType: TypeAlias = Literal["VARCHAR", "TINYINT", "INTEGER", "BIGINT", "DOUBLE", "BOOLEAN", "DATE", "TIMESTAMP"]


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    type: SqlType
    meaning: str
    unit: str | None = None
    required: bool = False
    allowed: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    published: bool = True
    """If not, it is null in the published warehouse."""

    @property
    def comment(self) -> str:
        unit = f" Unit: {self.unit}." if self.unit else ""
        allowed = f" One of: {', '.join(self.allowed)}." if self.allowed else ""
        return self.meaning + unit + allowed

    def optional(self, meaning: str | None = None) -> "Column":
        return replace(self, required=False, meaning=meaning or self.meaning)


@dataclass(frozen=True, slots=True)
class Relation:
    full_name: str
    description: str
    columns: tuple[Column, ...] = field(hash=False)

    def __str__(self) -> str:
        return self.full_name

    @property
    def schema(self) -> str:
        return self.full_name.partition(".")[0]

    @property
    def name(self) -> str:
        return self.full_name.partition(".")[2]

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    def comment_statements(self, kind: Literal["TABLE", "VIEW"]) -> list[str]:
        return [
            f"COMMENT ON {kind} {self} IS {literal(self.description)}",
            *(f'COMMENT ON COLUMN {self}."{column.name}" IS {literal(column.comment)}' for column in self.columns),
        ]


@dataclass(frozen=True, slots=True)
class Table(Relation):
    key: tuple[str, ...]
    checks: tuple[str, ...] = ()
    """Files in sql/checks/ that must return no rows. In them, {table} stands for this table."""
    in_pieces: bool = False
    """It grows with the bank, so it is built as Parquet files, of which the working database has only a view."""
    published: bool = True
    derived: bool = False
    """It holds no rows of its own, but is the query in sql/core/ that has its name."""

    def only(self, names: Sequence[str]) -> "Table":
        """With these columns, in its own order; with all, if none is named."""
        return replace(self, columns=tuple(one for one in self.columns if one.name in names)) if names else self

    def definition(self) -> str:
        if self.derived:
            columns = ", ".join(f'"{column.name}"::{column.type} AS "{column.name}"' for column in self.columns)
            return f"CREATE OR REPLACE VIEW {self} AS SELECT {columns} FROM (\n{sql_files.read('core', self.name)}\n)"
        each = (f'"{one.name}" {one.type}' for one in self.columns)
        return f"CREATE OR REPLACE TABLE {self} ({', '.join(each)})"

    def create_statements(self) -> list[str]:
        return [self.definition(), *self.comment_statements("VIEW" if self.derived else "TABLE")]


@dataclass(frozen=True, slots=True)
class View(Relation):
    """The declared columns of a query."""

    windowed: bool = False
    """The query takes first_day and last_day, as the macro NAME_between. The view gives it all of time."""
    large: Table | None = None
    """A table that grows with the bank, and in the order of whose key the view comes while that is quick to sort."""
    query: str | None = None
    """Without one, it is the file in sql/marts/ that has this view's name."""

    @classmethod
    def of(cls, table: Table, *, name: str | None = None, order: str | None = None) -> "View":
        """The table as it is, by default in the order of its key."""
        query = f"SELECT * FROM {table} ORDER BY {order or ', '.join(table.key)}"
        return cls(f"marts.{name or table.name}", table.description, table.columns, query=query)

    def create_statements(self, order: Sequence[str] = ()) -> list[str]:
        query = self.query or sql_files.read("marts", self.name)
        columns = ", ".join(map(quoted, self.column_names))
        body, macro = f"SELECT {columns} FROM (\n{query}\n)", f"{self}_between"
        body += f" ORDER BY {', '.join(order)}" if order else ""
        if not self.windowed:
            return [f"CREATE VIEW {self} AS {body}", *self.comment_statements("VIEW")]
        return [
            f"CREATE MACRO {macro}(first_day, last_day) AS TABLE {body}",
            f"CREATE VIEW {self} AS SELECT {columns} FROM {macro}(DATE '1900-01-01', DATE '2999-12-31')",
            *self.comment_statements("VIEW"),
        ]


def literal(text: object) -> str:
    """A SQL string, for the statements that take no parameters."""
    return "'" + str(text).replace("'", "''").replace("\0", "' || chr(0) || '") + "'"


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
