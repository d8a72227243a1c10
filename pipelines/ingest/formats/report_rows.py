"""Telling apart the rows that a report or an export puts among and below a table's own."""

import re
from collections.abc import Iterable, Sequence

import polars as pl

from pipelines.ingest.formats import dates, text
from pipelines.ingest.formats.parts import Part, trim, trimmed

SORTED = pl.Schema({**text.ROWS, "sort": pl.String()})
"""`sort` is `page`, `count`, `failure`, `trailer`, `total` or `sentence`."""

TOTAL = r"(?i)^\W*((grand|sub)[ -]?)?(totals?|sum|soma|average|mean)\b|\btotals?\W*$|[合總总小][計计]"
_ROWS = r"(?:(?:row|record|line|observation|linha|registro)(?:s|\(s\))?|[行筆笔条條](?:记录|記錄|資料|数据)?)"
_NUMBER = r"\d+(?:[,. ]\d{3})*"
_DONE = "affected|selected|returned|fetched|retrieved|exported|copied|written|processed|unloaded|listed|in set|total"
COUNT = (
    rf"(?i)^\W*(?:(?:totals?(?: of| de)?|共[计計]?|end of \w+)\W*)?(?:(?:({_NUMBER})|no) ?{_ROWS}"
    rf"(?: (?:{_DONE}|afetad[ao]s?|selecionad[ao]s?))?(?: \([\d. ]+sec\))?"
    rf"|(?:(?:number of |no\.? of )?{_ROWS}(?:[ _]?count| (?:{_DONE}))?|count)[\s:=]+({_NUMBER}))\W*$"
)
COUNT_IN_A_LABEL = rf"(?i)\(({_NUMBER}) ?{_ROWS}\)"
_FAILURE = (
    r"(?i)^\W*(?:(?:ORA|SP2|TNS)-\d{4}|SQL\d{4,5}[NC]\b|SQLSTATE|Msg \d+\W+Level|Traceback \("
    r"|(?:\w+: )?(?:error|erro|fatal)\b"
    r"|only showing top|showing (?:the )?(?:first|top) \d|server closed|connection (?:lost|reset|closed)"
    r"|[\w.]+(?:Error|Exception):"
    r"|(?:\w+ ){0,3}(?:timed out|timeout expired|truncated|aborted|failed)\W*(?:$|at |after ))"
)
_PAGE = r"(?i)^\W*(?:(?:page|p[áa]gina|p[áa]g)\W*#(?:\W*(?:of|de)?\W*#)?|第 ?# ?[页頁].*)\W*$"
_SENTENCE = r"\S+ +\S*\pL\S* +\S|(?i)^\W*(?:end|elapsed)\b"
_TRAILER = re.compile(r"(?i)\W*(?:TRL|TRLR|TLR|TRAILER|FTR|FOOTER|EOF)[\W\d]*")
_SHORT_TRAILER = re.compile(r"T|Z|9+")
_YEAR_OR_RATE = re.compile(r"(?:19|20)\d\d|0?[.,]\d+")
_CELLS = pl.col("cells")

WORDS = _CELLS.list.eval(trim(pl.element())).list.drop_nulls().list.join(" ")
"""A row as one text."""
IS_RULE = _CELLS.list.join("").str.contains(r"^[-=_+|*:\s\u2500-\u257f]*[-=_\u2500\u2550]{3}[-=_+|*:\s\u2500-\u257f]*$")
_SHAPE = WORDS.str.to_lowercase().str.replace_all(r"\d+", "#").str.replace_all(r"\s+", " ")


class ReportRows:
    """`filled` has the positions of the cells that every true row has, its date first."""

    def __init__(self, part: Part, header_line: int, header: list[str], filled: Sequence[int]) -> None:
        self._filled = filled
        self._top = [*(part.cells_of(line) for line in range(1, header_line)), header]

    def closing(self, last: Iterable[tuple[int, list[str | None]]]) -> list[int]:
        """The lines of the counts and trailers among a table's last rows. They may have a figure in place of a date."""
        rows = ((line, trimmed(cells)) for line, cells in last)
        return [line for line, row in rows if re.match(COUNT, " ".join(filter(None, row))) or self._is_trailer(row)]

    def sorted(self, undated: pl.DataFrame, closing: list[int]) -> pl.DataFrame:
        """Those of these rows that are no bad rows, in the form of `SORTED`.

        A total has its word in some cell. A row that lacks nothing but its date, and has the word in a remark, is a bad
        row and no total. A page repeats the header or a title, with other figures at most.
        """
        day, *others = (_CELLS.list.get(at, null_on_oob=True).fill_null("") for at in self._filled)
        whole = pl.all_horizontal(
            pl.lit(True), *(trim(cell).is_not_null() & ~cell.str.contains(TOTAL) for cell in others)
        )
        has_word = _CELLS.list.eval(pl.element().str.contains(TOTAL)).list.any()
        alone = _CELLS.list.eval(trim(pl.element())).list.drop_nulls().list.len() == 1
        top = pl.DataFrame({"cells": self._top}, schema={"cells": text.ROWS["cells"]}).select(_SHAPE).to_series()
        sorts = {
            "count": WORDS.str.contains(COUNT),
            "trailer": pl.col("line").is_in(closing),
            "failure": WORDS.str.contains(_FAILURE),
            "page": _SHAPE.is_in(top.filter(top.str.contains(r"\pL{2}")).implode()) | _SHAPE.str.contains(_PAGE),
            "total": has_word & (~whole | day.str.contains(TOTAL)),
            "sentence": alone & WORDS.str.contains(_SENTENCE),
        }
        sort = pl.coalesce(pl.when(test).then(pl.lit(name)) for name, test in sorts.items())
        return undated.with_columns(sort=sort).drop_nulls("sort")

    def _is_trailer(self, cells: list[str]) -> bool:
        """A label and figures. T or 9 could be the id of a row that was cut off, so it needs a count."""
        label, *figures = fields_of(cells) or [""]
        is_labelled = _TRAILER.fullmatch(label) or (
            _SHORT_TRAILER.fullmatch(label) and any(cell.isdigit() and not is_date(cell) for cell in figures)
        )
        if not is_labelled:
            return False
        own = [cells[at] if at < len(cells) else "" for at in self._filled]
        # A series or a product may be named TRL, and in a table this narrow no other cell needs a word.
        is_named_so = len(own) <= 3 and (is_date(own[0]) or _YEAR_OR_RATE.fullmatch(own[0]))
        could_be_a_row = all(own) and (is_named_so or not _TRAILER.fullmatch(label))
        return not could_be_a_row and not any(map(str.isalpha, "".join(figures)))


def fields_of(trailer: list[str]) -> list[str]:
    """Its cells that are not empty, without names such as that in COUNT=4."""
    return [
        re.sub(r"^[A-Za-z_ ]+[=:] *(?=.)", "", cell) if at else cell for at, cell in enumerate(filter(None, trailer))
    ]


def is_date(cell: str) -> bool:
    """Or a time of day. A day number is not taken for one."""
    found = dates.readings(re.sub(dates.TIME, "", cell))
    return ":" in cell or (bool(found.day_first or found.month_first) and found.form != dates.DAY_NUMBER)
