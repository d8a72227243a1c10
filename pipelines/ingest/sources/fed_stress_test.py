"""The Federal Reserve's stress-test scenarios, and the history that comes with them. A scenario is no observation."""

import re

import polars as pl

from pipelines.ingest.formats.batches import checked_batches
from pipelines.ingest.formats.body import Body
from pipelines.ingest.formats.columns import Kind, Reading
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.sources import observations
from pipelines.ingest.sources.observations import DOWNLOAD_AGAIN, Observation, PublishedUnit
from pipelines.ingest.sources.reader import Reader
from warehouse.catalogue import raw


def _header_line(part: Part) -> int | None:
    return part.find_header(lambda keys: keys[:2] == ["scenarioname", "date"])


def _is_history(part: Part) -> bool:
    line = _header_line(part)
    return line is not None and any(cells[:1] == ["Actual"] for cells in part.head[line:])


def _words(heading: str) -> str:
    return "_".join(re.findall(r"[a-z0-9]+", heading.lower()))


def _unit(words: str) -> PublishedUnit:
    if words.endswith("_level"):
        return "index"
    # The international file's exchange rates end in their currencies, and stay as published.
    return "per_cent" if words.endswith(("growth", "rate", "yield", "inflation")) else "as_published"


def _read(part: Part, reading: Reading) -> pl.DataFrame:
    line = _header_line(part) or 1
    scenario, quarter, *headings = (cell for cell in part.head[line - 1] if cell)
    kinds = {scenario: Kind.TEXT, quarter: Kind.TEXT, **dict.fromkeys(headings, Kind.NUMBER)}

    def check(table: Batch, rows: pl.DataFrame) -> None:
        is_quarter, given = rows[quarter].str.contains(r"^(19|20)[0-9]{2} ?Q[1-4]$").fill_null(False), rows[scenario]
        table.flag(quarter, ~is_quarter, "{} is not a quarter, such as 1976 Q1", DOWNLOAD_AGAIN)
        if _is_history(part):
            table.flag(scenario, given.ne_missing("Actual"), "{} is a scenario among the history", DOWNLOAD_AGAIN)
        else:
            table.flag(scenario, given.fill_null("Actual") == "Actual", "the scenario has no name", DOWNLOAD_AGAIN)

    rows = pl.concat(checked_batches(Body(part, line, kinds), kinds, reading, check))
    # Each year's scenarios have the same names, so the year tells them apart.
    words = pl.col(scenario).str.to_lowercase().str.extract_all(r"\w+").list.join("_")
    names = rows.select("line", scenario=words + "_" + pl.col(quarter).min().over(scenario).str.head(4))
    found = observations.frame(
        part,
        (
            Observation(
                _words(heading).removesuffix("_level"),
                *observations.period_of(period[:4], quarter=period[-1]),
                value,
                _unit(_words(heading)),
                at,
            )
            for heading in headings
            for at, period, value in rows.select("line", quarter, heading).iter_rows()
        ),
    )
    return found if _is_history(part) else found.join(names, on="line", maintain_order="left")


READER = Reader(raw.FED_STRESS_TEST, _is_history, _read)
SCENARIO_READER = Reader(raw.SCENARIOS, _header_line, _read)
