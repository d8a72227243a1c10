"""Taking a project's write lock, and opening its working database in step with the published warehouse."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from duckdb import DuckDBPyConnection
from filelock import FileLock, Timeout

from warehouse import connections
from warehouse.catalogue import audit
from warehouse.errors import DamagedError, LockedError
from warehouse.files import copy_database, remove_database, replace_atomically
from warehouse.working import migrations


@contextmanager
def write_lock(path: Path, wait: float = 0) -> Iterator[None]:
    """The one lock of the project whose working database is at `path`. It waits so many seconds for another holder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(path.with_suffix(".lock")).acquire(timeout=wait)
    except Timeout:
        raise LockedError(f"Another refresh is running in {path.parent.parent}. Wait for it to finish.") from None
    with lock:
        yield


@contextmanager
def open_working(path: Path, published: Path) -> Iterator[DuckDBPyConnection]:
    """The working database, in the current format. The caller holds the write lock.

    The published file is the record. The working database is copied from it if it is lost or damaged, or lacks a run or
    an approval.
    """
    if published.exists():
        _catch_up(path, published)
    elif not path.exists():
        with _rebuilt(path) as fresh, connections.writing(fresh) as connection:
            migrations.create(connection)
    with connections.writing(path) as connection:
        migrations.migrate(connection, path)
        yield connection


def _catch_up(path: Path, published: Path) -> None:
    with connections.reading(published) as connection:
        on_record = _history(connection, published)
    try:
        if path.exists():
            with connections.writing(path) as connection:
                if on_record <= _history(connection, path):
                    return
    except DamagedError:
        pass  # all that it held of value is in the published file
    with _rebuilt(path) as fresh:
        copy_database(published, fresh)
        with connections.writing(fresh) as connection:
            connection.execute("DROP SCHEMA IF EXISTS marts CASCADE; DROP SCHEMA IF EXISTS stored CASCADE")


@contextmanager
def _rebuilt(path: Path) -> Iterator[Path]:
    fresh = path.with_suffix(".new")
    remove_database(fresh)
    try:
        yield fresh
        remove_database(path)
        replace_atomically(fresh, path)
    finally:
        remove_database(fresh)


def _history(connection: DuckDBPyConnection, name: Path) -> set[tuple[object, ...]]:
    # The first format had no approvals.
    has_approvals = migrations.stored_version(connection, name) > 1
    queries = [f"SELECT run_id FROM {audit.RUNS}", *[f"FROM {audit.APPROVALS}"] * has_approvals]
    return {row for query in queries for row in connection.execute(query).fetchall()}
