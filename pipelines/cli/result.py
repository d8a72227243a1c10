"""What a refresh prints when it is done."""

import shutil
import textwrap
from typing import Any

from lgd_models import editions
from pipelines.outputs import query
from pipelines.outputs.terminal import interval, print_table, printable
from pipelines.project import Project

_OVERRIDDEN = "overridden: "
_RATES = ("long_run_lgd", "downturn_lgd")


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
            interval(segment) or "",
            segment["verdict"],
            method,
            ", ".join(map(str, own)),
        ]

    if segments:
        headings = [
            "portfolio",
            "product",
            "basis",
            "long-run LGD",
            "downturn LGD",
            "interval",
            "verdict",
            "method",
            "warnings",
        ]
        print_table(headings, map(row, segments), right=(3, 4, 5))
    else:
        print("There is no segment yet. Add defaults with cash flows, an annual history or public files to the inbox.")
    if any(segment["synthetic"] for segment in segments):
        print("\nRows that say synthetic rest on simulated data, and describe no real lender or market.")
    if segments and segments[0]["edition"] < editions.NEWEST:
        print(
            f"\nA newer edition exists. To compare, put edition = {editions.NEWEST} first in lgd.toml, refresh, and "
            f"run `lgd diff {run['run_number']} latest`."
        )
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
