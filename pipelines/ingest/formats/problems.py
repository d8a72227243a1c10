"""The problems found in a table's rows. There may be one in every row, so they are put into words only when shown."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from pipelines.errors import SHOWN, InputError, Place, Problem
from pipelines.ingest.formats.parts import Part
from warehouse.catalogue.fields import ORIGIN_KEY


@dataclass(frozen=True, slots=True)
class Flagged:
    """One fault, in some rows of one column."""

    lines: pl.Series
    column: str
    fault: str
    remedy: str
    of_the_file: bool = False
    cells: pl.Series | None = None
    """As written, for the `{}` in `fault`."""

    def described(self, most: int | None) -> pl.DataFrame:
        problem = pl.lit(self.fault)
        if self.cells is not None:
            cells = self.cells.slice(0, most).fill_null("")
            texts = {cell: self.fault.replace("{}", quoted(cell)) for cell in cells.unique()}
            problem = pl.lit(cells.replace_strict(texts))
        rows = self.lines.slice(0, most).to_frame("line")
        return rows.with_columns(column_name=pl.lit(self.column), problem=problem, remedy=pl.lit(self.remedy))


@dataclass(slots=True)
class Problems:
    """The first few, and how many there are."""

    part: Part
    first: list[Problem] = field(default_factory=list)
    count: int = 0

    def add(self, flagged: Sequence[Flagged]) -> None:
        """Those of rows below all that were added before."""
        if flagged and len(self.first) < SHOWN:
            rows = described(flagged, SHOWN).head(SHOWN - len(self.first)).iter_rows()
            self.first += [Problem(self.part.at(line, name), *text) for line, name, *text in rows]
        self.count += sum(len(each.lines) for each in flagged)

    def raise_any(self) -> None:
        if self.count:
            raise InputError(self.first, self.count)


@dataclass(frozen=True, slots=True)
class Remark:
    """What was assumed of some cells in one column, with the first of them."""

    place: Place
    text: str
    said: str
    count: int
    least_share: float
    """Of the table's rows. Fewer cells than this are so by chance."""


def warnings_of(remarks: Iterable[Remark], rows: int) -> Iterator[str]:
    """From those of all batches, in order."""
    alike: dict[tuple[str | None, str], list[Remark]] = {}
    for remark in remarks:
        alike.setdefault((remark.place.column, remark.said), []).append(remark)
    for _, (first, *later) in sorted(alike.items()):
        if (count := first.count + sum(one.count for one in later)) >= first.least_share * rows:
            remedy = "" if "[inputs]" in first.said else " If that is wrong, correct them."
            yield f"{first.place}: {count:,} cell(s) like {quoted(first.text)} {first.said}.{remedy}"


def described(flagged: Iterable[Flagged], most_of_each: int | None = None) -> pl.DataFrame:
    """`line`, `column_name`, `problem` and `remedy`, in the order of the lines."""
    return pl.concat(each.described(most_of_each) for each in flagged).sort("line", maintain_order=True)


def refuse_rows(rows: pl.DataFrame, column: str, fault: str, remedy: str) -> None:
    """If there are any. Each has its origin, and `fault` may name its columns in braces."""
    if rows.height:
        shown = rows.sort(ORIGIN_KEY).head(SHOWN).iter_rows(named=True)
        raise InputError((Problem(Place.of(row, column), fault.format(**row), remedy) for row in shown), rows.height)


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
