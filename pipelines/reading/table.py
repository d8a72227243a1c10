"""The rows under a header, as text columns, and the problems found in them."""

from collections.abc import Collection, Mapping, Sequence

import polars as pl

from pipelines.errors import SHOWN, InputError, Problem
from pipelines.reading import limits
from pipelines.reading.headings import key_of
from pipelines.reading.parts import Part, trim, trimmed

_TOTAL = r"(?i)^\W*((grand|sub)[ -]?)?(totals?|sum|average|mean)\b|\btotals?\W*$|[合總总小][計计]"
_FOOTER = r"\S+ +\S*\pL\S* +\S|(?i)^\W*end\b"


class Table:
    """`cells` has `line`, and each wanted column that is present under its wanted name.

    Blank rows are left out, and so are those whose first cell matches the pattern `notes`. `renamed` gives the file's
    own heading for a wanted column. `filled` names the wanted columns that every true row has, its date first; with
    it, the lines of total rows and of footers go to `totals`, and rows of the wrong width wait among the problems.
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
        filled: Sequence[str] = (),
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
        at = {names.get(key_of(heading)): position for position, heading in enumerate(headings)}
        self.totals = _totals(rows, [at[name] for name in filled]) if filled else rows["line"].clear()
        rows = rows.filter(~pl.col("line").is_in(self.totals.implode()))
        if part.delimiter and (ragged := self._ragged(rows, headings)).height:
            self._flagged.append(ragged)
            if not filled:
                self.raise_problems()
            rows = rows.join(ragged, on="line", how="anti", maintain_order="left")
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

    def _ragged(self, rows: pl.DataFrame, headings: list[str]) -> pl.DataFrame:
        """An unquoted delimiter shifts a row's values into the wrong columns, where they may still look right."""
        named = max(position for position, heading in enumerate(headings, start=1) if heading)
        width = pl.col("cells").list.len()
        beyond = trim(pl.col("cells").list.slice(named).list.join("")).is_not_null()
        # Some exports end every row, but not the header, with a delimiter.
        too_long = (width > len(headings)) & ((width.n_unique() > 1) | (width > len(headings) + 1))
        return rows.filter((width < named) | too_long | beyond).select(
            "line",
            column_name=pl.lit(pl.Series(headings)).gather(width.clip(upper_bound=named - 1)),
            problem=pl.format(f"the row has {{}} cell(s), and the header has {named}", width),
            remedy=pl.lit(
                f"Put quotes around values that hold {self.part.delimiter!r}, complete a row that was cut off, "
                "and remove notes below the table."
            ),
            of_the_file=True,
        )


def _totals(rows: pl.DataFrame, filled: list[int]) -> pl.Series:
    """A total has its word in some cell, and no date or year. A facility that is named Total has one.

    A row that lacks nothing but its date, and has the word in a remark, is a bad row and no total. A footer is a
    sentence that stands alone below the last row.
    """
    cells = pl.col("cells")
    day, *others = (cells.list.get(position, null_on_oob=True).fill_null("") for position in filled)
    undated = ~day.str.contains("[0-9]") | day.str.contains(_TOTAL) | (cells.list.len() <= 2)
    rows = rows.with_columns(last_dated=pl.col("line").filter(~undated).max()).filter(undated)
    whole = pl.all_horizontal(trim(cell).is_not_null() & ~cell.str.contains(_TOTAL) for cell in others)
    has_word = cells.list.eval(pl.element().str.contains(_TOTAL)).list.any()
    alone = trim(cells.list.slice(1).list.join("")).is_null()
    footer = alone & cells.list.first().str.contains(_FOOTER) & (pl.col("line") > pl.col("last_dated"))
    return rows.filter((has_word & (~whole | day.str.contains(_TOTAL))) | footer)["line"]


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
