"""An event log for `lgd refresh`, in the files of Dagster's own, that is quick enough for hundreds of assets."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage  # the module that dagster.yaml documents

from pipelines.orchestration import dagster_home

_BUSY_SECONDS = 60
# Sooner than a firewall drops a connection that was idle through a long step.
_RECONNECT_SECONDS = 30


class KeptOpen(SqliteEventLogStorage):
    """Dagster's makes an engine, and syncs the disk twice, for each event. This keeps one engine for each file."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.engines: dict[str, sqlalchemy.Engine] = {}
        # Only a migration adds a table.
        self.tables = cache(super().has_table)
        super().__init__(*arguments, **options)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "KeptOpen":
        return cls(inst_data=inst_data, **config_value)

    def has_table(self, table_name: str) -> bool:
        return self.tables(table_name)

    def run_connection(self, run_id: str | None = None) -> AbstractContextManager[sqlalchemy.Connection]:
        return self.connection(str(run_id))

    def index_connection(self) -> AbstractContextManager[sqlalchemy.Connection]:
        return self.connection("index")

    @contextmanager
    def connection(self, file: str) -> Iterator[sqlalchemy.Connection]:
        if file not in self.engines:
            with super().run_connection(file):  # which creates the tables
                engine = sqlalchemy.create_engine(
                    self.conn_string_for_shard(file), connect_args={"timeout": _BUSY_SECONDS}
                )
            # With a write-ahead log this cannot damage the file. A power cut may lose the last events.
            sqlalchemy.event.listen(engine, "connect", lambda raw, _: raw.execute("PRAGMA synchronous = NORMAL"))
            self.engines[file] = engine
        with self.engines[file].begin() as connection:
            yield connection

    def dispose(self) -> None:
        for engine in self.engines.values():
            engine.dispose()
        super().dispose()


def instance_in(home: Path) -> dg.DagsterInstance:
    """A storage that dagster.yaml names is used as it is, but keeps its connection."""
    if dagster_home.names_a_storage(home):
        instance = dg.DagsterInstance.from_config(str(home))
        instance.event_log_storage.optimize_for_webserver(0, pool_recycle=_RECONNECT_SECONDS, max_overflow=5)
        return instance
    own = {"module": __name__, "class": KeptOpen.__name__, "config": {"base_dir": str(home / "history" / "runs")}}
    return dg.DagsterInstance.local_temp(str(home), overrides={"event_log_storage": own})
