"""What differs between two runs: a table's rows, the files, the settings and the code.

The report shares this with `lgd diff`, so it may import neither the models nor the settings, which import them.
"""

import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from warehouse.catalogue import audit, lineage
from warehouse.catalogue.fields import pair_of
from warehouse.published.history import History, Row
from warehouse.tables import Table

ABSENT = "(absent)"
TOLERANCE = 1e-9
OF_ERRORS = 1e-5
"""Standard errors come from differencing a gradient, which magnifies a change in the last digit of a year's LGD."""

# Wording may change between releases, and a note may name a download's age.
_PROSE = ("note", "warnings", "source", "run_id")


@dataclass(frozen=True, slots=True)
class Difference:
    key: tuple[Any, ...]
    column: str | None
    """None where one side lacks the row."""
    first: Any
    second: Any


def differ(first: object, second: object) -> bool:
    """The tolerance is absolute for fractions, and relative for amounts."""
    if isinstance(first, float) and isinstance(second, float):
        return not math.isclose(first, second, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
    return first != second


def is_rounding(found: Difference) -> bool:
    """What other code, which adds in another order, may do to a standard error."""
    if found.column not in ("std_error", "p_value") or None in (found.first, found.second):
        return False
    return math.isclose(found.first, found.second, rel_tol=OF_ERRORS, abs_tol=OF_ERRORS)


def compared_columns(table: Table) -> list[str]:
    return [name for name in table.column_names if name not in (*_PROSE, *table.key)]


def between(table: Table, first: Iterable[Row], second: Iterable[Row]) -> Iterator[Difference]:
    one, other = ({tuple(row[name] for name in table.key): row for row in rows} for rows in (first, second))
    for key in one | other:
        if key not in one or key not in other:
            yield Difference(key, None, one.get(key), other.get(key))
            continue
        for name in compared_columns(table):
            if differ(one[key][name], other[key][name]):
                yield Difference(key, name, one[key][name], other[key][name])


def changed_files(record: History, runs: tuple[Row, Row]) -> Iterator[list[str]]:
    """The name, what became of it, and the start of its hash in each run."""
    first, second = ({file["file_name"]: file["sha256"] for file in record.kept(audit.RUN_INPUTS, run)} for run in runs)
    for name in sorted(first | second):
        one, other = first.get(name), second.get(name)
        if one != other:
            renamed = one in second.values() if other is None else other in first.values()
            what = "changed" if one and other else "renamed" if renamed else "removed" if one else "added"
            yield [name, what, (one or "")[:12], (other or "")[:12]]


def finals(record: History, run: Row) -> dict[tuple[str, str], Row]:
    return {pair_of(row): row for row in record.kept(audit.RUN_RESULTS, run)}


def files_by_segment(record: History, runs: tuple[Row, Row], names: Collection[str]) -> dict[tuple[str, str], set[str]]:
    """Those of the named files that each segment read in either run."""
    found: dict[tuple[str, str], set[str]] = {}
    for row in (row for run in runs for row in record.kept(lineage.SEGMENT_FILES, run) if row["file_name"] in names):
        found.setdefault(pair_of(row), set()).add(row["file_name"])
    return found


def flat_settings(run: Row, defaults: Mapping[str, Any], of_segment: Mapping[str, Any]) -> dict[str, str]:
    """A setting that the run's release lacked stands at its default. A segment shows only what sets it apart."""
    settings = json.loads(run["settings"])
    inherited = {**of_segment, **settings.get("downturn", {})}
    for products in settings.get("segments", {}).values():
        for product, own in products.items():
            products[product] = {name: value for name, value in own.items() if value != inherited.get(name)}
    return dict(_flat(defaults)) | dict(_flat(settings | {"--as-of": run["as_of"] and str(run["as_of"])}))


def flat_code(run: Row) -> dict[str, str]:
    parts = {name: json.loads(run[name] or "{}") for name in ("libraries", "seeds")}
    return dict(
        _flat({"release": run["package_version"], "code": (run["code_version"] or "not recorded")[:12], **parts})
    )


def changed(first: dict[str, str], second: dict[str, str]) -> list[list[str]]:
    names = (name for name in sorted(first | second) if first.get(name) != second.get(name))
    return [[name, first.get(name, ABSENT), second.get(name, ABSENT)] for name in names]


def _flat(value: Any, path: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flat(inner, f"{path}.{name}" if path else name)
    elif value is not None:
        yield path, json.dumps(value, ensure_ascii=False)
