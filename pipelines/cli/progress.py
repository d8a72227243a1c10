"""Showing how far a run has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(steps: int) -> Iterator[tuple[Callable[[str], None], Callable[[str], None]]]:
    """On standard error: a bar on a terminal, and lines in a log. Gives ways to report a step, and news within one."""
    if not sys.stderr.isatty():
        done = iter(range(1, steps + 1))

        def log(line: str) -> None:
            print(line + "\n", end="", file=sys.stderr, flush=True)

        yield (lambda what: log(f"[{next(done):2}/{steps}] {what}")), log
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    columns = (BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=steps)
        yield (
            (lambda what: bar.update(task, advance=1, description=what)),
            lambda what: bar.update(task, description=what),
        )
