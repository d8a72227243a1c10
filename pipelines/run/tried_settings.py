"""Settings given as KEY=VALUE, and laid over those of a run."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from pipelines.errors import InputError, Problem, UsageError
from pipelines.ingest import settings_file
from pipelines.settings import Settings, known_keys

_ASSIGNMENT = re.compile(r"""((?:"[^"]*"|'[^']*'|[^="'])+)=(.*)""", re.DOTALL)
_NAME = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^."']*[^."'\s]))\s*(?:\.(?=.)|$)""")
_BEYOND_REACH = {
    "downloads": "decides which files there are, and a try reads those of the published run",
    "schedule": "decides when a refresh runs, and moves no number",
}


@dataclass(frozen=True, slots=True)
class Change:
    names: tuple[str, ...]
    value: Any
    """None unsets the key."""
    text: str
    """The value as it was typed."""

    @property
    def key(self) -> str:
        return ".".join(self.names)

    def __str__(self) -> str:
        return f"{self.key} unset" if self.value is None else f"{self.key} = {self.text}"


def parse(arguments: Iterable[str]) -> list[Change]:
    changes = list(map(_change, arguments))
    for one, other in combinations(sorted(changes, key=lambda change: change.names), 2):
        if other.names[: len(one.names)] == one.names:
            raise UsageError(f"{other.key} is given twice. Try one value at a time.")
    return changes


def applied(document: dict[str, Any], changes: Iterable[Change]) -> Settings:
    """`document` is as lgd.toml would say it, and is left as it is."""
    document = deepcopy(document)
    for change in changes:
        *sections, name = change.names
        section = document
        for at, one in enumerate(sections, 1):
            section = section.get(one, {}) if change.value is None else section.setdefault(one, {})
            if not isinstance(section, dict):
                raise UsageError(f"{change.key} is not a setting. Did you mean {'.'.join(sections[:at])}?")
        if change.value is not None:
            section[name] = change.value
        elif section.pop(name, None) is None:
            nearest = settings_file.nearest_key(change.names)
            hint = "" if nearest.endswith(f".{name}") else f" Did you mean {nearest}?"
            raise UsageError(f"{change.key} is not set in the published run, so it cannot be unset.{hint}")
    try:
        return settings_file.validated(document, "")
    except InputError as error:
        raise refusal(error.problems) from None


def refusal(problems: Iterable[Problem]) -> UsageError:
    """The settings' own words, without a place in lgd.toml."""
    return UsageError("\n".join(f"{problem.fault}. {problem.remedy}" for problem in problems))


def _change(argument: str) -> Change:
    found = _ASSIGNMENT.fullmatch(argument)
    parts = list(_NAME.finditer(found[1])) if found else []
    if not found or "".join(part[0] for part in parts) != found[1]:
        raise UsageError(f"{argument!r} is not KEY=VALUE. Write regime=eba, without spaces, or KEY= to unset a key.")
    names, text = _in_full(["".join(part.groups("")) for part in parts]), found[2].strip()
    if why := _BEYOND_REACH.get(names[0]):
        raise UsageError(f"{'.'.join(names)} cannot be tried: [{names[0]}] {why}.")
    return Change(names, _value(".".join(names), text) if text else None, text)


def _in_full(names: Sequence[str]) -> tuple[str, ...]:
    """A key that is unique without its section gets it."""
    key = ".".join(names)
    fitting = [known for known in known_keys() if known.endswith(f".{key}") and "NAME" not in known]
    if names[0] in Settings.model_fields or not fitting:
        return tuple(names)
    if len(fitting) > 1:
        raise UsageError(f"{key} is in several sections. Write {' or '.join(fitting)}.")
    return tuple(fitting[0].split("."))


def _value(key: str, text: str) -> Any:
    with suppress(tomllib.TOMLDecodeError):
        if len(document := tomllib.loads(f"value = {text}")) == 1:
            return document["value"]
    if text[0] in "[{\"'":
        raise UsageError(
            f"{key} is {text}, which is not valid TOML. The shell removes quotes, unless they stand within others: "
            """'drivers=["us_gdp"]'."""
        )
    return text
