"""The graph, and what its steps report, as plain data. It imports little, since Dagster's process waits for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from warehouse.tables import Relation

Key: TypeAlias = tuple[str, ...]

INBOX: Key = ("inbox",)
WAREHOUSE: Key = ("warehouse",)


@dataclass(frozen=True, slots=True)
class Node:
    key: Key
    description: str
    group: str
    deps: Sequence[Key] = ()
    kinds: Sequence[str] = ()
    checks: Sequence[tuple[str, str, bool]] = ()
    """The name and description of each, and whether it blocks."""
    relation: Relation | None = None
    sources: Mapping[str, Sequence[tuple[str, str]]] = field(default_factory=dict)
    """For each column, the tables and columns that it comes from."""
    code_version: str | None = None


Outline: TypeAlias = Mapping[str, Sequence[Node]]
"""What each step makes, in the order of the steps."""


@dataclass(frozen=True, slots=True)
class Made:
    key: Key
    version: str | None
    figures: Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Checked:
    key: Key
    name: str
    finding: str | None
    blocking: bool


Event: TypeAlias = Made | Checked | str
"""A text is a warning."""
