"""What moved since the approved run, and why. It compares as `lgd diff` does."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from pipelines.errors import some
from pipelines.outputs.audit import differences
from pipelines.outputs.audit.differences import between, differ
from pipelines.outputs.groups import VERDICTS
from pipelines.outputs.report import wording
from pipelines.outputs.report.snapshot import grouped
from warehouse.catalogue import capital, results
from warehouse.catalogue.fields import pair_of
from warehouse.published.history import History, Row

_Runs: TypeAlias = tuple[Row, Row]
_Key: TypeAlias = tuple[Any, ...]

_CODES = {"method": "Method", "binding_rule": "Set by", "lgd_basis": "Basis", "long_run_source": "Long-run level"}


@dataclass(frozen=True, slots=True, kw_only=True)
class Move:
    """Of a segment that both runs have."""

    before: Row
    change: float | None
    """None where one run has a value and the other has none."""
    steps: dict[str, float]
    """How much more each step adds than it did. These sum to the change."""
    remarks: list[str]
    files: list[str]
    capital: tuple[Row | None, Row | None] | None
    """In each run, if the RWA or its currency differs."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Changes:
    approved: Row
    moves: dict[_Key, Move]
    files: list[list[str]]
    settings: list[list[str]]
    unrecorded: list[list[str]]
    """Settings of which the approved run, made by other code, says nothing. They may well stand at their defaults."""
    code: list[list[str]]


def read(record: History, approved_id: str, run_id: str) -> Changes:
    runs = record.run(approved_id), record.run(run_id)
    files = list(differences.changed_files(record, runs))
    settings = differences.changed(*(differences.flat_settings(run, {"edition": 1}, {}) for run in runs))
    known = {"edition", "--as-of", *_names(json.loads(runs[0]["settings"]))}
    same_code = runs[0]["code_version"] == runs[1]["code_version"]
    return Changes(
        approved=runs[0],
        moves=dict(_moves(record, runs, {row[0] for row in files})),
        files=files,
        settings=[row for row in settings if same_code or row[0] in known],
        unrecorded=[row for row in settings if not same_code and row[0] not in known],
        code=differences.changed(*map(differences.flat_code, runs)),
    )


def _names(settings: dict[str, Any]) -> Iterator[str]:
    """Also of those that are not set."""
    for name, value in settings.items():
        yield name
        if isinstance(value, dict):
            yield from (f"{name}.{inner}" for inner in _names(value))


def _moves(record: History, runs: _Runs, changed_files: set[str]) -> Iterator[tuple[_Key, Move]]:
    first, second = (differences.finals(record, run) for run in runs)
    steps = [grouped(record.kept(results.DOWNTURN_STEPS, run), "portfolio", "product") for run in runs]
    priced = [{pair_of(row): row for row in record.kept(capital.BY_LGD, run, lgd_source="final")} for run in runs]
    files = differences.files_by_segment(record, runs, changed_files)
    grades = defaultdict(list)
    for found in between(results.GRADES, *(record.kept(results.GRADES, run) for run in runs)):
        if found.column in (None, "downturn_lgd") and found.key[2]:
            grades[found.key[:2]].append(found.key[2])
    for key in (key for key in second if key in first):
        before, now = first[key]["downturn_lgd"], second[key]["downturn_lgd"]
        change = 0.0 if not differ(before, now) else None if None in (before, now) else now - before
        sides = priced[0].get(key), priced[1].get(key)
        amounts = [(row["rwa"], row["currency"]) if row and row["rwa"] is not None else (None, None) for row in sides]
        remarks = list(_remarks(first[key], second[key]))
        if grades[key]:
            remarks.append(f"Grades changed: {some(grades[key], 6)}")
        move = Move(
            before=first[key],
            change=change,
            steps={} if change is None else _steps(steps[0].get(key, []), steps[1].get(key, [])),
            remarks=remarks,
            files=sorted(files.get(key, ())),
            capital=sides if any(map(differ, *amounts)) else None,
        )
        if change != 0 or move.steps or move.remarks or move.capital:
            yield key, move


def _steps(first: list[Row], second: list[Row]) -> dict[str, float]:
    """Nothing, unless both runs kept theirs."""
    moved: dict[str, float] = defaultdict(float)
    for sign, rows in ((1, second), (-1, first)) if first and second else ():
        for row in rows:
            moved[row["rule"]] += sign * (row["change"] or 0)
    return {rule: change for rule, change in moved.items() if differ(change, 0.0)}


def _remarks(first: Row, second: Row) -> Iterator[str]:
    for name, label in _CODES.items():
        repeats_method = name == "binding_rule" and all(row[name] == row["method"] for row in (first, second))
        if first[name] != second[name] and not repeats_method:
            yield f"{label}: {wording.title(first[name])} → {wording.title(second[name])}"
    ends = [wording.interval(row["lower"], row["upper"]) or "none" for row in (first, second)]
    if ends[0] != ends[1]:
        yield "Interval: {} → {}".format(*ends)
    if first["verdict"] and second["verdict"] and first["verdict"] != second["verdict"]:
        yield f"Verdict: {VERDICTS[first['verdict']]} → {VERDICTS[second['verdict']]}"
