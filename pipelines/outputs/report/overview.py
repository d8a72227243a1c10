"""What the opening page picks out and adds up."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import ceil, floor, fsum, inf

from pipelines.outputs.groups import VERDICTS, by_unit
from pipelines.outputs.report import verdicts, wording
from pipelines.outputs.report.changes import Changes
from pipelines.outputs.report.snapshot import Segment
from warehouse.published.history import Row

MOST_ROWS = 12
_WORST_FIRST = ("fail", "open", "warn", "pass", None)
_AMOUNTS = ("ead", "rwa", "rwa_long_run", "rwa_foundation", "expected_loss")
_PLOTTED = ("long_run_lgd", "downturn_lgd", "lower", "upper")


@dataclass(frozen=True, slots=True)
class Scale:
    """An axis of LGD that holds 0%, 100% and every value."""

    ticks: list[float]

    def at(self, value: float) -> str:
        return f"{(value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]):.2%}"


def scale(rows: Iterable[Row | None]) -> Scale:
    values = [0, 1, *(row[name] for row in rows if row for name in _PLOTTED if row.get(name) is not None)]
    step = ceil((max(values) - min(values)) / 1.5) / 4
    return Scale([step * at for at in range(floor(min(values) / step), ceil(max(values) / step) + 1)])


def foremost(segments: Sequence[Segment]) -> Sequence[Segment]:
    """All, if they fit one chart. Otherwise those with the worst verdicts, and then the highest LGDs."""
    if len(segments) <= MOST_ROWS:
        return segments
    return sorted(
        segments, key=lambda one: (_WORST_FIRST.index(one.final["verdict"]), -(one.final["downturn_lgd"] or 0))
    )[:MOST_ROWS]


def tally(segments: Sequence[Segment]) -> dict[str, int]:
    counts = Counter(segment.final["verdict"] for segment in segments)
    return {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]}


def undocumented(segments: Sequence[Segment]) -> int:
    return sum(verdicts.awaiting(segment) > 0 for segment in segments)


def unpriced(segments: Sequence[Segment]) -> list[str]:
    return [segment.name for segment in segments if all(row["ead"] is None for row in segment.capital)]


def moved(segments: Sequence[Segment], changes: Changes | None) -> list[Segment]:
    """Those in which anything differs, the largest move first. To gain or lose a value counts as the largest."""
    moves = changes.moves if changes else {}

    def size(segment: Segment) -> float:
        change = moves[segment.key].change
        return inf if change is None else abs(change)

    return sorted((segment for segment in segments if segment.key in moves), key=size, reverse=True)


def revalued(segments: Sequence[Segment], changes: Changes) -> list[Segment]:
    """Those whose final value itself differs."""
    return [segment for segment in moved(segments, changes) if changes.moves[segment.key].change != 0]


def capital_totals(segments: Sequence[Segment]) -> Iterator[Row]:
    """One for each currency. A sum that would lack a product is left out."""
    priced = (row | {"final": one.final} for one in segments for row in one.capital if row["ead"] is not None)
    for currency, portfolio, synthetic, rows in by_unit(priced):
        finals = [row["final"] for row in rows]
        amounts = {name: [row[name] for row in rows] for name in _AMOUNTS}
        sums = {name: None if None in values else fsum(values) for name, values in amounts.items()}
        rwa, long_run = sums["rwa"], sums["rwa_long_run"]
        assumed = any(map(wording.assumes, rows))
        labels = [*["synthetic"] * synthetic, *wording.all_cautions(finals), *["assumed terms"] * assumed]
        yield {
            "currency": currency,
            "portfolio": portfolio,
            "products": len(rows),
            "cost": None if rwa is None or long_run is None else rwa - long_run,
            "labels": list(dict.fromkeys(labels)),
            **sums,
        }
