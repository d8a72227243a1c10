"""What the command line shows: tables, a refresh's progress, and its result."""

import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from rich.cells import cell_len

from pipelines.outputs import query
from pipelines.project import Project


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], right: Sequence[int] = ()) -> None:
    """One line per row at any width: a number that was cut short or wrapped would be misread."""
    cells = [[printable(cell).replace("\n", "\\n") for cell in row] for row in (headings, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        padding = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = (padding[at] + cell if at in right else cell + padding[at] for at, cell in enumerate(row))
        print("  ".join(padded).rstrip())


def print_section(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> bool:
    """Prints nothing if there are no rows. Returns whether there were."""
    if rows := list(rows):
        print(f"\n{title}")
        print_table(headings, rows)
    return bool(rows)


def per_cent(value: float | None) -> str:
    return "NULL" if value is None else f"{value:.2%}"


def print_answer(answer: query.Answer) -> None:
    def shown(value: object) -> str:
        if isinstance(value, float):
            return f"{value:,.2f}" if 1000 <= abs(value) < 1e15 else f"{value:.6g}"
        return "NULL" if value is None else query.as_text(value)

    rows = list(answer.rows)
    numeric = [at for at in range(len(answer.columns)) if any(type(row[at]) in (int, float, Decimal) for row in rows)]
    print_table(answer.columns, ([shown(value) for value in row] for row in rows), numeric)


def print_as(form: str, answer: query.Answer) -> None:
    if form == "table":
        print_answer(answer)
    else:
        (query.write_csv if form == "csv" else query.write_json)(answer, sys.stdout)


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


def print_result(project: Project, *, unchanged: bool = False) -> None:
    """The published run's downturn LGDs, with their warnings as numbered notes."""

    def records(statement: str) -> list[dict[str, Any]]:
        with query.ask(project, statement) as answer:
            return [dict(zip(answer.columns, row, strict=True)) for row in answer.rows]

    segments, warnings = records("FROM marts.downturn_lgd"), records("FROM marts.warnings")
    [run] = records("FROM audit.runs ORDER BY run_number DESC NULLS LAST LIMIT 1")
    files = records("FROM marts.inbox_files")
    numbers = {message: number for number, message in enumerate(dict.fromkeys(w["message"] for w in warnings), 1)}

    def row(segment: dict[str, Any]) -> list[str]:
        key = (segment["portfolio"], segment["product"])
        own = sorted(numbers[w["message"]] for w in warnings if (w["portfolio"], w["product"]) == key)
        labels = [segment["long_run_source"]] if segment["long_run_source"] != "history" else []
        if segment["synthetic"] and "synthetic" not in segment["portfolio"]:
            labels.append("synthetic")
        rule = segment["binding_rule"] or "NULL"
        overridden = not segment["method"] or _OVERRIDDEN in (segment["note"] or "")
        method = f"{'override' if overridden else segment['method']} (floored)" if rule.endswith("_floor") else rule
        return [
            *key,
            ", ".join([segment["lgd_basis"], *labels]),
            *("NULL" if segment[name] is None else f"{segment[name]:.1%}" for name in _RATES),
            method,
            ", ".join(map(str, own)),
        ]

    if segments:
        headings = ["portfolio", "product", "basis", "long-run LGD", "downturn LGD", "uplift", "method", "warnings"]
        print_table(headings, map(row, segments), right=(3, 4, 5))
    else:
        print("There is no segment yet. Add defaults with cash flows, an annual history or public files to the inbox.")
    if any(segment["synthetic"] for segment in segments):
        print("\nRows that say synthetic rest on simulated data, and describe no real lender or market.")
    if numbers:
        print("\nWarnings")
    width = max(shutil.get_terminal_size((120, 0)).columns, 60)
    for message, number in numbers.items():
        wrapper = textwrap.TextWrapper(width, f"{number:3}. ", " " * 5, break_long_words=False, break_on_hyphens=False)
        print(wrapper.fill(printable(message)))
    read, as_of = sum(file["status"] == "read" for file in files), f" as of {run['as_of']}" if run["as_of"] else ""
    what = f"run {run['run_id']}{as_of} from {read} of {len(files)} file(s)"
    if unchanged:
        print(f"\nNothing has changed since {what}, so {project.warehouse} is left as it is.")
        print("`lgd refresh --force` runs and publishes anyway.")
    else:
        print(f"\nPublished {what} to {project.warehouse}")


_OVERRIDDEN = "overridden: "
_RATES = ("long_run_lgd", "downturn_lgd", "uplift")
