"""Making Dagster's event log quick enough for a run of many small steps."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import dagster as dg
import sqlalchemy

_BUSY_SECONDS = 60
# Sooner than a firewall drops a connection that was idle through a long step.
_RECONNECT_SECONDS = 30
_MORE_AT_ONCE = 5
_BORROWED = ("_connect", "conn_string_for_shard", "has_table")


@contextmanager
def kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    """Dagster's SQLite log makes an engine, and syncs the disk twice, for each event. That is most of a small refresh.

    This keeps one engine for each file. A database server, to which Dagster would log in for each event, keeps one
    connection. A release of Dagster that is built otherwise stays as it is.
    """
    storage = instance.event_log_storage
    if not all(hasattr(storage, name) for name in ("_db_lock", *_BORROWED)):
        storage.optimize_for_webserver(statement_timeout=0, pool_recycle=_RECONNECT_SECONDS, max_overflow=_MORE_AT_ONCE)
        yield
        return
    own, engines = vars(storage), dict[str, sqlalchemy.Engine]()
    first_connection, address, has_table = (getattr(storage, name) for name in _BORROWED)

    with ExitStack() as stack:

        @contextmanager
        def connect(shard: str) -> Iterator[sqlalchemy.Connection]:
            if shard not in engines:
                with first_connection(shard):  # which creates the tables
                    engine = sqlalchemy.create_engine(address(shard), connect_args={"timeout": _BUSY_SECONDS})
                stack.callback(engine.dispose)
                # With a write-ahead log this cannot damage the file. A power cut may lose the last events.
                sqlalchemy.event.listen(engine, "connect", lambda raw, _: raw.execute("PRAGMA synchronous = NORMAL"))
                engines[shard] = engine
            with own["_db_lock"], engines[shard].begin() as connection:
                yield connection

        # It also asks hundreds of times, each with a new engine, for tables that only a migration could add.
        own |= {"_connect": connect, "has_table": cache(has_table)}
        stack.callback(own.pop, "_connect")
        stack.callback(own.pop, "has_table")
        yield
