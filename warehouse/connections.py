"""Opening DuckDB files."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from warehouse.errors import DamagedError, WarehouseError
from warehouse.files import copy_database, log_of, remove, replace_atomically
from warehouse.tables import literal

# DuckDB 2's own format cannot be opened by the 1.x drivers in many BI tools.
_STORAGE_VERSION = "v1.4.0"
# What a killed run wrote can be made again, so no commit need wait for the disk.
_NO_LOG = "RECOVERY_MODE no_wal_writes"
_MEGABYTES_A_THREAD = 300


def _connect() -> DuckDBPyConnection:
    # Banks' servers cannot download extensions, so nothing may try.
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    connection.execute("SET enable_progress_bar = false")
    return connection


@contextmanager
def writable(path: Path) -> Iterator[Path]:
    """Where DuckDB can write the database that belongs at `path`. It must be closed again before this ends.

    DuckDB takes a question mark for the start of a URL's query, and misplaces its log, even through a link. Under such
    a path it writes to a temporary copy, which replaces the file if all goes well.
    """
    if "?" not in str(path.resolve()):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="lgd-") as folder:
        copy, returning = Path(folder, path.name), path.with_suffix(".returning")
        if path.exists():
            copy_database(path, copy)
        yield copy
        if log_of(copy).exists():
            raise WarehouseError(f"DuckDB could not finish writing {copy}. Check the free disk space there.")
        copy_database(copy, returning)
        remove(log_of(path))
        replace_atomically(returning, path)


def attach_for_publishing(connection: DuckDBPyConnection, path: Path, alias: str) -> None:
    connection.execute(f"ATTACH {literal(path)} AS {alias} (STORAGE_VERSION {literal(_STORAGE_VERSION)}, {_NO_LOG})")


def _is_in_use(error: duckdb.Error, path: Path) -> bool:
    """Elsewhere DuckDB cannot set its lock. On Windows it cannot open the file, for a reason in the user's language."""
    text = str(error).replace(str(path), "")
    return "lock" in text.split() or ("Cannot open file" in text and "Permission denied" not in text)


@contextmanager
def writing(path: Path) -> Iterator[DuckDBPyConnection]:
    with writable(path) as file, _connect() as connection:
        try:
            connection.execute(f"ATTACH {literal(file)} AS work ({_NO_LOG})")
        except duckdb.Error as error:
            kind = WarehouseError if _is_in_use(error, file) else DamagedError
            raise kind(
                f"Cannot open the working database {path}. Close any program that has it open, or delete it: "
                f"the next refresh rebuilds it from the published warehouse. {error}"
            ) from error
        connection.execute(f"SET temp_directory = {literal(path.with_name('spill'))}; USE work")
        yield connection


@contextmanager
def reading(path: Path) -> Iterator[DuckDBPyConnection]:
    """The published warehouse, on a connection that can change neither it nor any other file."""
    if not path.exists():
        raise WarehouseError(f"There is no warehouse in {path.parent}. Run `lgd refresh`, or give --project.")
    with ExitStack() as stack:
        try:
            connection = _read_only(stack, path)
        except duckdb.Error:
            # A client holds the file for writing, or left a log that does not fit it. A copy has neither problem.
            # Windows allows no copy of a file that is so held.
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / path.name
            copy_database(path, copy)
            try:
                connection = _read_only(stack, copy)
            except duckdb.Error as error:
                raise WarehouseError(
                    f"{path} is not a readable DuckDB file. Restore it from a backup, or move it away and refresh."
                ) from error
        yield connection


def _read_only(stack: ExitStack, path: Path) -> DuckDBPyConnection:
    connection = stack.enter_context(_connect())
    connection.execute(f"ATTACH {literal(path)} AS warehouse (READ_ONLY, TYPE duckdb); USE warehouse")
    # Without external access, DuckDB still lets a query open the attached file again, and for writing.
    connection.execute(
        "SET temp_directory = ''; SET enable_external_access = false; SET disabled_filesystems = 'LocalFileSystem'; "
        "SET lock_configuration = true"
    )
    return connection


@contextmanager
def transaction(connection: DuckDBPyConnection) -> Iterator[None]:
    connection.begin()
    try:
        yield
    except BaseException:
        # After a fault of the disk the rollback fails too, and would hide the cause.
        with suppress(duckdb.Error):
            connection.rollback()
        raise
    connection.commit()


def limit(connection: DuckDBPyConnection, megabytes: int) -> int:
    """Beyond so much memory, DuckDB spills to disk. Returns its threads, each of which needs some that cannot spill."""
    [(cores,)] = connection.execute("SELECT current_setting('threads')").fetchall()
    threads = min(int(cores), max(1, megabytes // _MEGABYTES_A_THREAD))
    connection.execute(
        f"SET memory_limit = '{megabytes}MB'; SET threads = {threads}; SET enable_external_file_cache = false"
    )
    return threads
