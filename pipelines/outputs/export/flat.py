"""One view as a Parquet or CSV file, streamed in batches."""

import logging
from pathlib import Path

import pyarrow as pa
from duckdb import DuckDBPyConnection
from pyarrow import compute, csv, parquet

from warehouse.tables import Relation

_BATCH = 100_000
# What a spreadsheet may run, after OWASP's list. Apostrophes before it match too, so that the change can be undone.
_FORMULA = r"^'*([\t\r\n]|[\s\p{Z}\p{C}]*[=+\-@\x{FF1D}\x{FF0B}\x{FF0D}\x{FF20}])"
_NEGATIVE_NUMBER = r"^-\d+(\.\d+)?$"

_log = logging.getLogger(__name__)


def _batches(connection: DuckDBPyConnection, view: Relation) -> pa.RecordBatchReader:
    return connection.sql(f"FROM {view}").to_arrow_reader(_BATCH)


def write_parquet(connection: DuckDBPyConnection, view: Relation, run_id: str, path: Path) -> None:
    batches = _batches(connection, view)
    schema = pa.schema(
        [
            one.with_metadata({"comment": field.comment})
            for one, field in zip(batches.schema, view.columns, strict=True)
        ],
        metadata={"view": view.full_name, "comment": view.description, "run_id": run_id},
    )
    with path.open("wb") as file, parquet.ParquetWriter(file, schema) as writer:
        for batch in batches:
            writer.write_batch(batch)


def write_csv(connection: DuckDBPyConnection, view: Relation, path: Path) -> None:
    batches, guarded = _batches(connection, view), 0
    texts = [at for at, field in enumerate(view.columns) if field.type == "VARCHAR"]
    with path.open("wb") as file, csv.CSVWriter(file, batches.schema) as writer:
        for batch in batches:
            columns = batch.columns
            for at in texts:
                risky = compute.and_not(
                    compute.match_substring_regex(columns[at], _FORMULA),
                    compute.match_substring_regex(columns[at], _NEGATIVE_NUMBER),
                )
                if risky.true_count:
                    guarded += risky.true_count
                    columns[at] = compute.if_else(
                        risky, compute.utf8_replace_slice(columns[at], 0, 0, "'"), columns[at]
                    )
            writer.write_batch(pa.RecordBatch.from_arrays(columns, schema=batches.schema))
    if guarded:
        _log.warning(
            f"{guarded:,} text cell(s) of {view} begin like a formula, and have an apostrophe put before "
            "them. Parquet and Excel keep such text as it is."
        )
