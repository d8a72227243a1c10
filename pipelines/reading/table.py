"""The rows under a header, as text columns, and the problems found in them."""

from collections.abc import Collection

import polars as pl

from pipelines.errors import SHOWN, InputError, Problem, raise_together
from pipelines.reading.headings import key_of
from pipelines.reading.parts import Part, trim, trimmed


class Table:
    """`cells` has `line`, and each wanted column that is present under its wanted name.

    Blank rows are left out, and so are those whose first cell matches the pattern `notes`.
    """

    def __init__(
        self,
        part: Part,
        header_line: int,
        wanted: Collection[str],
        *,
        keep_others: bool = False,
        notes: str | None = None,
    ) -> None:
        self.part = part
        self._errors: list[InputError] = []
        grid = part.grid(header_line)
        self.guess = grid.guess
        headings = trimmed(grid.rows["cells"][0].to_list())
        rows = grid.rows.slice(1).with_columns(pl.col("line") - 1 + part.header_lines)
        rows = rows.filter(trim(pl.col("cells").list.join("")).is_not_null())
        if notes:
            rows = rows.filter(~pl.col("cells").list.first().str.contains(notes).fill_null(False))
        if part.delimiter:
            self._refuse_ragged(rows, headings)

        names = {key_of(name): name for name in wanted}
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

    def flag(self, column: str, broken: pl.Series, fault: str, remedy: str) -> None:
        """Note a problem in each `broken` row. `{}` in `fault` stands for the cell as written."""
        written = pl.col(column) if column in self.cells.columns else pl.lit(None)
        rows = self.cells.select("line", cell=written).filter(broken)
        heading = self.headings.get(column, column)
        problems = [
            Problem(self.part.at(line, heading), fault.replace("{}", quoted(cell or "")), remedy)
            for line, cell in rows.head(SHOWN).iter_rows()
        ]
        if problems:
            self._errors.append(InputError(problems, rows.height))

    def raise_problems(self) -> None:
        raise_together(self._errors)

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


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
