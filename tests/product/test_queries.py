"""Queries from the inbox to the audit trail."""

import os
import re
import shutil
import sqlite3
from contextlib import closing
from unittest import mock

import pytest
from typer.testing import CliRunner

from pipelines import cli
from pipelines.ingest.inbox.queries import running
from pipelines.run import last_refresh
from pipelines.run.workspace import open_workspace
from tests.stand_ins.postgresql import PASSWORD, PostgreSQL

SETTINGS = "[workout]\ndiscount_rate = 0\n[downloads]\nsources = []\n"
LGDS = "SELECT facility_id, round(lgd, 9) FROM marts.realized_lgd ORDER BY 1"


def lgd(trial, *arguments):
    return CliRunner().invoke(cli.app, [*map(str, arguments), "--project", str(trial.root)])


@pytest.fixture
def manual(trial, root):
    """The project of the manual's first example, and what the manual says that `lgd check` prints."""
    page = (root / "docs" / "queries.md").read_text(encoding="utf-8")
    loans, postings, rates, defaults, flows, shown = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)[:6]
    trial.configure(SETTINGS).put("loans.csv", loans).put("postings/2021.csv", postings).put("rates.csv", rates)
    return trial.put("defaults.lgd.sql", defaults).put("flows.lgd.sql", flows), shown


def test_queries_are_cached_traced_and_reproduced(manual):
    trial, _ = manual
    with mock.patch.object(running, "run", wraps=running.run) as run:
        # 00417 lost 1,000 - 500 of 1,000. 00982 owed 2,000 * 1.2, and paid 1,600 * 1.125.
        assert trial.refresh().rows(LGDS) == [("00417", 0.5), ("00982", 0.25)]
        assert run.call_count == 2
        assert "not recognised" not in trial.warnings()
        run.reset_mock()
        trial.put("postings/late.csv", "account,booked,paid\n00417,03/15/2021,100\n")
        assert trial.refresh().rows(LGDS) == [("00417", 0.4), ("00982", 0.25)]
        assert [call.args[0].name for call in run.call_args_list] == ["flows.lgd.sql"]

    explained = lgd(trial, "explain", "bank", "loan").output
    for name, role in [("flows.lgd.sql", "cash flows"), ("postings/late.csv", "read by flows.lgd.sql")]:
        assert re.search(f"{name} +{role}", explained), explained
    [(first,)] = trial.rows("SELECT run_id FROM audit.runs WHERE run_number = 1")
    files = ["defaults.lgd.sql", "flows.lgd.sql", "loans.csv", "postings/2021.csv", "rates.csv"]
    for table in ("audit.run_inputs", "marts.lineage"):
        names = trial.rows(f"SELECT DISTINCT file_name FROM {table} WHERE run_id = '{first}' ORDER BY 1")
        assert [name for (name,) in names] == files
    shutil.rmtree(trial.inbox)
    shutil.rmtree(trial.pieces)
    assert "reproduces from 5 archived file(s)" in lgd(trial, "reproduce", first).output


def test_check_tries_a_query_and_a_file_that_one_reads(manual):
    trial, shown = manual
    assert lgd(trial, "check", trial.inbox / "defaults.lgd.sql").output.startswith(shown.partition("\n")[2])
    (new := trial.root / "rates.csv").write_text("currency,year,rate\nUSD,2020,1\nUSD,2021,1\n")
    refused = lgd(trial, "check", new)
    assert refused.exit_code == 1
    assert re.search(r"defaults.lgd.sql, row \d of its result, column ead: the value is missing", refused.output)
    assert not trial.archive.exists()


def test_check_sends_only_the_query_that_is_named(trial, monkeypatch):
    with closing(sqlite3.connect(trial.root / "bank.db")) as connection:
        connection.execute("create table t (v)")
    monkeypatch.setenv("LGD_CONNECTION_BANK", f"sqlite:///{trial.root / 'bank.db'}")
    trial.put("other.lgd.sql", "-- connection: unset\nselect 1")
    (query := trial.root / "q.lgd.sql").write_text("-- connection: bank\nselect 's' series, '2020-01-31' date, 1 value")
    assert lgd(trial, "check", query).output.startswith("q.lgd.sql: 1 row(s) of ")
    assert not trial.archive.exists()


@pytest.fixture
def server():
    if not (programs := os.environ.get("LGD_TEST_POSTGRESQL")):
        pytest.skip("LGD_TEST_POSTGRESQL does not name the folder of PostgreSQL's programs")
    with closing(PostgreSQL(programs)) as server:
        yield server


def test_postgresql_is_pulled_and_the_run_reproduces_once_it_has_stopped(trial, server, monkeypatch):
    server.execute(
        """create table loans (id text, defaulted date, owed numeric(12, 2), cured_on date);
        insert into loans values ('007', '2020-03-31', 1000.50, null), ('8', '2020-06-30', 2000, null);
        create table paid as select '007' id, timestamp '2021-01-15 10:30' at, 500.25 amount
            union all select '8', timestamp '2021-02-15', 0.025 from generate_series(1, 60000);
        create sequence numbers"""
    )
    trial.warm().configure(SETTINGS)
    defaults = "-- connection: bank\nselect id facility_id, 'loan' product, defaulted default_date,\n{} ead from loans;"
    flows = "select id facility_id, at date, 'recovery' kind, amount from paid where id like '%'"
    trial.put("flows.lgd.sql", f"-- connection: bank\n{flows}").put("defaults.lgd.sql", defaults.format("owed"))
    said = []

    def refusal(*arguments):
        result = lgd(trial, *arguments)
        said.append(result.output)
        assert result.exit_code == 1, result.output
        return result.output

    def is_unchanged():
        with open_workspace(trial, offline=False) as workspace:
            return last_refresh.unchanged_after_downloading(workspace) is not None

    monkeypatch.setenv("LGD_CONNECTION_BANK", server.url())
    (other := trial.root / "defaults.lgd.sql").write_text(defaults.format("owing"))
    assert 'line 3: the database in LGD_CONNECTION_BANK says: column "owing" does not' in refusal("check", other)
    other.write_text(defaults.format("nextval('numbers')"))
    assert "read-only transaction" in refusal("check", other)

    assert lgd(trial, "refresh").exit_code == 0
    assert trial.rows(LGDS) == [("007", 0.5), ("8", 0.25)]
    origin = "SELECT origin FROM audit.run_inputs WHERE file_name = 'pull:flows.lgd.sql'"
    assert trial.value(origin) == "the database in LGD_CONNECTION_BANK"
    assert re.search("pull:flows.lgd.sql +read by flows.lgd.sql", lgd(trial, "explain", "bank", "loan").output)
    assert is_unchanged()
    server.execute("update loans set owed = 3000 where id = '8'")
    assert not is_unchanged()

    monkeypatch.setenv("LGD_CONNECTION_BANK", server.url(PASSWORD + "x"))
    assert "password authentication failed" in refusal("check", other)
    monkeypatch.setenv("LGD_CONNECTION_BANK", server.url())
    server.stop()
    published = trial.warehouse.read_bytes()
    down = trial.lgd("refresh", "--debug")
    assert down.returncode == 1
    assert "flows.lgd.sql: the database in LGD_CONNECTION_BANK cannot be reached" in down.stderr
    assert trial.warehouse.read_bytes() == published
    assert "reproduces from 4 archived file(s)" in lgd(trial, "reproduce", "latest").output
    assert trial.refresh(offline=True).rows(LGDS) == [("007", 0.5), ("8", 0.5)]
    assert "flows.lgd.sql was not sent to its database" in trial.warnings()

    ending = PASSWORD.partition("@")[2]
    assert ending not in "".join([*said, down.stdout, down.stderr, *map(str, trial.rows("FROM audit.runs"))])
    texts = (path for path in trial.root.rglob("*") if path.is_file())
    assert not [path for path in texts if ending.encode() in path.read_bytes()]
