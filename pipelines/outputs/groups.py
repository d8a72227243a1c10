"""Whose a segment is. The terminal and the report put the user's own first, and the others apart."""

import json
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

Group: TypeAlias = Literal["own", "benchmark", "placeholder"]

_PUBLIC = ("us_all_banks", "us_top_100", "hong_kong", "freddie_mac", "lending_club")


def key_of(row: Mapping[str, Any]) -> tuple[str, str]:
    return row["portfolio"], row["product"]


def settings_of(run: Mapping[str, Any]) -> dict[str, Any]:
    """From a row of audit.runs. An earlier release recorded fewer keys."""
    return dict(json.loads(run["settings"] or "{}"))


def group_of(segment: Mapping[str, Any], settings: Mapping[str, Any]) -> Group:
    """For a row of marts.downturn_lgd, under the settings of its run."""
    if segment["long_run_source"] == "placeholder":
        return "placeholder"
    stated = settings.get("segments", {}).get(segment["portfolio"], {}).get(segment["product"], {}).get("benchmark")
    is_public = segment["portfolio"].removeprefix("synthetic_") in _PUBLIC
    return "benchmark" if (is_public if stated is None else stated) else "own"


def is_pressing(warning: Mapping[str, Any], groups: Mapping[tuple[Any, ...], Group]) -> bool:
    """For a row of marts.warnings. Beside a bank's own segments, a benchmark's troubles are not the bank's.

    An earlier release told no notes apart.
    """
    minded = "own" if "own" in groups.values() else "benchmark"
    group = groups.get(key_of(warning), minded)
    return group == minded and bool(warning.get("needs_action", True))
