"""The commands that download, run as processes against the stand-in."""

import os
import re
import socket
from datetime import timedelta

import dagster as dg
import pytest

from pipelines import clock
from tests.stand_ins.publishers import PATHS, QUARTERS, Fault, wave


def checks_of_last_run(trial):
    with dg.DagsterInstance.from_config(str(trial.dagster_home)) as instance:
        logs = instance.all_logs(
            instance.get_runs(limit=1)[0].run_id, of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION
        )
    found = (entry.dagster_event.event_specific_data for entry in logs)
    return {(check.asset_key.path[-1], check.check_name): check for check in found}


def test_a_new_project_gets_the_us_and_hong_kong_and_outlives_an_outage(trial, publishers, monkeypatch):
    monkeypatch.setenv("FDIC_API_KEY", "s3cret-key")
    assert trial.lgd("init").returncode == 0
    result = trial.configure(publishers.settings(recheck_days=0)).lgd("refresh", "--verbose")
    assert result.returncode == 0, result.stderr
    assert "downloaded fred/CORBLACBS.csv" in result.stderr
    results = "SELECT portfolio, product, downturn_lgd FROM marts.downturn_lgd"
    first = trial.rows(results)
    assert [row[0] for row in first if row[2]] == ["hong_kong"] + ["us_all_banks"] * 4 + ["us_top_100"] * 4
    assert trial.value("SELECT count(DISTINCT quarter_end) FROM marts.bank_filings WHERE source = 'call_report'") == 8
    assert not publishers.asked("chicago_fed")
    assert trial.rows("SELECT DISTINCT status FROM marts.downloads") == [("confirmed",)]
    assert trial.value("SELECT count(*) FROM marts.downloads ANTI JOIN audit.run_inputs USING (file_name, sha256)") == 0
    assert trial.value("SELECT max(value) FROM marts.series WHERE series = 'real_gdp'") == 100
    # The FDIC's sums: 4 × 10 / 5,000, and (20 + 30) / 5,000. Its zeros for the other products are no figures.
    sums = "SELECT DISTINCT product, nco_rate, default_stock_rate FROM marts.loss_rates WHERE source = 'fdic'"
    assert trial.rows(f"{sums} AND nco_rate IS NOT NULL") == [("commercial_industrial", 0.008, 0.01)]

    publishers.faults |= {"hkma": Fault(500), "ffiec": Fault("html"), "fdic": Fault(500)}
    publishers.fred_level = 2
    result = trial.lgd("refresh")
    assert result.returncode == 0, result.stderr
    assert "from the HKMA failed: the site answered 500" in trial.warnings()
    assert "The archived release is used" in " ".join(result.stdout.split())
    assert trial.rows(results)[0] == first[0]
    assert (
        trial.value(f"SELECT value FROM marts.series WHERE series = 'UNRATE' AND date = '{QUARTERS[0]}'")
        == wave(0, 2) / 100
    )
    checks = checks_of_last_run(trial)
    assert [checks[name, "is_fresh"].passed for name in ("fred", "hkma", "ffiec")] == [True, False, False]
    assert not checks["series", "history_is_steady"].passed
    assert checks["series", "history_is_steady"].severity == dg.AssetCheckSeverity.WARN

    assert trial.value("SELECT bool_and(origin LIKE 'http://127.0.0.1%') FROM audit.run_inputs")
    records = str(trial.rows("FROM audit.runs, audit.run_inputs") + trial.rows("FROM marts.downloads, marts.warnings"))
    assert "s3cret" in str(publishers.asked("fdic"))
    assert "s3cret" not in result.stdout + result.stderr + records
    assert not [path for path in trial.root.rglob("*") if path.is_file() and b"s3cret" in path.read_bytes()]
    count = len(publishers.requests)
    assert (trial.lgd("reproduce", "1").returncode, len(publishers.requests)) == (0, count)


def test_offline_makes_no_request_and_says_how_old_the_archive_is(trial, publishers, monkeypatch):
    trial.configure(publishers.settings("fred")).refresh(offline=False)
    count, later = len(publishers.requests), clock.now() + timedelta(days=40)
    monkeypatch.setattr(clock, "now", lambda: later)
    assert "40 day(s) ago" in trial.refresh().warnings()
    assert (len(publishers.requests), trial.value("SELECT count(*) FROM marts.downturn_lgd")) == (count, 8)
    publishers.faults["fred"] = Fault(403)
    assert re.search("403 Forbidden.* 40 day", trial.refresh(offline=False).refresh().warnings())
    assert trial.configure("[downloads]\nsources = []").refresh(offline=False).rows("FROM marts.inbox_files") == []


def test_with_no_network_it_says_what_to_fetch_and_where_to_put_it(trial, publishers, moodys_file):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        publishers.url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        direct = {name: value for name, value in os.environ.items() if not name.endswith("_proxy")}
        result = trial.put("moodys.csv", moodys_file).configure(publishers.settings()).lgd("refresh", env=direct)
    assert result.returncode == 0, result.stderr
    warnings = trial.warnings()
    assert "No publisher can be reached" in warnings
    assert f"save {publishers.url}/doc/en/statistics/his_data_4.xls into {trial.inbox}" in warnings
    assert "Single Period" in warnings
    assert trial.rows("SELECT DISTINCT status FROM marts.downloads") == [("missing",)]
    assert trial.rows("SELECT portfolio FROM marts.downturn_lgd") == [("moodys",)]
    assert "No download has succeeded from fred, ffiec" in trial.refresh().warnings()


def test_a_hand_download_stands_beside_the_automatic_one(trial, publishers):
    trial.configure(publishers.settings("fred", fred_series=["UNRATE"]))
    rows = "".join(f"{end.year}-{end.month - 2:02}-01,9\n" for end in QUARTERS)
    trial.put("old.csv", "observation_date,UNRATE\n2005-01-01,9\n2005-04-01,9\n").refresh(offline=False)
    files = "SELECT DISTINCT file_name FROM marts.series WHERE series = 'UNRATE'"
    assert trial.value(files) == "download:fred/UNRATE.csv"
    assert trial.put("new.csv", f"observation_date,UNRATE\n{rows}").refresh().value(files) == "new.csv"
    assert "new.csv ends with download:fred/UNRATE.csv but differs" in trial.warnings()


def test_check_tries_every_source_and_keeps_nothing(trial, publishers):
    result = trial.configure(publishers.settings()).lgd("sources", "--check")
    assert result.returncode == 0, result.stderr
    assert [line.split()[0] for line in result.stdout.splitlines() if " ok, " in line] == list(PATHS)
    assert not trial.archive.exists()
    publishers.faults["rvd"] = Fault("html")
    result = trial.lgd("sources", "--check", "rvd", "censtatd")
    assert result.returncode == 1
    assert "FAILED: the reply is a web page" in result.stdout
    assert "1 of 3 download(s) failed" in result.stderr


def test_sources_lists_the_addresses_without_a_request(trial, publishers):
    trial.configure(publishers.settings())
    assert "never asked" in trial.lgd("sources").stdout
    addresses = trial.lgd("sources", "--files").stdout
    assert f"{publishers.url}/graph/fredgraph.csv?id=DRCCLT100N" in addresses
    assert re.search("segment=new and .*segment=old", addresses)
    assert publishers.requests == []


def test_a_backfill_feeds_the_next_refresh(trial, publishers):
    trial.configure(publishers.settings("ffiec", "chicago_fed"))
    assert "2009Q2.zip: not offered" in trial.lgd("backfill", "2009Q2", "2010Q1").stdout
    assert trial.lgd("backfill", "2009Q1", "--y9c").returncode == 0
    assert trial.lgd("backfill", "2005Q1").returncode == 1
    rates = (
        "SELECT source, net_charge_offs FROM marts.loss_rates WHERE entity IN ('1', '7') AND product = 'credit_card'"
    )
    assert trial.refresh().rows(rates) == [
        ("call_report", None),
        ("call_report", 1e4),
        ("call_report", 1e4),
        ("y9c", 3e3),
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sources", "fed"], "The sources are fred"),
        (["backfill", "2000Q4"], "not a quarter from 2001Q1"),
        (["backfill", "2009Q2", "2009Q1"], "earlier quarter first"),
        (["daemon"], "Set enabled = true"),
    ],
)
def test_wrong_usage(trial, arguments, message):
    result = trial.lgd(*arguments)
    assert result.returncode == 2
    assert message in result.stderr
