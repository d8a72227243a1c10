"""Whether a table's dates have the day or the month first."""

from collections.abc import Callable, Mapping, Sequence

import polars as pl

from lgd_models.notes import Note
from pipelines.errors import InputError, Place
from pipelines.ingest.formats import dates
from pipelines.ingest.formats.date_doubts import DateDoubts
from pipelines.ingest.formats.evidence import Convention
from pipelines.ingest.formats.table import Batch

_ORDERS = ("day_first", "month_first")
_MEANINGS = {"text": pl.String, **dict.fromkeys(_ORDERS, pl.Date), "assumption": pl.String, "form": pl.String}
_MOST_REMEMBERED = 200_000


class DateOrder(Convention[str]):
    """`first_days` says that a series which is not daily has only firsts of the month, which tells day from month."""

    def __init__(self, columns: Sequence[str], setting: str | None, style: dates.Style, *, first_days: bool) -> None:
        super().__init__(columns, _ORDERS, "date_order", setting)
        self._style, self._doubts = style, DateDoubts(columns, style)
        self._with_first_days = list(_ORDERS) if first_days else []
        self._assumptions: set[str] = set()
        self._known = pl.DataFrame(schema=_MEANINGS)

    @property
    def choice(self) -> str:
        """If no more dates were to come."""
        return self.shown or next(iter(self._with_first_days), self._setting or "day_first")

    def note(self, batch: Batch, texts: Mapping[str, pl.Series]) -> dict[str, pl.DataFrame]:
        """`texts` has a text for each of a column's `values`. Returns what each means in either order."""
        found = {}
        for name, written in texts.items():
            cells, meanings = batch.columns[name], self._meanings(written)
            found[name] = meanings
            self._doubts.note(batch, name, meanings)

            def rows(chosen: pl.Series, for_rows: Callable[[pl.Series], pl.Series] = cells.for_rows) -> pl.Series:
                return for_rows(chosen.fill_null(False)).arg_true()

            for order, other in (_ORDERS, _ORDERS[::-1]):
                self._proofs[order].add(batch, name, rows(meanings[order].is_not_null() & meanings[other].is_null()))
            self._doubtful.add(batch, name, rows(meanings["day_first"] != meanings["month_first"]))
            self._with_first_days = [one for one in self._with_first_days if not len(rows(meanings[one].dt.day() != 1))]
            stated = set(meanings["assumption"].drop_nulls().unique()) - self._assumptions
            self._assumptions.update(each for each in stated if len(rows(meanings["assumption"] == each)))
        return found

    def conclude(self, place: Place, warn: Callable[[str], None]) -> None:
        """After the last batch."""
        self._doubts.conclude()
        self._weigh("order of day and month", warn)
        if (example := self._doubtful.first) and not (self.shown or self._setting or self._with_first_days):
            raise InputError.at(
                example.place,
                f"{example.text} may have the day or the month first, and no other date tells which",
                'Set [inputs] date_order = "day_first" or "month_first" in lgd.toml.',
            )
        for assumption in sorted(self._assumptions):
            warn(Note(f"{place}: {assumption}."))

    def _meanings(self, written: pl.Series) -> pl.DataFrame:
        texts = written.to_frame("text").select(dates.without_time(pl.col("text")))
        if self._known.height > _MOST_REMEMBERED:
            self._known = self._known.clear()
        new = texts["text"].filter(~texts["text"].is_in(self._known["text"].implode())).unique()
        if new.len():
            meant = [dates.readings(text, self._style) for text in new]
            columns = {"text": new} | {name: [getattr(one, name) for one in meant] for name in list(_MEANINGS)[1:]}
            self._known = pl.concat([self._known, pl.DataFrame(columns, schema=_MEANINGS)], rechunk=True)
        return texts.join(self._known, on="text", how="left", maintain_order="left")
