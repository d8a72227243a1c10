"""Replacing the published warehouse, so that a reader or a crash sees wholly the old one or wholly the new one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from warehouse import connections
from warehouse.files import log_of, remove, remove_database, replace_atomically


@contextmanager
def replaced(
    connection: DuckDBPyConnection,
    working: Path,
    published: Path,
    start: Callable[[Path], object],
    finish: Callable[[Path], object] = lambda candidate: None,
) -> Iterator[DuckDBPyConnection]:
    """The working connection, in a transaction on a new file that takes the warehouse's place if all goes well.

    `start` may put a database at the new file's path, and `finish` sees it complete and closed.
    """
    candidate = working.with_name("candidate.duckdb")
    remove_database(candidate)
    try:
        start(candidate)
        with connections.writable(candidate) as file:
            connections.attach_for_publishing(connection, file, "candidate")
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
        finish(candidate)
        if published.exists():
            candidate.chmod(published.stat().st_mode | 0o200)
        remove(log_of(published))
        replace_atomically(candidate, published)
    finally:
        remove_database(candidate)
