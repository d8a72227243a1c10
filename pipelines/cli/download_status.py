"""`lgd sources` and `lgd backfill`."""

import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from pipelines.calendar_periods import quarter_end, quarter_name, quarters_between
from pipelines.errors import UsageError, some
from pipelines.ingest import settings_file
from pipelines.ingest.downloads import PUBLISHERS, ffiec, standing, united_states
from pipelines.ingest.downloads.fetching import Fetcher, Outcome
from pipelines.ingest.downloads.ledger import LedgerFile
from pipelines.ingest.downloads.publisher import Publisher
from pipelines.outputs.terminal import print_table, printable
from pipelines.project import Project
from pipelines.settings import Downloads
from warehouse.archive import Archive
from warehouse.errors import WarehouseError
from warehouse.working.opening import write_lock


def _chosen(project: Project, names: Sequence[str]) -> tuple[Downloads, list[Publisher]]:
    """The named publishers, or else those in the settings."""
    known = [publisher.name for publisher in PUBLISHERS]
    if unknown := [name for name in names if name not in known]:
        raise UsageError(f"There is no source {unknown[0]!r}. The sources are {', '.join(known)}.")
    settings = settings_file.load(project.settings_file).downloads
    if not (names or settings.sources):
        print("This project downloads nothing: [downloads] sources is empty.")
    return settings, [publisher for publisher in PUBLISHERS if publisher.name in (names or settings.sources)]


def show(project: Project, names: Sequence[str], *, each_file: bool) -> None:
    settings, publishers = _chosen(project, names)
    standings = [standing.of(publisher, Archive(project.archive), settings) for publisher in publishers]
    if each_file:
        rows = (row for one in standings for row in _files(one))
        print_table(["source", "file", "status", "data to", "confirmed", "address"], rows)
    elif standings:
        print_table(["source", "files", "data to", "last tried", "next expected", "state"], map(_summary, standings))


def _files(one: standing.Standing) -> Iterator[list[str]]:
    for name, entry in (one.files | one.not_offered).items():
        release = entry.release
        dates = (str(release.last_period), f"{release.confirmed_at:%Y-%m-%d}") if release else ("", "")
        yield [one.publisher.name, name, standing.status_of(entry), *dates, entry.address]


def _summary(one: standing.Standing) -> list[str]:
    return [
        one.publisher.name,
        f"{len(one.releases)} of {len(one.files)}",
        str(max((release.last_period for release in one.releases), default="")),
        f"{one.tried_at:%Y-%m-%d}" if one.tried_at else "",
        str(min(one.next_expected, default="")),
        (one.staleness() or "fresh") if one.files else "nothing is asked for",
    ]


def check(project: Project, names: Sequence[str], *, each_file: bool) -> None:
    """Downloads into a scratch archive, with the same requests and the same reading as a refresh."""
    settings, publishers = _chosen(project, names)
    print(f"Trying {len(publishers)} source(s)...", file=sys.stderr, flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = Fetcher(Archive(Path(scratch)), settings).update(publishers, sample=True)
    rows = []
    for publisher in publishers:
        alike: dict[object, list[Outcome]] = {}
        for outcome in (one for one in outcomes if one.publisher == publisher.name):
            fault = outcome.result == "failed" and outcome.detail
            alike.setdefault(outcome if each_file else fault, []).append(outcome)
        for group in alike.values():
            first = group[0]
            result = f"ok, {first.detail}" if first.has_file else f"{first.result.upper()}: {first.detail}"
            rows.append([publisher.name, some([one.file_name for one in group], 1), result])
    if rows:
        print_table(["source", "files", "result"], rows)
    _raise_failures(
        outcomes, "Each file can be downloaded by hand into the inbox: `lgd sources --files` has the addresses."
    )


def forget(project: Project, names: Sequence[str]) -> None:
    if not names:
        raise UsageError("Name the sources to forget, as in `lgd sources --forget fred`.")
    _, publishers = _chosen(project, names)
    project.checked_inbox()
    with write_lock(project.working_database):
        for publisher in publishers:
            LedgerFile(Archive(project.archive), publisher.name).forget()
            print(f"{publisher.name}: its downloads are no longer used, and the next refresh fetches them anew.")


def backfill(project: Project, first: str, last: str, *, y9c: bool) -> None:
    publisher, offered = (
        (united_states.CHICAGO_FED, united_states.Y9C_QUARTERS) if y9c else (ffiec.FFIEC, ffiec.complete_quarters())
    )
    for name in (first, last):
        if not re.fullmatch(r"(19|20)[0-9]{2}[Qq][1-4]", name) or quarter_end(name) not in offered:
            raise UsageError(
                f"{name!r} is not a quarter from {quarter_name(offered[0])} to {quarter_name(offered[-1])}."
            )
    if not (quarters := quarters_between(quarter_end(first), quarter_end(last))):
        raise UsageError("Give the earlier quarter first.")
    project.checked_inbox()
    settings = settings_file.load(project.settings_file).downloads
    if publisher.name not in settings.sources:
        raise UsageError(f"No refresh would use these files: add {publisher.name!r} to [downloads] sources.")

    def report(outcome: Outcome) -> None:
        print(
            printable(f"{outcome.file_name}: {outcome.result}" + ("" if outcome.has_file else f", {outcome.detail}")),
            flush=True,
        )

    with write_lock(project.working_database):
        outcomes = Fetcher(Archive(project.archive), settings, report).update([publisher], quarters)
    _raise_failures(outcomes, "Any others are archived.")
    if not any(outcome.has_file for outcome in outcomes):
        raise WarehouseError(f"None of these quarters is offered. {publisher.instead}")
    if not all(outcome.has_file for outcome in outcomes):
        print(publisher.instead)
    print("Run `lgd refresh` to use them.")


def _raise_failures(outcomes: Sequence[Outcome], advice: str) -> None:
    if failed := sum(outcome.result == "failed" for outcome in outcomes):
        raise WarehouseError(f"{failed} of {len(outcomes)} download(s) failed. {advice}")
