"""Replacing the published warehouse, so that a reader or a crash sees wholly the old one or wholly the new one."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from warehouse import connections
from warehouse.files import log_of, remove_database, replace_atomically


@contextmanager
def replaced(
    connection: DuckDBPyConnection, working: Path, published: Path, *, from_a_copy: bool = False
) -> Iterator[DuckDBPyConnection]:
    """The working connection, in a transaction on a new file that takes the warehouse's place if all goes well."""
    candidate = working.with_name("candidate.duckdb")
    remove_database(candidate)
    try:
        if from_a_copy:
            shutil.copyfile(published, candidate)
        connections.attach_for_publishing(connection, candidate, "candidate")
        try:
            connection.execute("USE candidate")
            with connections.transaction(connection):
                yield connection
            connection.execute("CHECKPOINT candidate")
        except BaseException:
            with suppress(duckdb.Error):
                connection.execute("USE work; DETACH candidate")
            raise
        connection.execute("USE work; DETACH candidate")
        if published.exists():
            candidate.chmod(published.stat().st_mode | 0o200)
        log_of(published).unlink(missing_ok=True)
        replace_atomically(candidate, published)
    finally:
        remove_database(candidate)
