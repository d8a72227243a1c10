"""The settings that a run recorded, as settings again."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipelines.errors import InputError
from pipelines.ingest import settings_file
from pipelines.settings import Settings
from pipelines.settings.downturn import Shared
from warehouse.published.history import Row


def as_applied(run: Row, portfolios: Sequence[str]) -> Settings:
    """`portfolios` are those that the run published."""
    recorded = _without_nulls(json.loads(run["settings"]))
    # A release without this setting allowed it of every portfolio.
    recorded.setdefault("workout", {}).setdefault("nothing_recovered", list(portfolios))
    return Settings.model_validate_json(json.dumps(recorded))


@dataclass(frozen=True, slots=True)
class Written:
    """A run's settings as lgd.toml would say them: a segment holds nothing that it inherits from [downturn]."""

    document: dict[str, Any]
    file_has_changed: bool
    taken_as_inherited: list[tuple[str, str, str]]
    """The portfolio, product and key wherever a changed lgd.toml leaves open whether the segment set its own."""


def as_written(run: Row, portfolios: Sequence[str], path: Path) -> Written:
    """The record cannot tell an inherited value from an equal one of the segment's own. The file at `path` can."""
    try:
        said, _ = settings_file.read(path)
        has_changed = settings_file.validated(said, path.name) != as_applied(run, ())
    except (InputError, OSError):
        said, has_changed = {}, True
    document, assumed = as_applied(run, portfolios).model_dump(exclude_none=True), []
    for portfolio, products in document["segments"].items():
        for product, own in products.items():
            stated = said.get("segments", {}).get(portfolio, {}).get(product, {})
            for key in Shared.model_fields:
                if key in own and own[key] == document["downturn"].get(key) and own[key] != stated.get(key):
                    del own[key]
                    assumed.append((portfolio, product, key))
    return Written(document, has_changed, assumed if has_changed else [])


def _without_nulls(value: Any) -> Any:
    """A setting that was not set is recorded as null, which lgd.toml cannot say."""
    if isinstance(value, dict):
        return {name: _without_nulls(inner) for name, inner in value.items() if inner is not None}
    return value
