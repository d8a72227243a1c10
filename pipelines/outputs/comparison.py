"""The values that other settings give, beside the published ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from pipelines.outputs.audit.differences import differ
from pipelines.outputs.groups import Group, group_of
from pipelines.outputs.query import Answer
from pipelines.outputs.terminal import SIMULATED, basis_of, interval, per_cent, print_table, signed
from warehouse.catalogue.fields import pair_of
from warehouse.published.history import Row

_NUMBERS = ("long_run_lgd", "downturn_lgd", "lower", "upper", "rwa")
_FIGURES = (*_NUMBERS, "method", "binding_rule", "verdict", "lgd_basis", "long_run_source")
_HEADINGS = (
    "portfolio",
    "product",
    "basis",
    "",
    "long-run LGD",
    "downturn LGD",
    "interval",
    "RWA",
    "verdict",
    "method",
)


@dataclass(frozen=True, slots=True)
class Side:
    finals: Sequence[Row]
    """With their verdicts."""
    capital: Sequence[Row]
    warnings: Sequence[Row]
    settings: Row

    def segments(self) -> dict[tuple[str, str], Row]:
        rwa = {pair_of(row): row["rwa"] for row in self.capital if row["lgd_source"] == "final"}
        return {
            pair_of(row): row | {"rwa": rwa.get(pair_of(row)), "group": group_of(row, self.settings)}
            for row in self.finals
        }


@dataclass(frozen=True, slots=True)
class Pair:
    """One segment. A side that lacks it is empty."""

    published: Row
    tried: Row

    @property
    def latest(self) -> Row:
        return self.tried or self.published

    @property
    def group(self) -> Group:
        """The more prominent of its two, so that no value is lost from sight by changing its group."""
        found: Group = min((side["group"] for side in (self.published, self.tried) if side), key=get_args(Group).index)
        return found

    @property
    def status(self) -> Literal["appears", "vanishes", "moved", "same"]:
        if not (self.published and self.tried):
            return "appears" if self.tried else "vanishes"
        # The first release gave no verdict.
        names = (name for name in _FIGURES if name != "verdict" or self.published[name])
        return "moved" if any(differ(self.published[name], self.tried[name]) for name in names) else "same"

    def change(self, name: str) -> float | None:
        before, after = self.published.get(name), self.tried.get(name)
        if before is None or after is None:
            return None
        return float(after - before) if differ(before, after) else 0.0


@dataclass(frozen=True, slots=True)
class Comparison:
    pairs: Sequence[Pair]
    """The user's own first."""
    warnings: Sequence[Row]
    """Those that are new and need action."""

    def moved(self, group: Group) -> list[Pair]:
        return [pair for pair in self.pairs if pair.group == group and pair.status != "same"]


def of(published: Side, tried: Side) -> Comparison:
    before, after = published.segments(), tried.segments()
    pairs = [Pair(before.get(key, {}), after.get(key, {})) for key in sorted(before | after)]
    known = {(*pair_of(one), one["message"]) for one in published.warnings}
    new = [one for one in tried.warnings if one["needs_action"] and (*pair_of(one), one["message"]) not in known]
    return Comparison(sorted(pairs, key=lambda pair: get_args(Group).index(pair.group)), new)


def as_answer(compared: Comparison) -> Answer:
    """Every segment, at full precision."""
    columns = ["portfolio", "product", "group", "status", "synthetic"]
    for name in _FIGURES:
        columns += [f"published_{name}", f"tried_{name}", *[f"{name}_change"] * (name in _NUMBERS)]

    def cells(pair: Pair) -> Iterator[Any]:
        yield from (*pair_of(pair.latest), pair.group, pair.status, pair.latest["synthetic"])
        for name in _FIGURES:
            yield from (pair.published.get(name), pair.tried.get(name))
            if name in _NUMBERS:
                yield pair.change(name)
        yield " ".join(one["message"] for one in compared.warnings if pair_of(one) == pair_of(pair.latest)) or None

    return Answer([*columns, "new_warnings"], (tuple(cells(pair)) for pair in compared.pairs))


def print_tables(compared: Comparison) -> None:
    if all(pair.status == "same" for pair in compared.pairs):
        print("\nNothing moved: every long-run LGD, downturn LGD, interval, method, verdict and RWA is as published.")
        return
    own, benchmarks = [pair for pair in compared.pairs if pair.group == "own"], compared.moved("benchmark")
    if own and not compared.moved("own"):
        print("\nNone of your own segments moved.")
        own = []
    for title, pairs in (("Your segments", own), ("Benchmarks that move", benchmarks)):
        if pairs:
            print(f"\n{title}")
            print_table(_HEADINGS, (line for pair in pairs for line in _lines(pair)), right=(4, 5, 6, 7))
    if placeholders := compared.moved("placeholder"):
        states = [pair.status for pair in placeholders]
        counts = ", ".join(f"{states.count(one)} {one}" for one in dict.fromkeys(states))
        counts = counts.replace("appears", "new").replace("vanishes", "gone")
        print(f"\nSegments that rest on a placeholder, and so measure nothing: {counts}. --format csv lists them.")
    if any(pair.latest["synthetic"] for pair in (*own, *benchmarks)):
        print(f"\n{SIMULATED}")


def _lines(pair: Pair) -> Iterator[list[str]]:
    name, basis = list(pair_of(pair.latest)), basis_of(pair.published or pair.tried)
    if pair.status != "moved":
        yield [*name, basis, pair.status, *_values(pair.latest)]
        return
    yield [*name, basis, "published", *_values(pair.published)]
    yield ["", "", "" if basis_of(pair.tried) == basis else basis_of(pair.tried), "tried", *_values(pair.tried)]
    points = (_signed(pair.change(one), 100, " points") for one in ("long_run_lgd", "downturn_lgd"))
    rwa = _signed(pair.change("rwa"), 100 / pair.published["rwa"], "%") if pair.published["rwa"] else ""
    yield ["", "", "", "change", *points, "", rwa, "", ""]


def _values(row: Row) -> list[str]:
    method, rule = row["method"], row["binding_rule"]
    return [
        per_cent(row["long_run_lgd"]),
        per_cent(row["downturn_lgd"]),
        interval(row) or "",
        "" if row["rwa"] is None else f"{row['rwa']:,.0f}",
        row["verdict"] or "",
        f"{method} ({rule})" if method and rule and rule != method else rule or method or "NULL",
    ]


def _signed(change: float | None, scale: float, unit: str) -> str:
    if not change:
        return "" if change is None else "none"
    return signed(change * scale, unit)
