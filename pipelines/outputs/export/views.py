"""Which views can be exported, and what the warehouse says about their columns."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

from duckdb import DuckDBPyConnection

from pipelines.errors import UsageError
from warehouse.catalogue import audit, marts
from warehouse.tables import Column, Relation, literal

MAIN_VIEWS = (
    "downturn_lgd",
    "approved_downturn_lgd",
    "downturn_lgd_by_grade",
    "approved_downturn_lgd_by_grade",
    "downturn_lgd_by_method",
    "downturn_steps",
    "downturn_periods",
    "portfolio_downturn_lgd",
    "capital",
    "model_parameters",
    "annual_history",
    "validation",
    "warnings",
    "lineage",
)
_PUBLIC = (*marts.VIEWS, *audit.PUBLIC)


def find(connection: DuckDBPyConnection, names: Sequence[str]) -> list[Relation]:
    """Each view once, in the order given. Without names, the main ones, of which the last release lacked one."""
    if not names:
        held = connection.execute("SELECT view_name FROM duckdb_views() WHERE schema_name = 'marts'").fetchall()
        names = [name for name in MAIN_VIEWS if (name,) in held or name != "approved_downturn_lgd_by_grade"]
    return [_described(connection, relation) for relation in dict.fromkeys(map(_named, names))]


def _named(name: str) -> Relation:
    known = {key: relation for relation in _PUBLIC for key in (relation.name, str(relation))}
    wanted = name.strip().lower()
    if wanted in known:
        return known[wanted]
    nearest = get_close_matches(wanted.rpartition(".")[2], [relation.name for relation in _PUBLIC], n=1, cutoff=0.5)
    hint = f" Did you mean {known[nearest[0]]}?" if nearest else ""
    raise UsageError(f"There is no public view {name!r}.{hint} `lgd sql` without a query lists the views.")


def _described(connection: DuckDBPyConnection, relation: Relation) -> Relation:
    """The columns are the warehouse's own, which an earlier release may have published."""
    columns = connection.execute(f"DESCRIBE {relation}").fetchall()
    comments = dict(
        connection.execute(
            "SELECT column_name, comment FROM duckdb_columns() WHERE database_name = current_database() "
            f"AND schema_name = {literal(relation.schema)} AND table_name = {literal(relation.name)}"
        ).fetchall()
    )
    return replace(relation, columns=tuple(Column(name, kind, comments.get(name) or "") for name, kind, *_ in columns))
