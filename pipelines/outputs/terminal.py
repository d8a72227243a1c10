"""Tables and text for a terminal."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TextIO

from rich.cells import cell_len

from pipelines.errors import some
from pipelines.outputs import query
from warehouse.catalogue.fields import pair_of

SIMULATED = "Rows that say synthetic rest on simulated data, and describe no real lender or market."


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def wrapped(text: str, start: str) -> str:
    """An item of a list, to the terminal's width."""
    width = max(shutil.get_terminal_size((120, 0)).columns, 60)
    wrapper = textwrap.TextWrapper(width, start, " " * len(start), break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(printable(text))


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


def print_warnings(title: str, warnings: Iterable[Mapping[str, Any]], file: TextIO | None = None) -> None:
    """Each message once, after the segments that it concerns."""
    concerned: dict[str, list[str]] = {}
    for one in warnings:
        concerned.setdefault(one["message"], []).extend([" / ".join(pair_of(one))] if one.get("product") else [])
    if concerned:
        print(f"\n{title}", file=file)
    for number, (message, names) in enumerate(concerned.items(), 1):
        print(wrapped(f"{some(names)}: {message}" if names else message, f"{number:3}. "), file=file)


def per_cent(value: float | None) -> str:
    return "NULL" if value is None else f"{value:.2%}"


def signed(change: float, unit: str) -> str:
    """A small change keeps a digit, so that it is not read as none."""
    return f"{change:{'+.2f' if abs(change) >= 0.01 else '+.1g'}}{unit}"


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


def basis_of(segment: Mapping[str, Any]) -> str:
    """What a final value rests on, with whatever its names do not say already."""
    labels = [segment["long_run_source"]] if segment["long_run_source"] != "history" else []
    if segment["synthetic"] and "synthetic" not in segment["portfolio"]:
        labels.append("synthetic")
    return ", ".join([segment["lgd_basis"], *labels])


def interval(row: Mapping[str, Any], prefix: str = "") -> str | None:
    lower, upper = row[f"{prefix}lower"], row[f"{prefix}upper"]
    return None if lower is None else f"{lower:.1%} to {upper:.1%}"
