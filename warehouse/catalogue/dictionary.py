"""The data dictionary. `make docs` writes it to docs/data_dictionary.md."""

from collections.abc import Sequence

from warehouse.catalogue import BUILT_TABLES, audit, banks, marts
from warehouse.catalogue.subjects import SUBJECTS
from warehouse.tables import Relation

_PREFACE = """\
# Data dictionary

Generated from `warehouse/catalogue/` by `make docs`. The same text is on each table and column as a DuckDB comment.

Rates are fractions, amounts are whole currency units, and periods are dates. A value that cannot be computed is NULL,
and `note` says why.

The views come by subject, after the ten that most people need. Later releases add to them, and keep them.
"""


def render() -> str:
    views = {view.name: view for view in marts.VIEWS}
    internal = [table for table in (*BUILT_TABLES, *audit.TABLES) if table.published and table not in audit.PUBLIC]
    lines = [_PREFACE]
    for subject, summaries in SUBJECTS.items():
        lines.append(f"## {subject}\n\n| view | what it holds |\n|---|---|")
        lines += [f"| [`{name}`](#marts{name}) | {summary} |" for name, summary in summaries.items()]
        lines += ["", *_entries([views[name] for name in summaries])]
    lines += ["## Public tables\n\nLater releases add to these, and keep them.\n", *_entries(audit.PUBLIC)]
    lines += ["## Internal tables\n\nThese help to trace a number, and may change in any release.\n"]
    return "\n".join([*lines, *_entries(internal)])


def _entries(relations: Sequence[Relation]) -> list[str]:
    lines = []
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
