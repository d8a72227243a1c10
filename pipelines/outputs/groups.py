"""What the terminal and the report share: the user's own segments come first, and only like amounts are added."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

from warehouse.catalogue.fields import pair_of
from warehouse.published.history import Row

Group: TypeAlias = Literal["own", "benchmark", "placeholder"]

VERDICTS = {
    "pass": "supported",
    "warn": "supported, with a doubt",
    "open": "evidence missing",
    "fail": "evidence against",
}
_PUBLIC = ("us_all_banks", "us_top_100", "hong_kong", "freddie_mac", "lending_club")


def by_unit(rows: Iterable[Row]) -> list[tuple[str | None, str | None, bool, list[Row]]]:
    """Each set of rows whose amounts may be added, after its currency, portfolio and whether it is simulated.

    The portfolio is None beside a currency. Those that state none may each have their own, so they stay apart.
    """
    alike = defaultdict(list)
    for row in rows:
        alike[row["currency"], None if row["currency"] else row["portfolio"], row["synthetic"]].append(row)
    return [(*unit, own) for unit, own in sorted(alike.items(), key=lambda item: not item[0][0])]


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
    group = groups.get(pair_of(warning), minded)
    return group == minded and bool(warning.get("needs_action", True))
