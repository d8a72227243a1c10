"""Which of the user's tables a sample is nearest to, and which of its columns may be which."""

import re
from collections import defaultdict
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise
from statistics import median

from pipelines.ingest.formats.columns import Kind
from pipelines.ingest.formats.headings import key_of
from pipelines.ingest.mapping import vocabulary
from pipelines.ingest.mapping.samples import Column, Sample, day_of
from pipelines.ingest.sources import own_layouts
from pipelines.ingest.sources.own_layouts import Layout

_BY_VALUES = 0.25
# Many an export holds one product, and does not name it.
_GAP, _NO_PRODUCT = 0.4, 0.1
_LEAST_SCORE = 0.5


class Basis(Enum):
    NAME = "it has this name"
    SETTINGS = "as in lgd.toml"
    HEADING = "guess, from its heading"
    LOOSE_HEADING = "weak guess, from its heading"
    VALUES = "weak guess, from its values alone"


class Shape(Enum):
    ONCE = "each id has one row"
    ONE_DATE = "each id has one row, and the rows share a date"
    REPEATED = "an id has several rows"
    REGULAR = "an id recurs every month or quarter"


@dataclass(frozen=True, slots=True)
class Match:
    column: Column
    basis: Basis
    strength: float


@dataclass(frozen=True, slots=True)
class Mapping:
    layout: Layout
    matches: dict[str, Match]
    """By our name for the column."""
    required: list[str]
    """With each choice made."""
    gaps: dict[str, list[Column]]
    """The required columns that were not found, each with the unused ones whose values could be its own."""
    shape: Shape | None
    score: float


def nearest(sample: Sample) -> Mapping | None:
    best = max((_mapping(sample, layout) for layout in own_layouts.LAYOUTS), key=lambda mapping: mapping.score)
    return best if best.score >= _LEAST_SCORE else None


def _mapping(sample: Sample, layout: Layout) -> Mapping:
    matches = _by_headings(sample, layout)
    required = [
        name
        for need in layout.required
        for name in max(
            (choice.split(" with ") for choice in need.split(" or ")),
            key=lambda names: sum(name in matches for name in names) / len(names),
        )
    ]
    gaps = {}
    for name in (name for name in required if name not in matches):
        used = {match.column for match in matches.values()}
        free = [one for one in sample.columns if one not in used and _could_be(one, name, layout.kinds[name])]
        if chosen := _by_values(name, layout.kinds[name], free, matches):
            matches[name] = Match(chosen, Basis.VALUES, _BY_VALUES)
        else:
            gaps[name] = sorted(free, key=lambda one: -len(one.values) * (layout.kinds[name] is Kind.AMOUNT))
    shape = _shape(matches["facility_id"].column, sample.columns) if "facility_id" in matches else None
    score = sum(match.strength * (1 if name in required else 0.25) for name, match in matches.items())
    score -= sum(_NO_PRODUCT if name == "product" else _GAP for name in gaps)
    score += 0.3 * bool(re.search(layout.file_names, key_of(sample.part.path.rpartition("/")[2])))
    # One column short, by their very names, is what the refusal calls a near miss.
    score += 0.5 * (len(layout.missing([key_of(column.heading) for column in sample.columns], sample.part)) == 1)
    if shape and "facility_id" in required:
        if layout.title == "snapshots":
            score += {Shape.REGULAR: 1, Shape.ONE_DATE: 0.3}.get(shape, -0.5)
        else:
            score += 0.3 if (shape in (Shape.ONCE, Shape.ONE_DATE)) != ("date" in required) else -0.5
    return Mapping(layout, matches, required, gaps, shape, score)


def _by_headings(sample: Sample, layout: Layout) -> dict[str, Match]:
    """The likest pairs first, and those that the table needs before the others. Each column is used once."""
    needed, renamed = set(re.findall(r"\w+", " ".join(layout.required))), layout.renamed(sample.part)
    pairs = []
    for column in (column for column in sample.columns if column.heading):
        for name, kind in layout.kinds.items():
            if name in renamed and key_of(column.heading) == key_of(renamed[name]):
                pairs.append((name, Match(column, Basis.SETTINGS, 1.1)))
            elif key_of(column.heading) == key_of(name):
                pairs.append((name, Match(column, Basis.NAME, 1)))
            elif (likeness := vocabulary.likeness(column.heading, name, kind)) and _may_be(column, name, kind):
                basis = Basis.HEADING if likeness == vocabulary.USUAL else Basis.LOOSE_HEADING
                pairs.append((name, Match(column, basis, likeness)))
    matches: dict[str, Match] = {}
    for name, match in sorted(pairs, key=lambda pair: -pair[1].strength - 0.5 * (pair[0] in needed)):
        is_taken = any(match.column is other.column for other in matches.values())
        if name not in matches and not is_taken:
            matches[name] = match
    return matches


def _may_be(column: Column, name: str, kind: Kind) -> bool:
    """Whether the values leave room for what the heading suggests."""
    if not column.values:
        return not column.cells
    if name == "facility_id":
        return not column.is_date and (column.is_whole or not column.is_number)
    if name == "in_default":
        return column.is_code and len(column.values) <= 3
    if name == "year":
        return column.is_date or column.mostly(re.compile(r"(?:19|20|FY ?)\d\d").match)
    if kind is Kind.DATE:
        return column.is_date or (column.is_whole and column.mostly(re.compile(r"\d{5,8}(?:\.0+)?").fullmatch))
    return column.is_code if kind in (Kind.TEXT, Kind.KEYWORD) else column.is_number


def _could_be(column: Column, name: str, kind: Kind) -> bool:
    """Whether the values alone suggest it."""
    if not column.values or not _may_be(column, name, kind):
        return False
    if name == "facility_id":
        return all(column.cells) and column.mostly(re.compile(r"(?=.*\d)[\w/-]{3,}").fullmatch)
    if kind is Kind.DATE:
        return column.is_date
    if kind is Kind.FRACTION:
        return column.mostly(re.compile(r"0?[.,]\d+|[01]|.*%").fullmatch)
    if kind is Kind.WHOLE:
        return column.is_whole
    return not (kind in (Kind.TEXT, Kind.KEYWORD) and column.is_number) and not all(map(is_zero, column.values))


def _by_values(name: str, kind: Kind, free: list[Column], matches: dict[str, Match]) -> Column | None:
    """Only where one column stands out."""
    if name == "facility_id":
        return next((column for column in free if len(column.values) > 1), None)
    if name == "kind":
        free = [column for column in free if any(vocabulary.code_for(value, name) for value in column.values)]
    elif name == "date" and len(free) > 1 and "facility_id" in matches:
        free = [column for column in free if _is_regular(matches["facility_id"].column, column)]
    elif kind not in (Kind.DATE, Kind.AMOUNT) and name != "year":
        return None
    return free[0] if len(free) == 1 else None


def _shape(ids: Column, columns: list[Column]) -> Shape | None:
    if not (count := sum(map(bool, ids.cells))):
        return None
    # A facility may default twice.
    if count < 1.2 * len(ids.values):
        # So it is in one month's snapshot, and at the top of a table that is sorted by date.
        is_shared = any(one.is_date and all(one.cells) and len(one.values) <= min(2, count / 3) for one in columns)
        return Shape.ONE_DATE if is_shared else Shape.ONCE
    return Shape.REGULAR if any(_is_regular(ids, one) for one in columns if one.is_date) else Shape.REPEATED


def _is_regular(ids: Column, dated: Column) -> bool:
    """An id has no date twice, and all ids share a few dates: at most one a month, give or take."""
    by_id = defaultdict(list)
    for one, day in zip(ids.cells, dated.cells, strict=True):
        by_id[one].append(day)
    if not all(dated.cells) or any(len(set(days)) < len(days) for days in by_id.values()):
        return False
    days = sorted(filter(None, map(day_of, dated.values)))
    # The first of each month, read day first, is the first twelve days of each January.
    if all(day.month == 1 and day.day <= 12 for day in days):
        days = sorted(day.replace(month=day.day, day=1) for day in days)
    steps = [(later - day).days for day, later in pairwise(days)]
    return bool(steps) and (28 <= median(steps) <= 31 or 89 <= median(steps) <= 92)


def is_zero(cell: str) -> bool:
    return not re.search("[1-9]", cell)
