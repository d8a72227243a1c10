"""`lgd diff`: which values moved between two runs, and which files, settings or code differed."""

import json
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

from lgd_models import editions
from pipelines.outputs.audit.differences import between
from pipelines.outputs.audit.runs import title_of
from pipelines.outputs.terminal import interval, per_cent, print_section
from pipelines.project import Project
from pipelines.settings import Settings
from pipelines.settings.downturn import Segment
from warehouse.catalogue import audit, capital, lineage, results
from warehouse.published import history
from warehouse.published.history import History, Row
from warehouse.tables import Table

_ABSENT = "(absent)"


def diff(project: Project, first: str, second: str) -> None:
    with history.opened(project.warehouse) as record:
        runs = record.run(first), record.run(second)
        for letter, run in zip("AB", runs, strict=True):
            print(f"{letter}: run {title_of(run)}")
        files = list(_files(record, runs))
        headings = ["portfolio", "product", "A", "B", "change", "also", "its files that differ"]
        if not print_section("Final values", headings, _finals(record, runs, {row[0] for row in files})):
            print("\nNo final value moved.")
        for what, table in (("grade", results.GRADES), ("method", results.DOWNTURN_LGD_BY_METHOD)):
            headings = ["portfolio", "product", what, "A", "B", "change"]
            print_section(f"{what.capitalize()}s", headings, _values(record, runs, table))
        print_section("Risk-weighted assets", ["portfolio", "product", "A", "B", "change"], _capital(record, runs))
        first_edition, last_edition = sorted(int(_settings(run)["edition"]) for run in runs)
        for number in range(first_edition + 1, last_edition + 1):
            print("\n  ".join([f"\nWhat edition {number} changes", *editions.edition(number).changes]))
        causes = {
            "Files": (["file", "what", "sha256 in A", "sha256 in B"], files),
            "Settings": (["setting", "A", "B"], _changed(*map(_settings, runs))),
            "Code": (["what", "A", "B"], _changed(*map(_code, runs))),
        }
        if same := [title.lower() for title, table in causes.items() if not print_section(title, *table)]:
            print(f"\nThe same in both: {', '.join(same)}.")


def _moved(first: Row | None, second: Row | None) -> list[str]:
    values = [row["downturn_lgd"] if row else None for row in (first, second)]
    shown = [per_cent(value) if row else _ABSENT for value, row in zip(values, (first, second), strict=True)]
    if not (isinstance(values[0], float) and isinstance(values[1], float)):
        return [*shown, ""]
    points = 100 * (values[1] - values[0])
    return [*shown, f"{points:+.2f} points" if abs(points) >= 0.01 else f"{points:+.1g} points"]


def _finals(record: History, runs: tuple[Row, Row], changed_files: set[str]) -> Iterator[list[str]]:
    rows = [record.rows(audit.RUN_RESULTS, run_id=run["run_id"]) for run in runs]
    sides = [{(row["portfolio"], row["product"]): row for row in side} for side in rows]
    used = [row for run in runs for row in record.kept(lineage.SEGMENT_FILES, run) if row["file_name"] in changed_files]
    also: dict[tuple[Any, ...], list[str]] = {}
    for found in between(results.DOWNTURN_LGD, rows[0], rows[1]):
        remarks = also.setdefault(found.key, [])
        if found.column not in (None, "downturn_lgd", "uplift", "lower", "upper"):
            shown = (per_cent(side) if isinstance(side, float) else side for side in (found.first, found.second))
            remarks.append("{} {} to {}".format(found.column, *shown))
    for key in sides[0].keys() & sides[1].keys():
        ends, verdicts = ([show(side[key]) for side in sides] for show in (interval, itemgetter("verdict")))
        if ends[0] != ends[1]:
            also.setdefault(key, []).append(f"interval now {ends[1] or 'none'}")
        if None not in verdicts and verdicts[0] != verdicts[1]:
            also.setdefault(key, []).append("verdict {} to {}".format(*verdicts))
    for key, remarks in sorted(also.items()):
        files = sorted({row["file_name"] for row in used if (row["portfolio"], row["product"]) == key})
        named = ", ".join(files[:3]) + f" and {len(files) - 3} more" * (len(files) > 3)
        yield [*key, *_moved(sides[0].get(key), sides[1].get(key)), "; ".join(remarks), named]


def _values(record: History, runs: tuple[Row, Row], table: Table) -> Iterator[list[str]]:
    """Of the rows that both runs have."""
    for found in between(table, record.kept(table, runs[0]), record.kept(table, runs[1])):
        if found.column == "downturn_lgd":
            names = (name or "none" for name in found.key)
            yield [*names, *_moved({found.column: found.first}, {found.column: found.second})]


def _capital(record: History, runs: tuple[Row, Row]) -> Iterator[list[str]]:
    first, second = (record.kept(capital.BY_LGD, run, lgd_source="final") for run in runs)
    for found in between(capital.BY_LGD, first, second):
        if found.column == "rwa":
            amounts = ("NULL" if side is None else f"{side:,.0f}" for side in (found.first, found.second))
            change = f"{found.second / found.first - 1:+.1%}" if found.first and found.second is not None else ""
            yield [*found.key[:2], *amounts, change]


def _files(record: History, runs: tuple[Row, Row]) -> Iterator[list[str]]:
    first, second = (
        {file["file_name"]: file["sha256"] for file in record.rows(audit.RUN_INPUTS, run_id=run["run_id"])}
        for run in runs
    )
    for name in sorted(first | second):
        one, other = first.get(name), second.get(name)
        if one != other:
            renamed = one in second.values() if other is None else other in first.values()
            what = "changed" if one and other else "renamed" if renamed else "removed" if one else "added"
            yield [name, what, (one or "")[:12], (other or "")[:12]]


def _flat(value: Any, path: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flat(inner, f"{path}.{name}" if path else name)
    elif value is not None:
        yield path, json.dumps(value, ensure_ascii=False)


def _settings(run: Row) -> dict[str, str]:
    """A setting that the run's release lacked stands at its default. A segment shows only what sets it apart."""
    settings = json.loads(run["settings"])
    inherited = Segment().model_dump(mode="json") | settings.get("downturn", {})
    for products in settings.get("segments", {}).values():
        for product, own in products.items():
            products[product] = {name: value for name, value in own.items() if value != inherited.get(name)}
    defaults = dict(_flat(Settings().model_dump(mode="json")))
    return defaults | dict(_flat(settings | {"--as-of": run["as_of"] and str(run["as_of"])}))


def _code(run: Row) -> dict[str, str]:
    parts = {name: json.loads(run[name] or "{}") for name in ("libraries", "seeds")}
    return dict(
        _flat({"release": run["package_version"], "code": (run["code_version"] or "not recorded")[:12], **parts})
    )


def _changed(first: dict[str, str], second: dict[str, str]) -> list[list[str]]:
    names = (name for name in sorted(first | second) if first.get(name) != second.get(name))
    return [[name, first.get(name, _ABSENT), second.get(name, _ABSENT)] for name in names]
