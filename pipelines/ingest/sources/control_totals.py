"""The counts and sums that a table states of itself, checked against its rows: they show an export that was cut off."""

import re
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import polars as pl

from pipelines.errors import InputError
from pipelines.ingest.formats import numbers, report_rows
from pipelines.ingest.formats.body import Body
from pipelines.ingest.formats.cells import Cells
from pipelines.ingest.formats.parts import trimmed
from pipelines.ingest.formats.problems import quoted
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.sources.column_sums import Sums, are_close, in_words, sizes_of, sums_of
from pipelines.ingest.sources.own_layouts import Layout

_LABEL = r"(?i)^(?:(?:grand |sub-?)?totals?|total geral|[合總总小][計计]):?$"
_SUMMED = ("amount", "ead", "exposure", "obligors", "defaults")
_NO_SUM = r"(?i)\b(?:average|mean)\b"
_AGAIN = "Export the table again. If the rows are complete, correct or remove this line."
_SUSPECTS = pl.Schema({"line": pl.Int64(), "sort": pl.String(), "text": pl.String()})


class ControlTotals:
    """`again` goes through all of the table's rows, before any is taken out."""

    def __init__(self, body: Body, layout: Layout, again: Callable[[], Iterator[Batch]]) -> None:
        self._body, self._layout, self._again = body, layout, again
        self._summed = [name for name in _SUMMED if name in body.headings]
        self._stated: list[pl.DataFrame] = []
        self._rows, self._has_suspects = 0, False
        self._typed = dict.fromkeys(self._summed, 0.0)

    def hidden_totals(self, batch: Batch) -> pl.Series | None:
        """The rows that look like any other, or have no label, but whose figure shows them to be totals."""
        if (suspects := self._suspects(batch)) is None:
            return None
        self._has_suspects, is_total = True, batch.lines.is_in(self._hidden["line"].implode())
        is_labelled = batch.lines.is_in(suspects.filter(sort="labelled")["line"].implode())
        if "product" in self._layout.required:
            is_labelled &= ~is_label(batch.columns["product"])
        batch.remark(self._summed[0], is_labelled & ~is_total, "are named Total, but are no sum and count as rows")
        return is_total

    def note(self, batch: Batch) -> None:
        """Of each batch once, before any row is taken out."""
        if batch.totals.height:
            above = np.searchsorted(batch.lines.to_numpy(), batch.totals["line"].to_numpy())
            self._stated.append(batch.totals.with_columns(rows_above=self._rows + above))
        self._rows += len(batch.lines)

    def add_up(self, typed: pl.DataFrame) -> None:
        """These sums mostly settle the matter, and spare a further pass."""
        for name in self._summed:
            self._typed[name] += float(typed[name].sum())

    def conclude(self, warn: Callable[[str], None]) -> None:
        """After the last batch."""
        if self._has_suspects:
            for line, text, said in self._hidden.filter(pl.col("fault").is_not_null()).drop("sort").iter_rows():
                raise self._refusal(line, f"this row looks like a total of {quoted(text)}, but {said}", self._summed[0])
        if not self._stated:
            return
        stated = pl.concat(self._stated).with_columns(words=report_rows.WORDS)
        hidden = np.searchsorted(self._hidden["line"].to_numpy() if self._has_suspects else [], stated["line"])
        stated = stated.with_columns(
            pl.col("rows_above") - hidden, totals=(pl.col("sort") == "total").cum_sum().shift(fill_value=0) + hidden
        )
        for line, words in stated.filter(sort="failure").select("line", "words").iter_rows():
            raise self._refusal(line, f"the export broke off with the error {quoted(words)}")
        self._check_counts(stated)
        for row in stated.filter(sort="trailer").iter_rows(named=True):
            self._check_trailer(row["line"], trimmed(row["cells"]), row["rows_above"])
        totals = stated.filter(pl.col("sort") == "total", ~pl.col("words").str.contains(_NO_SUM))
        for name in self._summed if totals.height else ():
            self._check_totals(totals, name, warn)

    def _refusal(self, line: int, fault: str, name: str | None = None) -> InputError:
        return InputError.at(self._body.part.at(line, self._body.headings.get(name or "")), fault, _AGAIN)

    def _check_counts(self, stated: pl.DataFrame) -> None:
        """A count is of the rows above it, or of those since the last count. A query's own total rows may be in it."""
        rows_before = totals_before = 0
        words, sort = pl.col("words"), pl.col("sort")
        in_a_label = pl.when(sort == "total").then(words.str.extract(report_rows.COUNT_IN_A_LABEL))
        counts = stated.select(
            "line", pl.when(sort == "count").then(words).otherwise(in_a_label), "rows_above", "totals"
        )
        for line, text, rows, totals in counts.drop_nulls().iter_rows():
            count = int(re.sub(r"\D", "", "".join(filter(None, re.split(report_rows.COUNT, text)))) or 0)
            if count not in (rows, rows - rows_before, rows - rows_before + totals - totals_before):
                fault = f"the footer counts {count:,} rows, and {rows - rows_before:,} stand above it"
                raise self._refusal(line, fault)
            rows_before, totals_before = rows, totals

    def _check_trailer(self, line: int, cells: list[str], rows: int) -> None:
        """Its fields have no headings, so each figure must be the count, or a column's sum in units or in cents."""
        label, *figures = report_rows.fields_of(cells)
        figures += [] if label.isdigit() else re.findall(r"\d+", label)
        for text in (text for text in figures if not report_rows.is_date(text)):
            sizes = np.concatenate(list(sizes_of(pl.Series([text])).values()))
            sizes = np.append(sizes, sizes / 100 if text.lstrip("+-").isdigit() else [])
            if rows in sizes[: len(numbers.MARKS)] or are_close(np.abs([*self._typed.values()])[:, None], sizes).any():
                continue
            each = (sums for name in self._summed for sums in self._sums(name, pl.Series([line])).values())
            # Where an amount cannot be read there is no sum to compare, and the count alone must do.
            is_counted = any(one.isdigit() and int(one) == rows for one in figures)
            if not any(
                (sums.unread and is_counted) or are_close(np.abs(sums.above[:, :1]), sizes).any() for sums in each
            ):
                added = "".join(f", with {name} adding up to {total:,.2f}" for name, total in self._typed.items())
                raise self._refusal(line, f"the trailer states {quoted(text)}, and {rows:,} rows stand above it{added}")

    def _check_totals(self, totals: pl.DataFrame, name: str, warn: Callable[[str], None]) -> None:
        """A total above all that the rows give shows that some are missing. A lower one may be of a selection."""
        cells = pl.col("cells")
        own = cells.list.get(self._body.position_of(name), null_on_oob=True)
        if name == self._summed[0]:
            own = pl.when(cells.list.len() == 2).then(cells.list.last()).otherwise(own)
        texts = Cells.of_text(totals.select(own).to_series()).values
        sizes = sizes_of(texts)
        is_open = ~np.isnan(list(sizes.values())).all(axis=0)
        for stated in sizes.values():
            is_count = (totals["cells"].list.len() == 2).to_numpy() & (stated == self._rows)
            is_open &= ~(are_close(np.abs(self._typed[name]), stated) | is_count)
        if not is_open.any():
            return
        each = self._sums(name, totals["line"])
        is_open &= ~np.any([sums.fit(sizes[mark]) for mark, sums in each.items()], axis=0)
        is_short = np.all([sums.fall_short_of(sizes[mark]) & (not sums.unread) for mark, sums in each.items()], axis=0)
        for at in map(int, [*np.flatnonzero(is_open & is_short), *np.flatnonzero(is_open)][:1]):
            fault = f"the total is {quoted(texts[at])}, but {in_words(each)}"
            if is_short[at]:
                raise self._refusal(totals["line"][at], fault, name)
            warn(f"{self._body.part.at(totals['line'][at], self._body.headings[name])}: {fault}. Check the export.")

    def _suspects(self, batch: Batch) -> pl.DataFrame | None:
        """In the form of `_SUSPECTS`. A row is `labelled` as a total, `bare` of all names, or an odd `last` one."""
        if not self._summed:
            return None
        columns, sorts = batch.columns, {}
        ids = columns.get("facility_id")
        for cells in [_names(batch)] if ids or self._layout.filled[0] == "pd" else []:
            if not cells.are_within("\0", "\x7f") or _may_say_total(cells):
                sorts["labelled"] = is_label(cells)
        naming = [name for name in ("kind", "product", "year", "date", "default_date") if name in self._layout.filled]
        if (bare := _unwritten(columns[naming[0]])).any():
            for cells in [*(columns[name] for name in naming[1:]), *filter(None, [ids])]:
                bare &= _unwritten(cells)
            sorts["bare"] = bare
        if self._layout.filled[0] == "pd" and len(batch.lines):
            # Exposures have no date that a total could lack. Total loans could be a borrower's name.
            sorts["labelled"] = sorts.get("labelled", batch.lines.is_null()) | is_label(columns["product"])
            name = _names(batch).text(pl.Series([len(batch.lines) - 1])).item()
            if (not name or re.search(report_rows.TOTAL, name)) and batch.lines[-1] == self._last_line_among_names:
                sorts["last"] = batch.lines == batch.lines[-1]
        if not any(rows.any() for rows in sorts.values()):
            return None
        sort = pl.select(pl.coalesce(pl.when(rows).then(pl.lit(name)) for name, rows in sorts.items())).to_series()
        found = {"line": batch.lines, "sort": sort, "text": columns[self._summed[0]].text()}
        return pl.DataFrame(found).drop_nulls("sort")

    @cached_property
    def _last_line_among_names(self) -> int | None:
        """The table's last line, unless none of its rows has a name."""
        each = [(batch.lines[-1], _names(batch).are_null().all()) for batch in self._again() if len(batch.lines)]
        return None if all(unnamed for _, unnamed in each) else int(each[-1][0])

    @cached_property
    def _hidden(self) -> pl.DataFrame:
        """The suspects that are totals. One that exceeds the sum of all rows is a total with a `fault`."""
        found = [rows for batch in self._again() if (rows := self._suspects(batch)) is not None]
        suspects = pl.concat([pl.DataFrame(schema=_SUSPECTS), *found])
        each, sizes = self._sums(self._summed[0], suspects["line"], suspects["line"]), sizes_of(suspects["text"])
        is_last = (suspects["sort"] == "last").to_numpy()
        fits = np.any(
            [
                np.where(is_last, sums.fit(sizes[mark], groups=False) & (sums.rows > 1), sums.fit(sizes[mark]))
                for mark, sums in each.items()
            ],
            axis=0,
        )
        too_high = [sums.fall_short_of(sizes[mark]) & (sums.rows > 0 == sums.unread) for mark, sums in each.items()]
        is_short = np.all(too_high, axis=0) & ~is_last
        fault = pl.when(pl.Series(is_short)).then(pl.lit(in_words(each)))
        return suspects.with_columns(fault=fault).filter(fits | is_short)

    def _sums(self, name: str, lines: pl.Series, without: pl.Series | None = None) -> dict[numbers.Mark, Sums]:
        """A pass through the table's true rows. `without` are left out, or else the hidden totals."""

        def batches() -> Iterator[Batch]:
            for batch in self._again():
                left_out = self.hidden_totals(batch) if without is None else batch.lines.is_in(without.implode())
                if left_out is not None:
                    batch.take_out(left_out)
                if "product" in self._layout.required:
                    batch.take_out(is_label(batch.columns["product"]))
                yield batch

        return sums_of(batches(), name, lines)


def is_label(cells: Cells) -> pl.Series:
    return cells.where(lambda text: text.str.contains(_LABEL))


def _names(batch: Batch) -> Cells:
    return batch.columns.get("facility_id") or (batch.columns | batch.others)[next(iter(batch.headings))]


def _may_say_total(cells: Cells) -> bool:
    return cells.span[1] >= ord("T") and any(cells.may_hold(end[0]) and cells.may_hold(end) for end in ("tal", "TAL"))


def _unwritten(cells: Cells) -> pl.Series:
    """SAP marks its totals with stars."""
    return cells.where(lambda text: text.is_null() | text.str.contains(r"^\*+$"))
