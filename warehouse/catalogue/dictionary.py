"""The data dictionary. `make docs` writes it to docs/data_dictionary.md."""

from collections.abc import Sequence

from warehouse.catalogue import BUILT_TABLES, audit, banks, marts
from warehouse.tables import Relation

_PREFACE = """\
# Data dictionary

Generated from `warehouse/catalogue/` by `make docs`. The same text is on each table and column as a DuckDB comment.

Rates are fractions, amounts are whole currency units, and periods are dates. A value that cannot be computed is NULL,
and `note` says why.
"""


def render() -> str:
    public = audit.PUBLIC
    internal = [table for table in (*BUILT_TABLES, *audit.TABLES) if table.published and table not in public]
    return "\n".join(
        [
            _PREFACE,
            *_section(
                "Public views and tables", "Later releases add to these, and keep them.", [*marts.VIEWS, *public]
            ),
            *_section("Internal tables", "These help to trace a number, and may change in any release.", internal),
        ]
    )


def _section(title: str, promise: str, relations: Sequence[Relation]) -> list[str]:
    lines = [f"## {title}\n\n{promise}\n"]
    for relation in relations:
        lines.append(f"### {relation}\n\n{relation.description}\n\n| column | type | meaning |\n|---|---|---|")
        items = [column for column in relation.columns if column.meaning == banks.ITEM]
        lines += [f"| `{one.name}` | {one.type} | {one.comment} |" for one in relation.columns if one not in items]
        if items:
            lines.append(f"| `{items[0].name}` and {len(items) - 1} more | DOUBLE | {items[0].comment} |")
        lines.append("")
    return lines


if __name__ == "__main__":
    print(render(), end="")
