"""A query reads only the inbox, writes nothing, and gives the same result in every run."""

import socket

import duckdb
import pytest

from pipelines.ingest.inbox.queries import engine

OUTSIDE, NO_SELECT = "a query reads only the inbox", "can write, attach, install and set nothing"


@pytest.mark.parametrize(
    ("sql", "said"),
    [
        ("from '../outside.csv'", OUTSIDE),
        ("from 'x/../../outside.csv'", OUTSIDE),
        ("from '../*.csv'", OUTSIDE),
        ("from '{root}/outside.csv'", OUTSIDE),
        ("from read_csv('..' || '/outside.csv')", OUTSIDE),
        ("from read_csv(['a.csv', '{root}/outside.csv'])", OUTSIDE),
        ("select (select max(value) from read_parquet('../outside.csv')) from 'a.csv'", OUTSIDE),
        ("from read_csv((select '../outside.csv'))", "the path is not a constant"),
        ("from read_text('{root}/outside.csv')", "cannot use read_text"),
        ("from glob('{root}/*')", "cannot use glob"),
        ("from query('from ''{root}/outside.csv''')", "cannot use query"),
        ("select * from (with \"{root}/outside.csv\" as (select 1) select 1), '{root}/outside.csv'", "Permission"),
        ("copy (from 'a.csv') to '{root}/written.csv'", NO_SELECT),
        ("attach '{root}/written.duckdb'", NO_SELECT),
        ("install '{root}/outside.csv'", NO_SELECT),
        ("set enable_external_access = true", NO_SELECT),
        ("from 'a.csv'; from 'a.csv'", NO_SELECT),
        ("from 'a.csv'; copy (select 1) to '{root}/written.csv'", NO_SELECT),
        ("with d as (delete from 'a.csv' returning *) from d", NO_SELECT),
        ("-- nothing", NO_SELECT),
        ("select series, now() date, value from 'a.csv'", "now could give another result in each run"),
        ("from 'a.csv' where date < CURRENT_DATE", "current_date could give"),
        ("from 'a.csv' where age(date) > interval 1 year", "age could give"),
        ("from 'a.csv' where random() < 0.5", "random could give"),
        ("from 'a.csv' using sample 1", "a sample without a seed"),
    ],
)
def test_it_is_refused(trial, ask, sql, said):
    for name in ("a.csv", "../outside.csv"):
        trial.put(name, "series,date,value\ns,2020-01-31,1\n")
    refusal = ask.refusal(sql.format(root=trial.root))
    assert refusal.startswith("q.lgd.sql")
    assert said in refusal
    assert not list(trial.root.glob("written*"))


@pytest.mark.parametrize("source", ["'http://{}/a.csv'", "read_csv('http://{}/a.csv')", "read_parquet('https://{}/a')"])
def test_an_address_is_refused_without_a_request(ask, source):
    with socket.create_server(("127.0.0.1", 0)) as server:
        assert OUTSIDE in ask.refusal("from " + source.format(f"127.0.0.1:{server.getsockname()[1]}"))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_duckdb_itself_opens_no_other_file(tmp_path):
    for name in ("given.csv", "other.csv"):
        (tmp_path / name).write_text("v\n1\n")
    with engine.locked(None, [tmp_path / "given.csv"]) as connection:
        assert connection.execute("from read_csv(?)", [str(tmp_path / "given.csv")]).fetchall() == [(1,)]
        with pytest.raises(duckdb.PermissionException):
            connection.execute("from read_csv(?)", [str(tmp_path / "other.csv")])


def test_rows_and_sums_are_the_same_in_every_run(tmp_path):
    sql = "select hash(range) % 50000 id, sum(1 / (range + 1)) total, first(range) one from range(1000000) group by 1"
    for name in "ab":
        with engine.locked(tmp_path) as connection:
            engine.write(connection, sql, "q.lgd.sql", tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
