"""The warehouse's format version, and the runner that brings an older one up to date."""

from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from warehouse import sql_files
from warehouse.catalogue import audit
from warehouse.connections import transaction
from warehouse.errors import WarehouseError

_FIRST_VERSION = 1
_FOLDER = sql_files.ROOT / "migrations"


def current_version(folder: Path = _FOLDER) -> int:
    return _FIRST_VERSION + len(_scripts(folder))


def stored_version(connection: DuckDBPyConnection, name: Path, folder: Path = _FOLDER) -> int:
    """The format of the open database. One that this release cannot read is refused."""
    try:
        [(version,)] = connection.execute(f"SELECT max(version) FROM {audit.SCHEMA_VERSION}").fetchall()
    except duckdb.CatalogException:
        version = None
    if version is None:
        raise WarehouseError(f"{name} was not made by downturn-lgd. Move it away, or choose another --project.")
    if version > current_version(folder):
        raise WarehouseError(
            f"{name} has format {version}, but this release reads formats up to {current_version(folder)}. "
            "Upgrade downturn-lgd. The file was not changed."
        )
    return int(version)


def create(connection: DuckDBPyConnection) -> None:
    """Lay out an empty database in the current format."""
    with transaction(connection):
        for schema in ("raw", "core", "audit"):
            connection.execute(f"CREATE SCHEMA {schema}")
        for table in audit.TABLES:
            connection.execute(";".join(table.create_statements()))
        connection.execute(f"INSERT INTO {audit.SCHEMA_VERSION} VALUES (?)", [current_version()])


def migrate(connection: DuckDBPyConnection, name: Path, folder: Path = _FOLDER) -> None:
    """Apply every pending script, or none of them."""
    stored = stored_version(connection, name, folder)
    with transaction(connection):
        for version, script in _scripts(folder).items():
            if version <= stored:
                continue
            try:
                connection.execute(script.read_text(encoding="utf-8"))
            except duckdb.Error as error:
                raise WarehouseError(f"Migration {script.name} failed; {name} is unchanged. {error}") from error
            connection.execute(f"UPDATE {audit.SCHEMA_VERSION} SET version = ?", [version])


def _scripts(folder: Path) -> dict[int, Path]:
    scripts = dict(enumerate(sorted(folder.glob("*.sql")), start=_FIRST_VERSION + 1))
    for version, script in scripts.items():
        if not script.name.startswith(f"{version:04}_"):
            raise WarehouseError(f"Migrations must be numbered without gaps: expected {version:04}_*, got {script}.")
    return scripts
