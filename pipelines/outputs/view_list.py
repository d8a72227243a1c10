"""What `lgd sql` shows without a query: the views that the warehouse has, by subject."""

import shutil
import textwrap
from itertools import groupby
from typing import NamedTuple

from pipelines.outputs import query, terminal
from pipelines.project import Project
from warehouse.catalogue.subjects import SUBJECTS

_VIEWS = "SELECT view_name, comment FROM duckdb_views() WHERE schema_name = 'marts' ORDER BY ALL"
_NARROWEST_SUMMARY = 20


class _Entry(NamedTuple):
    view: str
    comment: str | None
    subject: str
    summary: str | None


def print_views(project: Project, form: str) -> None:
    entries = _entries(project)
    if form != "table":
        terminal.print_as(form, query.Answer(_Entry._fields, iter(entries)))
        return
    width = shutil.get_terminal_size((120, 0)).columns
    column = max((len(entry.view) for entry in entries), default=0) + 4
    for subject, own in groupby(entries, lambda entry: entry.subject):
        print(subject)
        for entry in own:
            name, summary = terminal.printable(f"  {entry.view}"), terminal.printable(entry.summary or "")
            if summary and width - column >= _NARROWEST_SUMMARY:
                print(textwrap.fill(summary, width, initial_indent=name.ljust(column), subsequent_indent=" " * column))
            else:
                print(name, *textwrap.wrap(summary, width, initial_indent="    ", subsequent_indent="    "), sep="\n")
        print()
    print(textwrap.fill('`lgd sql "DESCRIBE marts.downturn_lgd"` lists the columns of a view.', width))


def _entries(project: Project) -> list[_Entry]:
    """A warehouse of another release may lack some views, or have others."""
    with query.ask(project, _VIEWS) as answer:
        comments = dict(answer.rows)
    known = [
        _Entry(f"marts.{name}", comments.pop(name), subject, summary)
        for subject, summaries in SUBJECTS.items()
        for name, summary in summaries.items()
        if name in comments
    ]
    return [*known, *(_Entry(f"marts.{name}", comment, "Other views", comment) for name, comment in comments.items())]
