"""`lgd diff`: which values moved between two runs, and which files, settings or code differed."""

from collections.abc import Iterator
from operator import itemgetter
from typing import Any

from lgd_models import editions
from pipelines.errors import some
from pipelines.outputs.audit import differences
from pipelines.outputs.audit.differences import ABSENT, between
from pipelines.outputs.audit.runs import title_of
from pipelines.outputs.terminal import interval, per_cent, print_section, signed
from pipelines.project import Project
from pipelines.settings import Settings
from pipelines.settings.downturn import Segment
from warehouse.catalogue import capital, results
from warehouse.published import history
from warehouse.published.history import History, Row
from warehouse.tables import Table


def diff(project: Project, first: str, second: str) -> None:
    with history.opened(project.warehouse) as record:
        runs = record.run(first), record.run(second)
        for letter, run in zip("AB", runs, strict=True):
            print(f"{letter}: run {title_of(run)}")
        files = list(differences.changed_files(record, runs))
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
            "Settings": (["setting", "A", "B"], differences.changed(*map(_settings, runs))),
            "Code": (["what", "A", "B"], differences.changed(*map(differences.flat_code, runs))),
        }
        if same := [title.lower() for title, table in causes.items() if not print_section(title, *table)]:
            print(f"\nThe same in both: {', '.join(same)}.")


def _moved(first: Row | None, second: Row | None) -> list[str]:
    values = [row["downturn_lgd"] if row else None for row in (first, second)]
    shown = [per_cent(value) if row else ABSENT for value, row in zip(values, (first, second), strict=True)]
    if not (isinstance(values[0], float) and isinstance(values[1], float)):
        return [*shown, ""]
    return [*shown, signed(100 * (values[1] - values[0]), " points")]


def _finals(record: History, runs: tuple[Row, Row], changed_files: set[str]) -> Iterator[list[str]]:
    sides = [differences.finals(record, run) for run in runs]
    used = differences.files_by_segment(record, runs, changed_files)
    also: dict[tuple[Any, ...], list[str]] = {}
    for found in between(results.DOWNTURN_LGD, sides[0].values(), sides[1].values()):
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
        yield [*key, *_moved(sides[0].get(key), sides[1].get(key)), "; ".join(remarks), some(sorted(used.get(key, ())))]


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


def _settings(run: Row) -> dict[str, str]:
    return differences.flat_settings(run, Settings().model_dump(mode="json"), Segment().model_dump(mode="json"))
