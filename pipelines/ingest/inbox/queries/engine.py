"""The DuckDB in which a query runs, and writing its result."""

import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipelines.errors import InputError, Place
from pipelines.ingest.formats.columns import Kind
from pipelines.ingest.formats.headings import key_of
from pipelines.ingest.formats.parts import SYNTHETIC_MARK
from pipelines.ingest.sources.own_layouts import LAYOUTS
from warehouse import connections

MEGABYTES = 1000
"""DuckDB's memory, where no settings give it."""

_ROWS_A_GROUP = 1 << 18
_FIGURES = {
    key_of(name)
    for layout in LAYOUTS
    for name, kind in layout.kinds.items()
    if kind in (Kind.AMOUNT, Kind.NUMBER, Kind.WHOLE)
}


@contextmanager
def scratch(folder: Path) -> Iterator[Path]:
    """An empty folder: this one, unless DuckDB would take some of its path for a pattern or a partition."""
    if re.search(r"[*?\[=\udc80-\udcff]", str(folder.resolve())):
        folder = Path(tempfile.mkdtemp(prefix="lgd-"))
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    try:
        yield folder.resolve()
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def locked(
    folder: Path | None = None, files: Sequence[Path] = (), megabytes: int = MEGABYTES, zone: str | None = None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """It can open nothing but these `files` and what is in `folder`, and takes nothing from the machine's locale."""
    off = ("autoinstall_known_extensions", "autoload_known_extensions", "allow_persistent_secrets")
    with duckdb.connect(config=dict.fromkeys(off, False)) as connection:
        connections.limit(connection, megabytes)
        settings = {
            "enable_progress_bar": False,
            "python_enable_replacements": False,
            "TimeZone": zone or "UTC",
            "Calendar": "gregorian",
            "temp_directory": str(folder / "spill") if folder else "",
            "allowed_directories": [str(folder)] if folder else [],
            "allowed_paths": [str(path.resolve()) for path in files],
            "enable_external_access": False,
        }
        for name, value in settings.items():
            connection.execute(f"SET {name} = ?", [value])
        yield connection


@contextmanager
def refusing(at: Callable[[int | None], Place], remedy: str) -> Iterator[None]:
    """Turns what DuckDB says of a query into a refusal, at the line that it names. Arrow passes it on as its own."""
    try:
        yield
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        if isinstance(error, OSError) and error.errno:
            raise
        said = re.split(
            r"\n\s*\n|\n\s*Candidate functions|\n(?:Possible|Potential|The search space)", str(error).strip()
        )[0]
        line = re.search(r"(?m)^LINE (\d+):", str(error))
        if "Out of Memory" in said:
            remedy = "Raise [compute] memory_gigabytes, or free disk space."
        raise InputError.at(at(int(line[1]) if line else None), " ".join(said.split()).rstrip(".!"), remedy) from None


def refuse_twins(name: str, columns: Sequence[str]) -> None:
    keys = [column.lower() for column in columns]
    if twins := [column for column in columns if keys.count(column.lower()) > 1]:
        raise InputError.at(Place(name, column=twins[0]), "the result has two columns of this name", "Rename one.")


def write(connection: duckdb.DuckDBPyConnection, sql: str, name: str, target: Path, *, synthetic: bool = False) -> None:
    """A batch at a time. On one thread, every run gives the same order of rows and the same last digit of a sum."""
    connection.execute("SET threads = 1; SET lock_configuration = true")
    try:
        result = connection.sql(sql)
    except duckdb.Error:
        connection.execute(sql)  # It fails in the same way, and names the line.
        raise
    refuse_twins(name, result.columns)
    batches, count = result.to_arrow_reader(_ROWS_A_GROUP), 0
    schema = pa.schema(field.with_type(_stored(field.type)) for field in batches.schema)
    mark = [pa.field(SYNTHETIC_MARK, pa.string())] if synthetic and SYNTHETIC_MARK not in schema.names else []
    with target.open("wb") as file, pq.ParquetWriter(file, pa.schema([*schema, *mark]), compression="zstd") as writer:
        for batch in batches:
            _refuse_non_numbers(batch, name, count)
            columns = [*batch.cast(schema).columns, *(pa.nulls(len(batch), pa.string()) for _ in mark)]
            writer.write_batch(pa.record_batch(columns, schema=writer.schema))
            count += len(batch)


def _stored(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_null(kind) or pa.types.is_dictionary(kind):
        return pa.string()
    return pa.timestamp(kind.unit, "UTC") if pa.types.is_timestamp(kind) and kind.tz else kind


def _refuse_non_numbers(batch: pa.RecordBatch, name: str, rows_before: int) -> None:
    """In a Parquet file, NaN would pass for an empty cell, and the point in 1.234 for a decimal point."""
    for column, values in zip(batch.schema.names, batch.columns, strict=True):
        if pa.types.is_floating(values.type):
            unfit, fault = pc.invert(pc.is_finite(values)), "is not a number"
            remedy = "Look for a division by zero. x / nullif(y, 0) leaves the cell empty."
        elif pa.types.is_string(values.type) and key_of(column) in _FIGURES:
            unfit = pc.match_substring_regex(values, r"^\D*[1-9]\d{0,2}\.\d{3}\D*$")
            fault, remedy = "is text, whose point may separate thousands", "Cast the column to a number."
        else:
            continue
        if (row := pc.index(unfit, True).as_py()) >= 0:
            raise InputError.at(Place(name, None, rows_before + row + 1, column), f"{values[row]} {fault}", remedy)
