"""What `lgd check` prints of a table that nothing recognises: its columns, and a mapping to start from."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from pipelines.cli.check import named
from pipelines.errors import InputError, Problem
from pipelines.ingest import settings_file
from pipelines.ingest.formats.containers import is_hidden, parts_of
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.problems import quoted
from pipelines.ingest.mapping import drafts, matching
from pipelines.ingest.mapping.samples import MOST_ROWS, Sample, sample_of
from pipelines.ingest.sources import reader_of
from pipelines.outputs.terminal import print_table, printable
from pipelines.project import Project
from pipelines.settings import Inputs

_MOST_TABLES = 5
_MOST_COLUMNS = 120


def advise(project: Project, paths: Sequence[Path], problems: Sequence[Problem]) -> None:
    """For the files among `paths` that `problems` blame. Tables with the same headings are shown once."""
    seen: set[object] = set()
    # What keeps the settings or a file from being read is among the problems already.
    with suppress(InputError):
        inputs = settings_file.load(project.settings_file).inputs
        for part in _unread_parts(dict(named(paths, project.inbox)), problems, inputs):
            with suppress(InputError):
                sample = sample_of(part)
                if not sample or (headings := tuple(column.heading for column in sample.columns)) in seen:
                    continue
                if not (mapping := matching.nearest(sample)) and not sample.height:
                    continue
                if len(seen) == _MOST_TABLES:
                    print("Check the other files by themselves to see their columns.\n")
                    return
                seen.add(headings)
                _print_columns(sample)
                print(printable("\n".join(["", *_advice(sample, mapping, inputs), ""])))


def _unread_parts(files: Mapping[str, Path], problems: Sequence[Problem], inputs: Inputs) -> Iterator[Part]:
    for name in dict.fromkeys(problem.place.file_name for problem in problems):
        if (file := files.get(name)) and not is_hidden(name) and not name.endswith(".sql"):
            blamed = {problem.place.part for problem in problems if problem.place.file_name == name}
            with suppress(InputError, OSError):
                if file.stat().st_size <= inputs.max_file_megabytes * 1e6:
                    parts = parts_of(file, name, inputs)
                    yield from (part for part in parts if {None, part.place.part} & blamed and not reader_of(part))


def _print_columns(sample: Sample) -> None:
    rows = f"{'the first ' * (sample.height > 0.99 * MOST_ROWS)}{sample.height:,} row(s)"
    print(printable(f"{sample.part.place} has {len(sample.columns)} columns. In {rows} they hold:\n"))
    shown = [column for column in sample.columns if column.heading or column.values][:_MOST_COLUMNS]
    print_table(
        ("column", "type", "distinct", "values"),
        ((one.name, one.sort, f"{len(one.values):,}", ", ".join(map(quoted, one.values[:3]))) for one in shown),
        right=(2,),
    )
    if others := len(sample.columns) - len(shown):
        print(f"{others} more {'are not shown' if len(shown) == _MOST_COLUMNS else 'are empty'}.")


def _advice(sample: Sample, mapping: matching.Mapping | None, inputs: Inputs) -> Iterator[str]:
    if not mapping:
        yield "It is near none of your tables. templates/README.md gives their columns."
        return
    shape = f" ({mapping.shape.value})" if mapping.shape else ""
    yield f"It is nearest to the {mapping.layout.title} table{shape}. That is a guess, and nothing was applied."
    yield f"Check each guess below, and fill in any {drafts.GAP}."
    codes = drafts.codes_settings(sample, mapping, inputs)
    if reasons := drafts.needs_a_query(sample, mapping):
        stem = re.sub(r"\..*", "", PurePosixPath(sample.part.place.file_name).name)
        yield f"Settings cannot map it: {'; '.join(reasons)}."
        yield f"Save this query as {stem}.lgd.sql, beside the file in the inbox:"
        yield from ("", *drafts.query(sample, mapping))
        if codes:
            yield from ("", "Add this to the end of lgd.toml:", *codes)
    else:
        has_some = inputs.columns or inputs.kinds or inputs.statuses
        yield "Merge this with the mappings in lgd.toml:" if has_some else "Add this to the end of lgd.toml:"
        yield from ("", *drafts.columns_setting(mapping), *codes)
