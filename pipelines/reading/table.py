"""The rows under a header, as text columns, and the problems found in them."""

from collections.abc import Collection, Mapping

import polars as pl

from pipelines.errors import SHOWN, InputError, Problem
from pipelines.reading import limits
from pipelines.reading.headings import key_of
from pipelines.reading.parts import Part, trim, trimmed

_TOTAL = r"(?i)^\W*((grand|sub)[ -]?)?(totals?|sum|average|mean)\b|\btotals?\W*$|[合總总小][計计]"


class Table:
    """`cells` has `line`, and each wanted column that is present under its wanted name.

    Blank rows are left out, and so are those whose first cell matches the pattern `notes`. `renamed` gives the file's
    own heading for a wanted column. With `dated_by`, a wanted column, the lines of total rows go to `totals`.
    """

    def __init__(
        self,
        part: Part,
        header_line: int,
        wanted: Collection[str],
        *,
        keep_others: bool = False,
        notes: str | None = None,
        renamed: Mapping[str, str] | None = None,
        dated_by: str | None = None,
    ) -> None:
        self.part = part
        self._flagged: list[pl.DataFrame] = []
        grid = part.grid(header_line)
        self.guess = grid.guess
        headings = trimmed(grid.rows["cells"][0].to_list())
        limits.refuse_columns(len(headings), part.at(header_line))
        rows = grid.rows.slice(1).with_columns(pl.col("line") - 1 + part.header_lines)
        rows = rows.filter(trim(pl.col("cells").list.join("")).is_not_null())
        if notes:
            rows = rows.filter(~pl.col("cells").list.first().str.contains(notes).fill_null(False))
        self.rows_read = rows.height

        own = {
            key_of(heading): name
            for name, heading in (renamed or {}).items()
            if key_of(heading) in map(key_of, headings)
        }
        names = {key_of(name): name for name in wanted if name not in own.values()} | own
        dated = next(
            (at for at, heading in enumerate(headings) if dated_by and names.get(key_of(heading)) == dated_by), None
        )
        self.totals = rows["line"].clear() if dated is None else _totals(rows, dated)
        rows = rows.filter(~pl.col("line").is_in(self.totals.implode()))
        if part.delimiter:
            self._refuse_ragged(rows, headings)
        self.headings: dict[str, str] = {}
        """The file's own spelling of each column of `cells` and `others`."""
        positions: dict[str, int] = {}
        for position, heading in enumerate(headings):
            name = names.get(key_of(heading), f"column {position + 1}")
            if name in positions:
                place = part.at(header_line, heading)
                raise InputError.at(place, f"two columns are headed {name}", "Remove or rename one of them.")
            positions[name], self.headings[name] = position, heading or name

        def columns(chosen: Collection[str]) -> list[pl.Expr]:
            return [trim(pl.col("cells").list.get(positions[name], null_on_oob=True)).alias(name) for name in chosen]

        self.cells = rows.select("line", *columns([name for name in positions if name in wanted]))
        self.others = rows.select(columns([name for name in positions if keep_others and name not in wanted]))

    def require(self, columns: Collection[str], header_line: int, remedy: str) -> None:
        if missing := [name for name in columns if name not in self.cells.columns]:
            raise InputError.at(self.part.at(header_line, ", ".join(missing)), "the column is missing", remedy)

    def flag(self, column: str, broken: pl.Series, fault: str, remedy: str, *, of_the_file: bool = False) -> None:
        """Note a problem in each `broken` row. `{}` in `fault` stands for the cell as written.

        A problem `of_the_file` casts doubt on the other rows too, so setting its row aside would not mend it.
        """
        if not broken.any():
            return
        written = pl.col(column) if column in self.cells.columns else pl.lit(None, pl.String)
        rows = self.cells.select("line", cell=written.fill_null("")).filter(broken)
        texts = {cell: fault.replace("{}", quoted(cell)) for cell in rows["cell"].unique()}
        self._flagged.append(
            rows.select(
                "line",
                column_name=pl.lit(self.headings.get(column, column)),
                problem=pl.col("cell").replace_strict(texts),
                remedy=pl.lit(remedy),
                of_the_file=of_the_file,
            )
        )

    def problems(self) -> pl.DataFrame | None:
        return pl.concat(self._flagged).sort("line", maintain_order=True) if self._flagged else None

    def raise_problems(self) -> None:
        if (found := self.problems()) is not None:
            shown = found.head(SHOWN).select("line", "column_name", "problem", "remedy").iter_rows()
            raise InputError((Problem(self.part.at(line, name), *text) for line, name, *text in shown), found.height)

    def _refuse_ragged(self, rows: pl.DataFrame, headings: list[str]) -> None:
        """An unquoted delimiter shifts a row's values into the wrong columns, where they may still look right."""
        named = max(position for position, heading in enumerate(headings, start=1) if heading)
        width = pl.col("cells").list.len()
        beyond = trim(pl.col("cells").list.slice(named).list.join("")).is_not_null()
        # Some exports end every row, but not the header, with a delimiter.
        too_long = (width > len(headings)) & ((width.n_unique() > 1) | (width > len(headings) + 1))
        ragged = rows.filter((width < named) | too_long | beyond).select("line", width)
        if ragged.height:
            raise InputError(
                (
                    Problem(
                        self.part.at(line, headings[min(count, named - 1)]),
                        f"the row has {count} cell(s), and the header has {named}",
                        f"Put quotes around values that hold {self.part.delimiter!r}, complete a row that was cut off, "
                        "and remove notes below the table.",
                    )
                    for line, count in ragged.head(SHOWN).iter_rows()
                ),
                ragged.height,
            )


def _totals(rows: pl.DataFrame, dated: int) -> pl.Series:
    """A total has its word in some cell, and no date or year. A facility that is named Total has one."""
    day = pl.col("cells").list.get(dated, null_on_oob=True).fill_null("")
    undated = rows.filter(~day.str.contains("[0-9]") | day.str.contains(_TOTAL) | (pl.col("cells").list.len() <= 2))
    return undated.filter(pl.col("cells").list.eval(pl.element().str.contains(_TOTAL)).list.any())["line"]


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
