"""Queries of a database, here SQLite's."""

import sqlite3
import traceback
from contextlib import closing
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from unittest import mock

import polars as pl
import pytest
import sqlalchemy

from pipelines import clock
from pipelines.errors import InputError
from pipelines.ingest.inbox.queries import database, fetched_rows
from pipelines.ingest.inbox.queries.pulls import Pulls
from warehouse.archive import Archive

SQL = "-- connection: bank\nselect 'a;b' series, day date, v value from t where day like '20%' and ':x' <> ''; -- end"


@pytest.fixture
def bank(trial, ask, monkeypatch):
    """Runs statements there. Each survey is a run of its own, which is online."""

    def execute(script):
        with closing(sqlite3.connect(trial.root / "bank.db")) as connection:
            connection.executescript(script)

    execute("create table t (day, v); insert into t values ('2020-01-31', 1), ('2020-02-29', 2.5)")
    monkeypatch.setenv("LGD_CONNECTION_BANK", f"sqlite:///{trial.root / 'bank.db'}")
    ask.pull = lambda query: Pulls(Archive(trial.archive), trial.pieces, 500, lambda query: True)(query)
    return execute


def test_the_same_rows_in_another_order_are_no_change(ask, bank, monkeypatch):
    monkeypatch.setattr(database, "_ROWS_A_BATCH", 1)
    assert ask(SQL)["date", "value"].rows() == [(date(2020, 1, 31), 1), (date(2020, 2, 29), 2.5)]
    first = ask.files
    bank("delete from t where v = 1; insert into t values ('2020-01-31', 1)")
    ask()
    assert ask.files.equals(first)
    bank("update t set v = 3 where v = 1")
    assert ask()["value"].to_list() == [3, 2.5]


def test_offline_the_last_result_stands_and_its_age_is_told(ask, bank):
    online, ask.pull = ask.pull, None
    assert "the archive has no result of the query as it now stands" in ask.refusal(SQL)
    with mock.patch.object(clock, "now", return_value=clock.now() - timedelta(days=3)):
        ask.pull = online
        ask()
    bank("drop table t")
    assert "says: no such table: t" in ask.refusal()
    ask.pull = None
    assert ask()["value"].to_list() == [1, 2.5]
    assert "which is 3 day(s) old" in ask.warnings[0]
    assert "has no result" in ask.refusal(SQL.replace("20%", "2%"))


def test_no_rows_and_the_mark_of_synthetic_data(ask, bank):
    assert ask(SQL + " of synthetic_demo_data")["synthetic"].to_list() == [True, True]
    bank("delete from t")
    assert ask().is_empty()
    assert "and no rows" in ask.warnings[0]


@pytest.mark.parametrize(
    ("sql", "said"),
    [
        ("delete from t", "exactly one SELECT"),
        ("select 1; delete from t", "exactly one SELECT"),
        ("with a as (select 1) delete from t returning *", "readonly"),
        ("select v, v from t", "two columns of this name"),
    ],
)
def test_a_query_changes_nothing(ask, bank, sql, said):
    assert said in ask.refusal(f"-- connection: bank\n{sql}")
    assert ask(SQL).height == 2


@pytest.mark.parametrize(
    ("url", "said"),
    [
        ("", "the environment variable LGD_CONNECTION_BANK is not set"),
        ("me:Zq7secret at home", "is not a SQLAlchemy URL"),
        ("postgresql://me:Zq7secret/db", "is not a SQLAlchemy URL"),
        ("nosuchdialect://me:a@Zq7secret@127.0.0.1/db", "is not a SQLAlchemy URL"),
        ("nosuchdialect://me:Zq7secret@127.0.0.1/db", "the driver that LGD_CONNECTION_BANK needs is not installed"),
        ("mysql+cymysql://me:Zq7secret@127.0.0.1/db", "is not installed (No module named 'cymysql')"),
        ("sqlite:///{}/none.db", "the SQLite file that LGD_CONNECTION_BANK names is not there"),
    ],
)
def test_a_connection_that_cannot_be_made(trial, ask, bank, monkeypatch, url, said):
    monkeypatch.setenv("LGD_CONNECTION_BANK", url.format(trial.root))
    with pytest.raises(InputError) as caught:
        ask(SQL)
    assert said in str(caught.value)
    assert "Zq7" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    "url",
    ["x://me:Zq7%2Fsecret@h/db", "x://h/db?password=Zq7%2Fsecret", "x://?odbc_connect=UID%3Dme%3BPWD%3DZq7%2Fsecret"],
)
def test_a_driver_that_quotes_the_password(ask, bank, monkeypatch, url):
    monkeypatch.setenv("LGD_CONNECTION_BANK", url)
    monkeypatch.setattr(sqlalchemy, "create_engine", mock.Mock(side_effect=OSError("no Zq7/secret or Zq7%2Fsecret")))
    with pytest.raises(InputError, match=r"cannot be reached \(no \*\*\* or \*\*\*\)") as caught:
        ask(SQL)
    assert "Zq7" not in "".join(traceback.format_exception(caught.value))


def test_a_url_in_place_of_a_name_is_not_shown(ask):
    refusal = ask.refusal("-- connection: postgresql://me:Zq7secret@127.0.0.1/db\nselect 1")
    assert "line 1: a connection's name has only letters" in refusal
    assert "Zq7" not in refusal


def test_a_later_batch_may_be_the_first_to_show_a_columns_type(tmp_path):
    noon = datetime(2020, 1, 31, 12, tzinfo=timezone(timedelta(hours=8)))
    columns = {
        "order": ([1, 2, 3], [1, 2, 3]),
        "decimal": ([None, Decimal("1E+3"), Decimal("12345678901234567.125")], None),
        "vast": ([None, 1, Decimal("0." + "5" * 40)], [None, 1, 5 / 9]),
        "id": ([None, 7, 10**20], [None, "7", "100000000000000000000"]),
        "mixed": ([None, 7, "007"], [None, "7", "007"]),
        "day": ([None, date(2020, 1, 31), date.max], None),
        "moment": ([None, None, noon.replace(tzinfo=None)], None),
        "instant": ([None, None, noon], [None, None, datetime(2020, 1, 31, 4, tzinfo=UTC)]),
        "flag": ([None, True, False], None),
        "empty": ([None, None, None], None),
    }
    batches = ((list(columns), [row]) for row in zip(*(given for given, _ in columns.values()), strict=True))
    found = pl.read_parquet(fetched_rows.write(batches, "q.lgd.sql", tmp_path, 500, synthetic=False))
    assert found.to_dict(as_series=False) == {name: meant or given for name, (given, meant) in columns.items()}
