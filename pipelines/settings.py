"""lgd.toml: every key, its default and its limits."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator
from pydantic_core import ErrorDetails

from pipelines.errors import InputError, Place, Problem
from pipelines.reading.periods import period_end
from pipelines.reading.text import decode

_Share: TypeAlias = Annotated[float, Field(gt=0, le=1)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Inputs(_Section):
    """These settle only what a file leaves open; a file's own evidence comes first."""

    date_order: Literal["day_first", "month_first"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    encoding: str | None = None
    signed_ledger: bool = False

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except LookupError:
            raise ValueError("should be an encoding, such as cp1252, big5 or gb18030") from None
        return name


class Workout(_Section):
    discount_rate: Annotated[float, Field(gt=-1, lt=1)] | None = None
    max_recovery_months: Annotated[int, Field(ge=1, le=1200)] = 60


class Anchors(_Section):
    commercial_industrial: _Share | None = None
    credit_card: _Share | None = None
    residential: _Share | None = None
    commercial_real_estate: _Share | None = None


class LossRates(_Section):
    reference_quarter: str = "1997Q4"
    long_run_lgd: Anchors = Anchors()

    @field_validator("reference_quarter")
    @classmethod
    def _a_quarter(cls, quarter: str) -> str:
        if not re.fullmatch(r"(19|20)[0-9]{2}Q[1-4]", quarter):
            raise ValueError('should be a quarter, such as "1997Q4"')
        return quarter

    @property
    def reference_date(self) -> date:
        return period_end(int(self.reference_quarter[:4]), 3 * int(self.reference_quarter[-1]))


class HongKong(_Section):
    devaluation: _Share = 0.6
    default_proxy: Literal["overdue_loans", "mortgage_delinquency", "non_performing_loans"] | None = None


class Downturn(_Section):
    regime: str = "basel"
    confidence: Annotated[float, Field(gt=0.5, lt=1)] = 0.999
    peak_min_defaults: Annotated[int, Field(ge=1)] = 5
    further_peak_share: _Share = 0.75

    @field_validator("regime")
    @classmethod
    def _built(cls, regime: str) -> str:
        if regime != "basel":
            raise ValueError('should be "basel": this release does not have the eba, us and bcb regimes')
        return regime


class Compute(_Section):
    scheduler: str | None = None


class Settings(_Section):
    inputs: Inputs = Inputs()
    workout: Workout = Workout()
    loss_rates: LossRates = LossRates()
    hong_kong: HongKong = HongKong()
    downturn: Downturn = Downturn()
    compute: Compute = Compute()


def load(path: Path) -> Settings:
    """The settings in `path`; the defaults if there is no such file."""
    if not path.exists() and not path.is_symlink():
        return Settings()
    try:
        text = decode(path.read_bytes(), Place(path.name)).text
    except InputError as error:
        raise InputError(replace(problem, remedy="Save the file as UTF-8.") for problem in error.problems) from None
    try:
        return Settings.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        remedy = 'Write each setting once, as key = 0.05 or key = "text", with straight quotes, under its [section].'
        raise InputError.at(Place(path.name), f"this is not valid TOML: {error}", remedy) from None
    except ValidationError as error:
        raise InputError(_problem(details, path.name, text) for details in error.errors()) from None


def known_keys(section: type[BaseModel] = Settings) -> Iterator[str]:
    """Every section and key, with dots between the levels."""
    for name, field in section.model_fields.items():
        yield name
        if isinstance(field.default, BaseModel):
            yield from (f"{name}.{key}" for key in known_keys(type(field.default)))


def _problem(details: ErrorDetails, file_name: str, text: str) -> Problem:
    key, name, given = ".".join(map(str, details["loc"])), str(details["loc"][-1]), details["input"]
    found = re.search(rf"""(?m)^[^#\n]*?(?<![\w-]){re.escape(name)}["']?[ \t]*[=\].]""", text)
    place = Place(file_name, line=text.count("\n", 0, found.start()) + 1 if found else None)
    if details["type"] == "extra_forbidden":

        def likeness(known: str) -> tuple[float, float]:
            own = difflib.SequenceMatcher(None, name.lower(), known.rpartition(".")[2]).ratio()
            return own, difflib.SequenceMatcher(None, key.lower(), known).ratio()

        return Problem(place, f"{key} is not a setting", f"Did you mean {max(known_keys(), key=likeness)}?")
    if details["type"] == "model_type":
        return Problem(place, f"{key} is a section, not a value", f"Write [{key}] on a line above its settings.")
    expected = details["msg"].removeprefix("Input ").removeprefix("Value error, ")
    remedies = {
        "float_type": "Write a fraction without quotes: 5% is 0.05.",
        "int_type": "Write a whole number without quotes.",
        "bool_type": "Write true or false without quotes.",
    }
    is_fraction = details["type"].startswith("less_than") and details.get("ctx", {}).get("le", 1) == 1
    remedy = "Write a fraction: 5% is 0.05." if is_fraction else remedies.get(details["type"], "Correct or remove it.")
    return Problem(place, f"{key} is {given!r}, and {expected}", remedy)
