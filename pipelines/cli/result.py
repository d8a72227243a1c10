"""What a refresh prints when it is done: the answer first, then what needs action, and a count of the rest."""

import json
import math
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from lgd_models import editions
from pipelines.outputs import groups
from pipelines.outputs.export.files import latest_run
from pipelines.outputs.terminal import SIMULATED, basis_of, interval, print_table, print_warnings, printable
from pipelines.project import Project
from warehouse import connections
from warehouse.catalogue.fields import pair_of
from warehouse.published.history import Row, records

_OVERRIDDEN = "overridden: "
_HEADINGS = ("portfolio", "product", "long-run LGD", "downturn LGD", "interval", "verdict", "method", "basis")
_TITLES = {"own": "Your segments", "benchmark": "Benchmarks", "placeholder": "Placeholders"}


@dataclass(frozen=True, slots=True)
class Result:
    project: Project
    unchanged: bool
    run: Row
    segments: list[Row]
    """The rows of marts.downturn_lgd, each with its `group` and its capital."""
    warnings: list[Row]
    files: list[Row]


def read(project: Project, *, unchanged: bool) -> Result:
    statements = (
        "SELECT final.*, rwa, rwa_long_run, currency FROM marts.downturn_lgd AS final "
        "LEFT JOIN marts.capital USING (portfolio, product) ORDER BY portfolio, product",
        "FROM marts.warnings",
        "SELECT status FROM marts.inbox_files",
    )
    with connections.reading(project.warehouse) as connection:
        run = latest_run(connection)
        segments, warnings, files = (records(connection, statement) for statement in statements)
    settings = groups.settings_of(run)
    grouped = [segment | {"group": groups.group_of(segment, settings)} for segment in segments]
    grouped.sort(key=lambda segment: list(_TITLES).index(segment["group"]))
    return Result(project, unchanged, run, grouped, warnings, files)


def print_json(result: Result) -> None:
    whole = {
        **{name: result.run[name] for name in ("run_id", "run_number", "as_of")},
        "unchanged": result.unchanged,
        "warehouse": str(result.project.warehouse),
        "report": str(result.project.report),
        "segments": result.segments,
        "warnings": result.warnings,
    }
    print(json.dumps(whole, indent=1, default=date.isoformat))


def print_text(result: Result, *, verbose: bool) -> None:
    by_group = {group: [one for one in result.segments if one["group"] == group] for group in _TITLES}
    own, where = by_group["own"], _project_option(result.project)
    if not result.segments:
        print("There is no segment yet. Add snapshots, defaults, an annual history or public files to the inbox.\n")
    listed = [group for group, rows in by_group.items() if rows and (verbose or group != "placeholder")]
    for group in listed:
        print(_TITLES[group])
        print_table(_HEADINGS, map(_cells, by_group[group]), right=(2, 3, 4))
        print()
    for line in _remarks(result, by_group, [one for group in listed for one in by_group[group]], verbose=verbose):
        print(printable(line))

    group_by_key = {pair_of(one): one["group"] for one in result.segments}
    pressing = [one for one in result.warnings if groups.is_pressing(one, group_by_key)]
    others = [one for one in result.warnings if not groups.is_pressing(one, group_by_key)]
    failed = [
        one | {"message": f"{one['verdict_reason']} See `lgd explain`."} for one in own if one["verdict"] == "fail"
    ]
    print_warnings("Needs action", [*failed, *pressing])
    if verbose:
        print_warnings("Notes, and warnings about other segments", others)
    elif count := len({one["message"] for one in others}):
        print(f'\n{count} note(s) are not shown. To read them: lgd sql{where} "FROM marts.warnings"')

    run, used = result.run, sum(file["status"] == "read" for file in result.files)
    as_of = f" as of {run['as_of']}" if run["as_of"] else ""
    what = f"run {run['run_id']}{as_of} from {used} of {len(result.files)} file(s)"
    if result.unchanged:
        print(printable(f"\nNothing has changed since {what}, so {result.project.warehouse} is left as it is."))
        print("`lgd refresh --force` runs and publishes anyway.")
    else:
        print(printable(f"\nPublished {what} to {result.project.warehouse}"))
    print(printable(f"The report is {result.project.report}"))
    if first := next(iter([one for one in own if one["rwa"]] or result.segments), None):
        print(printable(f"To see how a number came about: lgd explain {shlex.join(pair_of(first))}{where}"))


def _project_option(project: Project) -> str:
    here = Path.cwd().resolve()
    folder = project.root.relative_to(here) if project.root.is_relative_to(here) else project.root
    return "" if project.root == here else f" --project {shlex.quote(printable(str(folder)))}"


def _cells(segment: Row) -> list[str]:
    rule = segment["binding_rule"] or "NULL"
    overridden = not segment["method"] or _OVERRIDDEN in (segment["note"] or "")
    return [
        *pair_of(segment),
        *("NULL" if segment[name] is None else f"{segment[name]:.1%}" for name in ("long_run_lgd", "downturn_lgd")),
        interval(segment) or "",
        segment["verdict"],
        f"{'override' if overridden else segment['method']} (floored)" if rule.endswith("_floor") else rule,
        basis_of(segment),
    ]


def _remarks(result: Result, by_group: dict[str, list[Row]], shown: list[Row], *, verbose: bool) -> Iterator[str]:
    if (placeholders := by_group["placeholder"]) and not verbose:
        yield (
            f"{len(placeholders)} US segment(s) rest on a placeholder and are not shown. "
            "To use them, set [loss_rates.long_run_lgd]."
        )
    given = {segment["verdict"] for segment in shown}
    if verdicts := [f"{name} = {said}" for name, said in groups.VERDICTS.items() if name in given]:
        yield f"Verdicts: {'; '.join(verdicts)}."
    yield from _capital(by_group["own"])
    if any(segment["synthetic"] for segment in shown):
        yield SIMULATED
    if result.segments and result.segments[0]["edition"] < editions.NEWEST:
        command = f"lgd try edition={editions.NEWEST}{_project_option(result.project)}"
        yield f"A newer edition exists, which also gives intervals. To compare: {command}"


def _capital(segments: list[Row]) -> Iterator[str]:
    priced = (one for one in segments if one["rwa"] is not None and one["rwa_long_run"] is not None)
    for currency, portfolio, synthetic, rows in groups.by_unit(priced):
        rwa, long_run = (math.fsum(one[name] for one in rows) for name in ("rwa", "rwa_long_run"))
        yield (
            f"Capital of {len(rows)} {'synthetic ' * synthetic}segment(s) in {currency or portfolio}: "
            f"risk-weighted assets are {rwa:,.0f}, against {long_run:,.0f} at long-run LGDs."
        )
