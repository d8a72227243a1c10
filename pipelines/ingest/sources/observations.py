"""The one shape in which every publisher's series is stored."""

import math
import re
from collections.abc import Iterable
from datetime import date
from typing import Literal, NamedTuple, TypeAlias

import polars as pl

from pipelines.calendar_periods import period_end
from pipelines.errors import InputError, Place
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.problems import quoted
from warehouse import frames
from warehouse.catalogue import raw

Frequency: TypeAlias = Literal["dated", "monthly", "quarterly", "annual"]
PublishedUnit: TypeAlias = Literal["per_cent", "share_in_per_cent", "HKD_million", "index", "as_published"]

SYNTHETIC_PREFIX = "synthetic_"
DOWNLOAD_AGAIN = "Download the file again, and leave it as the publisher wrote it."


class Observation(NamedTuple):
    series: str
    frequency: Frequency
    date: date
    """The period's last day."""
    value: float | None
    unit: PublishedUnit
    line: int


def prefix(synthetic: bool) -> str:
    """Simulated public data take another name, so that they never mix with the real thing."""
    return SYNTHETIC_PREFIX if synthetic else ""


def frame(part: Part, observations: Iterable[Observation], revised: date | None = None) -> pl.DataFrame:
    """In the warehouse's units. A file without a figure is refused: it must not look like an empty series."""
    declared = frames.schema(raw.FRED)  # Every publisher's table has these columns.
    rows = pl.DataFrame(list(observations), schema={name: declared[name] for name in Observation._fields}, orient="row")
    if not rows["value"].count():
        raise bad_file(part.place, "the file holds no figure")
    value, unit = pl.col("value"), pl.col("unit")
    for row in rows.filter(unit == "index", value <= 0).head(1).iter_rows(named=True):
        raise bad_file(part.at(row["line"], row["series"]), f"an index cannot be {row['value']}")
    for row in rows.filter(unit == "share_in_per_cent", ~value.is_between(0, 100)).head(1).iter_rows(named=True):
        fault = f"{row['value']} is not a share of loans in per cent"
        raise bad_file(part.at(row["line"], row["series"]), fault)
    return rows.with_columns(
        series=prefix(part.synthetic) + pl.col("series"),
        value=pl.when(unit.str.ends_with("per_cent"))
        .then(value / 100)
        .when(unit == "HKD_million")
        .then(value * 1e6)
        .otherwise(value),
        unit=unit.replace({"per_cent": "fraction", "share_in_per_cent": "fraction", "HKD_million": "HKD"}),
        revised=pl.lit(revised, pl.Date),
    )


def figure(cell: object, place: Place, gaps: tuple[str, ...] = ()) -> float | None:
    """A publisher's number, from a cell or a JSON value; None for one of its `gaps`."""
    text = "" if cell is None else str(cell).strip()
    if not text or text.lower() in gaps:
        return None
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text, re.ASCII) or not math.isfinite(float(text)):
        raise bad_file(place, f"{quoted(text)} is not a number")
    return float(text)


def period_of(year: str, quarter: str | None = None, month: str | None = None) -> tuple[Frequency, date]:
    """The frequency and last day of a quarter, else a month, else the whole year."""
    if quarter:
        return "quarterly", period_end(int(year), 3 * int(quarter))
    return ("monthly", period_end(int(year), int(month))) if month else ("annual", period_end(int(year)))


def require_width(cells: list[str], width: int, place: Place) -> None:
    if len(cells) != width:
        raise bad_file(place, f"the row has {len(cells)} cell(s), not {width}")


def bad_file(place: Place, fault: str) -> InputError:
    """For a file that is not as its publisher writes them."""
    return InputError.at(place, fault, DOWNLOAD_AGAIN)


def bad_period(text: object, place: Place) -> InputError:
    return bad_file(place, f"{quoted(str(text))} is not a period that this publisher writes")


def cell_at(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""
