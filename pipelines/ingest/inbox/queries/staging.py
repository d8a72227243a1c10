"""A part of a file as Parquet, for DuckDB to read: split by the product's own readers, and without unused columns."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq

from pipelines.errors import InputError
from pipelines.ingest.formats import foreign
from pipelines.ingest.formats.blocks import Blocks
from pipelines.ingest.formats.body import Body
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.streams import Stream
from pipelines.ingest.inbox.queries.statement import Statement

ROW = "lgd row"
"""A column that gives the rows something to be counted by, where the query uses no other."""


@dataclass(frozen=True, slots=True)
class Staged:
    part: Part
    path: Path
    headings: list[str]
    """Of all the part's columns."""
    untyped: list[str]
    """The columns that were written, and whose file gives them no type."""


def stage(
    part: Part, given: Mapping[str, str | None], statement: Statement, path: Path, warn: Callable[[str], None]
) -> Staged:
    """`given` has columns that come from the file's path. They give way to the file's own."""
    is_typed = not part.header_lines
    headings, guess, batches = (_of_records if is_typed else _of_cells)(part, statement)
    if guess:
        warn(guess)
    keys = [heading.lower() for heading in headings]
    if twins := [one for one in headings if keys.count(one.lower()) > 1 and statement.uses(one)]:
        raise InputError.at(part.at(None, twins[0]), "two columns have this heading", "Remove or rename one of them.")
    given = {name: value for name, value in given.items() if name.lower() not in keys}
    constants = {name: pl.lit(value, pl.String) for name, value in given.items() if statement.uses(name)}
    with ExitStack() as stack:
        writer = None
        for rows in batches:
            table = rows.with_columns(**constants).to_arrow()
            writer = writer or stack.enter_context(pq.ParquetWriter(path, table.schema))
            writer.write_table(table)
    return Staged(part, path, [*headings, *given], [*filter(statement.uses, [] if is_typed else headings), *constants])


def _of_records(part: Part, statement: Statement) -> tuple[list[str], str | None, Iterator[pl.DataFrame]]:
    blocks = Blocks(part, 1)
    used = {at: heading for at, heading in enumerate(blocks.headings) if statement.uses(heading)}
    batches = (
        pl.DataFrame({ROW: block.lines} | {heading: block.column(at) for at, heading in used.items()})
        # Data frames mark a gap with NaN, which SQL would take to be above every number.
        .with_columns(pl.selectors.float().fill_nan(None))
        for block in blocks.read()
    )
    return blocks.headings, blocks.guess, batches


def _of_cells(part: Part, statement: Statement) -> tuple[list[str], str | None, Iterator[pl.DataFrame]]:
    body = Body(part, _header_line(part, statement), (), keep_others=True)
    used = {name: heading for name, heading in body.headings.items() if statement.uses(heading)}
    batches = (
        pl.DataFrame({ROW: section.lines} | {heading: section.columns[name].text() for name, heading in used.items()})
        for section in body.sections()
    )
    return list(body.headings.values()), body.guess, batches


def _header_line(part: Part, statement: Statement) -> int:
    """The first line with most of the names that the query uses. Titles, which are short, may stand above it."""
    kind = foreign.format_of(part.content.start) if isinstance(part.content, Stream) else None
    if kind or part.is_json or not part.heading_keys:
        fault = f"it is {kind or 'JSON'}, which a query cannot read" if kind or part.is_json else "it has no header"
        raise InputError.at(part.place, fault, "Export it as CSV or Parquet. Text without a header needs read_csv.")
    filled = {line: [cell.lower() for cell in part.cells_of(line) if cell] for line in part.heading_keys}
    widest = max(map(len, filled.values()))
    wide = [line for line, cells in filled.items() if 2 * len(cells) > widest]
    # With `*`, the query's names may be its own inventions, and equal a value in some row.
    return wide[0] if statement.takes_all else max(wide, key=lambda line: len(statement.names & set(filled[line])))
