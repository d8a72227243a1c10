"""Reading the FFIEC's bulk Call Reports, against merely unpacking them. It needs the real files of LGD_TEST_DATA."""

import json
import os
import re
import shutil
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from benchmarks import timing
from benchmarks.timing import Comparison, Timed
from pipelines.ingest import inbox
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.inbox.parsed_files import Parsed
from pipelines.ingest.inbox.queries.pulls import Pulls
from pipelines.ingest.sources import call_report
from pipelines.settings import Inputs
from warehouse.archive import Archive
from warehouse.working.pieces import Store

# One item from each schedule of amounts: RC, RC-C, RC-N, RI and RI-B.
_ITEMS = ("RCON2170", "RCON1797", "RCON5400", "RIAD4107", "RIADB514")
_COLUMNS = {"RCON2170": "assets", "RIAD4107": "interest_income"}
_UNZIP = 'for zip in "$@"; do unzip -p "$zip" > /dev/null || exit 1; done'


def cases(folder: Path) -> Iterator[Comparison]:
    data = os.environ.get("LGD_TEST_DATA")
    zips = sorted(Path(data, "inbox").rglob("FFIEC CDR Call Bulk*.zip")) if data else []
    if len(zips) < 2 or not shutil.which("unzip"):
        print("Call Reports are skipped: they need `unzip`, and the FFIEC's zips in LGD_TEST_DATA.", file=sys.stderr)
        return
    (files := folder / "call_reports").mkdir(parents=True)
    for path in zips:
        shutil.copyfile(path, files / path.name)
    expected = dict(map(_figures, zips))

    def checked(project: Path) -> Timed:
        timed = timing.isolated(read, files, project)
        timing.require_same(json.loads(timed.output) == expected, "the filers or their summed items")
        return timed

    def from_nothing() -> Timed:
        with tempfile.TemporaryDirectory(dir=folder) as project:
            return checked(Path(project))

    ours, unzip = timing.in_turns(from_nothing, lambda: timing.command("sh", "-c", _UNZIP, "sh", *zips), 3)
    yield Comparison(f"read {len(zips)} quarters of Call Reports, against unzip -p", ours, unzip.seconds, 2)

    (files / zips[-1].name).unlink()
    timing.isolated(read, files, folder / "earlier")
    shutil.copyfile(zips[-1], files / zips[-1].name)
    yield Comparison("add a quarter, against reading them all", checked(folder / "earlier"), ours.seconds, None)


def read(files: str, project: str) -> float:
    """Recognises, archives and parses, as a refresh does. It prints what `_figures` gives, for every quarter."""
    start = time.perf_counter()
    archive, store = Archive(Path(project, "archive")), Store(Path(project, "pieces"))
    parsed = Parsed(archive, store, Reading(Inputs(), lambda warning: None), 1000)
    found = inbox.survey(Path(files), {}, parsed, Pulls(archive, store.root, 1000, lambda query: False))
    rows = inbox.read(call_report.READER, found, parsed)
    seconds = time.perf_counter() - start
    sums = (
        rows.lazy()
        .with_columns(assets=pl.when(pl.col("form") != "031").then("assets"))
        .group_by(pl.col("quarter_end").dt.strftime("%m%d%Y"))
        .agg(pl.len(), pl.col([_COLUMNS.get(item, item) for item in _ITEMS]).cast(pl.Int64).sum())
        .collect()
    )
    print(json.dumps({day: figures for day, *figures in sums.iter_rows()}))
    return seconds


def _figures(path: Path) -> tuple[str, list[int]]:
    """A zip's date, with its filers and the sum of each item in dollars, by the standard library alone."""
    filers, amounts = {}, {item: dict[str, int]() for item in _ITEMS}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if not (member := re.search(r" (POR|RC|RCCI|RCN|RI|RIBI) (\d{8})", name)):
                continue
            day = member[2]
            header, *rows = (line.decode("latin-1").split("\t") for line in archive.read(name).splitlines() if line)
            if member[1] == "POR":
                form = header.index("Financial Institution Filing Type")
                filers = {row[0]: row[form] for row in rows}
            for item in amounts.keys() & header:
                at = header.index(item)
                amounts[item] |= {row[0]: 1000 * int(row[at]) for row in rows if row[0] and row[at]}
    # A bank with foreign offices reports its assets under another code.
    amounts["RCON2170"] = {bank: amount for bank, amount in amounts["RCON2170"].items() if filers.get(bank) != "031"}
    return day, [len(filers), *(sum(own.get(bank, 0) for bank in filers) for own in amounts.values())]
