"""Approving a run: one row is added to the warehouse, which is replaced as in publishing."""

from datetime import datetime
from functools import partial
from pathlib import Path

from warehouse import connections
from warehouse.catalogue import audit
from warehouse.errors import WarehouseError
from warehouse.files import copy_database
from warehouse.published.replacing import replaced
from warehouse.working import migrations
from warehouse.working.opening import open_working, write_lock


def approve(working: Path, published: Path, run_id: str, by: str, at: datetime, comment: str | None) -> None:
    with write_lock(working):
        with connections.reading(published) as connection:
            if migrations.stored_version(connection, published) < migrations.current_version():
                raise WarehouseError(
                    f"{published} is from an earlier release. Run `lgd refresh`, which keeps its runs."
                )
        with open_working(working, published) as connection:
            [(number,)] = connection.execute(f"SELECT count(*) + 1 FROM {audit.APPROVALS}").fetchall()
            insert, row = f"INSERT INTO {audit.APPROVALS} VALUES (?, ?, ?, ?, ?)", [number, run_id, by, at, comment]
            with replaced(connection, working, published, partial(copy_database, published)):
                connection.execute(insert, row)
            # After a crash just here, the next refresh copies the approval back from the published file.
            connection.execute(insert, row)
