"""What a table's stored numbers and bytes mean. Each column is decided as a whole, and what is assumed is noted."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import polars as pl

from pipelines.errors import InputError, Place
from pipelines.ingest.formats import encoding
from pipelines.ingest.formats.parquet import as_text
from pipelines.ingest.formats.sas_and_stata import date_formats
from pipelines.ingest.formats.sas_and_stata.library_process import Message, Variable

_ENCODING = "Name its encoding in lgd.toml, as [inputs] encoding, or export it in UTF-8."
_NOT_ASCII = r"[^\x00-\x7f]"


def stored(message: Message) -> pl.DataFrame:
    """Texts and doubles, in columns that are named by their positions."""
    return pl.DataFrame(
        pl.Series(str(at), values, pl.String if variable["type"] == "string" else pl.Float64, nan_to_null=True)
        for at, (variable, values) in enumerate(zip(message["variables"], message["values"], strict=True))
    )


class Meanings:
    """`batches` are Parquet files of all that is `stored` of the table that `message` describes."""

    def __init__(self, message: Message, batches: Sequence[Path], place: Place, named: str | None) -> None:
        self._variables, self._all = message["variables"], pl.scan_parquet(list(batches), glob=False)
        self.notes: dict[str, list[str]] = {}
        """The columns of which each thing is said."""
        self._encoding = None if message["is_decoded"] else self._encoding_of(batches, place, named)
        self.names = [self.decoded(variable["name"]) for variable in self._variables]
        self._readings = [self._reading(at, variable) for at, variable in enumerate(self._variables)]

    def of(self, batch: pl.DataFrame) -> pl.DataFrame:
        columns = zip(self.names, self._readings, batch.get_columns(), strict=True)
        return pl.DataFrame([read(column).alias(name) for name, read, column in columns])

    def decoded(self, text: str) -> str:
        return text.encode("latin-1").decode(self._encoding) if self._encoding else text

    def note(self, name: str, said: str) -> None:
        self.notes.setdefault(said, []).append(name)

    def _encoding_of(self, batches: Sequence[Path], place: Place, named: str | None) -> str:
        def texts() -> Iterator[bytes]:
            for variable in self._variables:
                yield "\n".join([variable["name"], *(variable["labels"] or {}).values(), ""]).encode("latin-1")
            for batch in batches:
                for column in pl.scan_parquet(batch, glob=False).select(pl.col(pl.String)).collect():
                    yield "\n".join([*column.filter(column.str.contains(_NOT_ASCII)).unique(), ""]).encode("latin-1")

        try:
            found = encoding.of(texts, b"", place, named)
        except InputError:
            fault = f"the file states no encoding, and its text is neither UTF-8 nor {named or 'Windows-1252'}"
            raise InputError.at(place, fault, _ENCODING) from None
        if found.guess:
            sample = next(text for text in b"".join(texts()).decode(found.name).split("\n") if not text.isascii())
            self.notes[f"the text is not UTF-8, and was read as Windows-1252, as in '{sample[:40]}'"] = []
        return found.name

    def _holds(self, test: pl.Expr) -> bool:
        return bool(self._all.select(test).collect(engine="streaming").item())

    def _reading(self, at: int, variable: Variable) -> Callable[[pl.Series], pl.Series]:
        if variable["type"] == "string":
            return self._text
        name, meant = self.names[at], self._number(self.names[at], pl.col(str(at)), variable)
        labels = {
            code: self.decoded(text) for code, text in (variable["labels"] or {}).items() if not isinstance(code, str)
        }
        if labels:
            self.note(name, "value labels were read in place of their codes")
        elif variable["labels"] == {}:
            self.note(name, "the file names value labels that it does not hold, so the codes were read")
        # Two codes with one label may be two facilities with one borrower's name.
        uses = Counter(labels.values())
        texts = {float(code): text if uses[text] == 1 else f"{text} ({code})" for code, text in labels.items()}

        def read(numbers: pl.Series) -> pl.Series:
            values = numbers.to_frame().select(meant).to_series()
            if not texts:
                return values
            return numbers.replace_strict(texts, default=None, return_dtype=pl.String).fill_null(as_text(values))

        return read

    def _text(self, texts: pl.Series) -> pl.Series:
        if self._encoding not in (None, "latin-1") and len(
            odd := texts.filter(texts.str.contains(_NOT_ASCII)).unique()
        ):
            texts = texts.replace(odd, [self.decoded(text) for text in odd])
        return texts.replace("", None)

    def _number(self, name: str, numbers: pl.Expr, variable: Variable) -> pl.Expr:
        kind, shown = variable["type"], variable["format"]
        # SAS shortens a double by dropping its last bytes.
        bits = 24 if kind == "float" else 8 * variable["size"] - 11 if kind == "double" else 53
        if bits < 53 and self._holds((numbers.abs() > 2**bits).any()):
            self.note(name, "numbers are stored in too few bytes to keep their last digits")
        if unit := date_formats.counted_in(shown):
            if self._holds(unit.fits(numbers)):
                if isinstance(unit, date_formats.Periods):
                    self.note(name, "weeks, months, quarters or half-years were dated by their last day")
                return unit.dates(numbers)
            self.note(name, f"the values do not fit their format {shown}, and were read as plain numbers")
        if re.match("%-?tb", shown):
            # Only the user's own calendar file gives their dates, so they must not pass for day numbers.
            return pl.format("business day {}", numbers.cast(pl.Int64, strict=False))
        if kind == "float" and not self._holds((numbers.abs() >= 2**24).any()):
            # As Stata shows it: 0.05, and not 0.05000000074505806.
            return numbers.cast(pl.Float32).cast(pl.String).cast(pl.Float64)
        return numbers.cast({"double": pl.Float64, "float": pl.Float32}.get(kind, pl.Int64))
