"""Showing how far a run has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import TypeAlias

_Report: TypeAlias = Callable[[str], None]

# By the step that has just ended.
_MILESTONES = {
    "raw.files": "Reading the inputs",
    "core.series": "Measuring LGD",
    "core.segments": "Estimating and validating the downturn LGD",
    "core.column_lineage": "Finishing",
}


@contextmanager
def progress(total: Callable[[], int], *, verbose: bool = False) -> Iterator[tuple[_Report, _Report]]:
    """On standard error: one bar on a terminal, and a few lines in a log, or with `verbose` a line for everything.

    Gives ways to report a step, and news within one. `total` counts the steps, and is not called before the first ends.
    """
    if verbose:
        done = count(1)
        yield (lambda what: _log(f"[{next(done):2}/{total()}] {what}")), _log
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

        columns = (BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}", markup=False))
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("starting", total=None)
            yield (
                (lambda what: bar.update(task, advance=1, total=total(), description=what)),
                lambda what: bar.update(task, description=what),
            )
    else:
        said = {None, ""}

        def once(line: str | None) -> None:
            if line not in said:
                said.add(line)
                _log(f"{line}...")

        yield (lambda what: once(_MILESTONES.get(what.partition(":")[0]))), lambda what: once("Downloading")


def _log(line: str) -> None:
    print(line + "\n", end="", file=sys.stderr, flush=True)
