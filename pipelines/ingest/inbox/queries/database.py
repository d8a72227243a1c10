"""Sending a query to the user's database. What the database or its driver says passes on without any secret."""

import os
import re
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote, quote_plus

import sqlalchemy

from pipelines.errors import InputError, Problem
from pipelines.ingest.inbox.queries import engine, fetched_rows
from pipelines.ingest.inbox.queries.query import Query

_ROWS_A_BATCH = 50_000
_SECONDS_TO_CONNECT = 30
_READ_ONLY = {
    **dict.fromkeys(("postgresql", "mysql", "mariadb", "oracle"), "SET TRANSACTION READ ONLY"),
    "sqlite": "PRAGMA query_only = ON",
}
_NO_CODE = re.compile(r"(?s)--[^\n]*|/\*.*?\*/|'[^']*'|\"[^\"]*\"|`[^`]*`")
_SECRET_KEY = re.compile(r"(?i)pass|pwd|secret|token|key|credential|odbc_connect")
_SECRET_PAIR = re.compile(r"(?i)(?:pass\w*|pwd|secret|token)\s*=\s*(\{.*?\}(?=;|$)|[^;]+)")
_URL_FORM = "Write it as dialect+driver://user:password@host/database, with an @ in the password as %40."


def pull(query: Query, folder: Path, megabytes: int, *, synthetic: bool) -> Path:
    """The result, as a Parquet file in `folder`."""
    with closing(_batches(query)) as batches:
        return fetched_rows.write(batches, query.name, folder, megabytes, synthetic=synthetic)


def _one_select(query: Query) -> str:
    """Without its closing semicolon, which some databases refuse."""
    code = _NO_CODE.sub(lambda found: ("?" if found[0][0] in "'\"`" else " ") * len(found[0]), query.text)
    if not (found := re.fullmatch(r"(?i)([\s;]*)([(\s]*(?:select|with|values)\b[^;]*)[;\s]*", code)):
        raise InputError.at(query.at(None), "the file does not hold exactly one SELECT", "A query changes nothing.")
    return query.text[: found.end(2)]


def _url(query: Query) -> sqlalchemy.URL:
    variable, url = str(query.connection), None
    if not (given := os.environ.get(variable, "").strip()):
        remedy = "Set it to the database's SQLAlchemy URL, or use the last result with --offline."
        raise InputError.at(query.at(1), f"the environment variable {variable} is not set", remedy)
    with suppress(sqlalchemy.exc.ArgumentError, ValueError):
        url = sqlalchemy.make_url(given)
    # After a stray @, the rest of the password would be taken for the host, and be shown as that.
    if url is None or (url.password is not None and given.partition("://")[2].partition(":")[2].count("@") > 1):
        raise InputError.at(query.at(1), f"{variable} is not a SQLAlchemy URL", _URL_FORM)
    if url.get_backend_name() == "sqlite" and "uri" not in url.query and not Path(url.database or "").is_file():
        # SQLite would make an empty one.
        raise InputError.at(query.at(1), f"the SQLite file that {variable} names is not there", "Correct its path.")
    if url.drivername in ("postgresql", "postgresql+psycopg", "postgresql+psycopg2"):
        return url.set(query={"connect_timeout": str(_SECONDS_TO_CONNECT), **url.query})
    return url


def _batches(query: Query) -> "fetched_rows.Batches":
    """At least one. The transaction is never committed."""
    sql, url, is_connected = _one_select(query), _url(query), False
    try:
        with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool).connect() as connection:
            is_connected = True
            if read_only := _READ_ONLY.get(connection.dialect.name):
                connection.exec_driver_sql(read_only)
            options = {"stream_results": True, "no_parameters": True, "max_row_buffer": _ROWS_A_BATCH}
            with connection.exec_driver_sql(sql, execution_options=options) as result:
                columns = list(result.keys())
                engine.refuse_twins(query.name, columns)
                yield columns, result.fetchmany(_ROWS_A_BATCH)
                yield from ((columns, rows) for rows in result.partitions(_ROWS_A_BATCH))
        return
    except InputError:
        raise
    except Exception as error:
        problem = _problem(query, url, error, is_connected=is_connected)
    # Out here, the driver's own error is no part of this one's traceback.
    raise InputError([problem])


def _problem(query: Query, url: sqlalchemy.URL, error: Exception, *, is_connected: bool) -> Problem:
    variable, said = query.connection, str(getattr(error, "orig", None) or error)
    line = re.search(r"(?m)^LINE (\d+):", said)
    for secret in sorted(_secrets(url), key=len, reverse=True):
        said = said.replace(secret, "***")
    said = said.strip().partition("\n")[0].rstrip(".")
    if isinstance(error, ImportError | sqlalchemy.exc.NoSuchModuleError):
        remedy = "Install it beside downturn-lgd, or name another in the URL. For PostgreSQL, install psycopg[binary]."
        return Problem(query.at(1), f"the driver that {variable} needs is not installed ({said})", remedy)
    if not is_connected or getattr(error, "connection_invalidated", False):
        remedy = "Refresh when it is back, or use its last result with --offline."
        return Problem(query.at(None), f"the database in {variable} cannot be reached ({said})", remedy)
    place = query.at(int(line[1]) if line else None)
    return Problem(place, f"the database in {variable} says: {said}", "Correct the query, or the user's rights.")


def _secrets(url: sqlalchemy.URL) -> Iterator[str]:
    stated = [value for key, values in url.normalized_query.items() if _SECRET_KEY.search(key) for value in values]
    inner = [found.strip("{}") for value in stated for found in _SECRET_PAIR.findall(value)]
    for secret in filter(None, [url.password, os.environ.get("PGPASSWORD"), *stated, *inner]):
        yield from (secret, quote(secret, safe=""), quote(secret, safe=" +"), quote_plus(secret), repr(secret)[1:-1])
