"""Reading lgd.toml, and saying what is wrong with it."""

import difflib
import logging
import re
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pipelines.errors import InputError, Place, Problem
from pipelines.ingest.formats import encoding
from pipelines.ingest.formats.text import decode
from pipelines.settings import Settings, known_keys, references

_MISSING = {
    "entity": "an RSSD id, or the name of a peer group",
    "citation": "each rule of your own says where it comes from",
    "value": "the floor or margin, as a fraction",
    "methods": "the methods in their order",
}


def load(path: Path) -> Settings:
    """The settings in `path`; the defaults if there is no such file."""
    document, text = read(path)
    return validated(document, path.name, text)


def read(path: Path) -> tuple[dict[str, Any], str]:
    """Just what the file says, unchecked, and its text."""
    if not path.exists() and not path.is_symlink():
        return {}, ""
    try:
        text = decode(data := path.read_bytes(), Place(path.name))
    except InputError as error:
        raise InputError(replace(problem, remedy="Save the file as UTF-8.") for problem in error.problems) from None
    if encoding.likely(data, None) == "cp1252":
        logging.getLogger(__name__).warning(
            f"{path.name} is not UTF-8, and was read as Windows-1252. Save it as UTF-8."
        )
    try:
        return tomllib.loads(text), text
    except tomllib.TOMLDecodeError as error:
        remedy = 'Write each setting once, as key = 0.05 or key = "text", with straight quotes, under its [section].'
        raise InputError.at(Place(path.name), f"this is not valid TOML: {error}", remedy) from None


def validated(document: dict[str, Any], origin: str, text: str = "") -> Settings:
    """A refusal names `origin`, and the line if `text` has it."""
    try:
        settings = Settings.model_validate(document)
    except ValidationError as error:
        raise InputError(_problem(details, origin, text) for details in error.errors()) from None
    if faults := list(references.faults(settings)):
        raise InputError(
            Problem(_place(names, origin, text), f"{'.'.join(names)} {fault}", remedy)
            for names, fault, remedy in faults
        )
    return settings


def nearest_key(names: Sequence[str]) -> str:
    def likeness(known: str) -> tuple[float, float]:
        own = difflib.SequenceMatcher(None, names[-1].lower(), known.rpartition(".")[2]).ratio()
        return own, difflib.SequenceMatcher(None, ".".join(names).lower(), known).ratio()

    return max(known_keys(), key=likeness)


def _place(names: Sequence[str], file_name: str, text: str) -> Place:
    """The line of the last of `names`, looked for after the sections that hold it."""
    start, line = 0, None
    for name in names:
        pattern = re.compile(rf"""(?m)^[^#\n]*?(?<![\w-]){re.escape(name)}["']?[ \t]*[=\].]""")
        if found := pattern.search(text, start):
            start, line = found.start(), text.count("\n", 0, found.start()) + 1
    return Place(file_name, line=line)


def _problem(details: ErrorDetails, file_name: str, text: str) -> Problem:
    names = [name for name in details["loc"] if isinstance(name, str) and not name.endswith("]")]
    key, name, given, place = ".".join(names), names[-1], details["input"], _place(names, file_name, text)
    if details["type"] == "missing":
        what = _MISSING.get(name, "a period has start, end and reason")
        return Problem(place, f"{key} is missing", f"Add it: {what}.")
    if details["type"] == "extra_forbidden":
        nearest = nearest_key(names)
        above = " Write it above the first [section]." * (nearest == name == "edition")
        return Problem(place, f"{key} is not a setting", f"Did you mean {nearest}?{above}")
    if details["type"] in ("model_type", "dict_type"):
        return Problem(place, f"{key} is a section, not a value", f"Write [{key}] on a line above its settings.")
    expected = details["msg"].removeprefix("Input ").removeprefix("Value error, ")
    if details["type"] == "value_error" and isinstance(given, dict):
        return Problem(place, f"{key} {expected}", "Complete or correct it.")
    remedies = {
        "float_type": "Write a number without quotes or a unit."
        if name.endswith(("bytes", "seconds"))
        else "Write a fraction without quotes: 5% is 0.05.",
        "int_type": "Write a whole number without quotes.",
        "list_type": "Write a list in square brackets, with commas between its items.",
        "date_type": "Write a date without quotes, such as 2008-07-01.",
        "bool_type": "Write true or false without quotes.",
    }
    is_fraction = details["type"].startswith("less_than") and details.get("ctx", {}).get("le", 1) <= 1.5
    remedy = "Write a fraction: 5% is 0.05." if is_fraction else remedies.get(details["type"], "Correct or remove it.")
    shown = "not shown" if "password" in expected else repr(given)
    return Problem(
        place, f"{key} {'has' if isinstance(details['loc'][-1], int) else 'is'} {shown}, and {expected}", remedy
    )
