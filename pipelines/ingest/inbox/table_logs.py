"""Folders in which a log says which parts are the table. Delta's is followed, and the others are refused."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl

from pipelines.errors import InputError, Place
from pipelines.ingest.formats import data_sets
from pipelines.ingest.formats.streams import refusing_damage

_LOG = "_delta_log/"
_EXPORT = "Export the table as plain Parquet."
_ENTRY = re.compile(r"(\d{20})\.(?:json|(checkpoint)(?:\.\d{10}\.(\d{10}))?\.parquet)")
# The other features change what the parts' bytes mean. These two are refused only where they are in use.
_KNOWN_FEATURES = {"timestampNtz", "vacuumProtocolCheck", "deletionVectors", "columnMapping"}


def outdated(files: Mapping[str, Path]) -> set[str]:
    """The files in the folders of Delta tables that are not among their latest version's parts."""
    logs = {name: kind for name in files if (kind := data_sets.log_format(name))}
    for name, kind in logs.items():
        if _LOG not in name:
            raise InputError.at(Place(name), f"this is the log of {kind}, which cannot be read", _EXPORT)
    found: set[str] = set()
    for root in sorted({name.partition(_LOG)[0] for name in logs}):
        inside = {name.removeprefix(root): path for name, path in files.items() if name.startswith(root)}
        with refusing_damage(
            Place(root + _LOG), OSError, ValueError, LookupError, TypeError, pl.exceptions.PolarsError
        ):
            parts = _parts(Place(root + _LOG), inside)
        found |= {root + name for name in inside if name not in parts and name.endswith((".parquet", ".bin"))}
    return found


def _parts(log: Place, inside: Mapping[str, Path]) -> set[str]:
    parts: dict[str, dict[str, Any]] = {}
    latest: dict[str, dict[str, Any]] = {"protocol": {}, "metaData": {}}
    for actions in _versions(log, inside):
        for removed in filter(None, (action.get("remove") for action in actions)):
            parts.pop(unquote(removed["path"]), None)
        parts |= {unquote(action["add"]["path"]): action["add"] for action in actions if action.get("add")}
        latest |= {name: action[name] for action in actions for name in latest if action.get(name)}
    unknown = sorted(set(latest["protocol"].get("readerFeatures") or ()) - _KNOWN_FEATURES)
    if _as_dict(latest["metaData"].get("configuration")).get("delta.columnMapping.mode", "none") != "none":
        unknown.append("column mapping")
    if any(part.get("deletionVector") for part in parts.values()):
        unknown.append("deletion vectors")
    if any(
        set(_as_dict(part.get("partitionValues"))) - set(data_sets.partitions(name)) for name, part in parts.items()
    ):
        unknown.append("partitions that are not in its folders' names")
    if unknown:
        raise InputError.at(log, f"the Delta table uses {' and '.join(unknown)}, which cannot be read", _EXPORT)
    if missing := sorted(set(parts) - set(inside)):
        fault = f"the Delta table lacks {len(missing)} of the parts in its log, such as {missing[0]}"
        raise InputError.at(log, fault, f"Copy its whole folder again. Or: {_EXPORT}")
    return set(parts)


def _versions(log: Place, inside: Mapping[str, Path]) -> Iterator[list[dict[str, Any]]]:
    """The actions of the last whole checkpoint, if there is one, and then those of each later commit."""
    names = {name.removeprefix(_LOG): path for name, path in inside.items() if name.startswith(_LOG)}
    commits, checkpoints, whole = {}, dict[int, list[Path]](), -1
    for name, path in sorted(names.items()):
        if (entry := _ENTRY.fullmatch(name)) and entry[2]:
            (pieces := checkpoints.setdefault(int(entry[1]), [])).append(path)
            whole = int(entry[1]) if len(pieces) == int(entry[3] or 1) else whole
        elif entry:
            commits[int(entry[1])] = path
    if whole >= 0:
        yield [row for path in checkpoints[whole] for row in pl.read_parquet(path.read_bytes()).to_dicts()]
    for version in range(whole + 1, max([*commits, *checkpoints, 0]) + 1):
        if version not in commits:
            raise InputError.at(log, f"the Delta table's log lacks version {version}", _EXPORT)
        yield [dict(json.loads(line)) for line in commits[version].read_bytes().splitlines() if line.strip()]


def _as_dict(mapping: Any) -> dict[str, Any]:
    """Parquet may give a map as a list of its entries."""
    return mapping if isinstance(mapping, dict) else {entry["key"]: entry["value"] for entry in mapping or ()}
