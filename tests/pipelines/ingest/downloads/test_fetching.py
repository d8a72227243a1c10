"""Each publisher's client against the stand-in: what it fetches, and what it does with each kind of failure."""

import json
import socket
import threading
from datetime import date, timedelta

import pytest

from pipelines import clock
from pipelines.calendar_periods import quarter_name
from pipelines.ingest import settings_file
from pipelines.ingest.downloads import client, standing
from pipelines.ingest.downloads.ledger import LedgerFile
from tests.stand_ins.publishers import FIELD, PATHS, QUARTERS, YEARS, Fault
from warehouse.archive import Archive
from warehouse.errors import WarehouseError


def results(outcomes):
    return {outcome.result for outcome in outcomes}


def archived(trial):
    return {path.name for path in trial.archive.glob("??/*")}


def is_payload(request):
    """The FFIEC's first two requests only open its form."""
    return request.source != "ffiec" or f"{FIELD}FormatType" in request.form


@pytest.mark.parametrize("source", PATHS)
def test_a_second_download_changes_nothing(fetch, trial, publishers, source):
    assert results(fetch(source)) == {"new"}
    assert fetch.standing.staleness() is None or "is late" in fetch.standing.staleness()
    first, count = archived(trial), len(publishers.requests)
    assert results(fetch(source)) <= {"unchanged"}
    assert archived(trial) == first
    agent = "python-httpx/" if source == "fred" else "downturn-lgd/"
    assert all(request.headers["User-Agent"].startswith(agent) for request in publishers.requests)
    again = [request.status for request in publishers.requests[count:] if is_payload(request)]
    if source in ("fred", "rvd"):
        assert set(again) == {304}
    if source in ("ffiec", "chicago_fed"):
        assert again == []


@pytest.mark.parametrize("source", PATHS)
@pytest.mark.parametrize("kind", [429, 500, "cut_off"])
def test_a_passing_fault_is_retried(fetch, publishers, source, kind):
    publishers.faults[source] = fault = Fault(kind, times=1)
    assert results(fetch(source)) == {"new"}
    assert fault.times == 0


@pytest.mark.parametrize("source", PATHS)
@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        (404, "answered 404"),
        (405, "answered 405"),
        (429, "answered 429"),
        (500, "answered 500"),
        ("silence", "silent for"),
        ("cut_off", "cut off"),
        ("cut_off_unannounced", "the reply"),
        ("html", "a web page"),
        ("empty", "is empty"),
        ("empty_zip", "the reply is"),
    ],
)
def test_a_lasting_fault_archives_nothing_and_says_why(fetch, trial, publishers, source, kind, reason):
    publishers.faults[source] = Fault(kind, when=is_payload if kind != "silence" else lambda request: True)
    outcomes = fetch(source, retries=1, timeout_seconds=0.1 if kind == "silence" else 30)
    assert results(outcomes) == {"failed"}
    assert reason in outcomes[0].detail
    assert archived(trial) == set()
    assert "no archived release" in fetch.standing.staleness()
    assert {record["status"] for record in fetch.standing.records()} == {"missing"}


@pytest.mark.parametrize("source", PATHS)
def test_a_failure_keeps_the_last_release_and_a_success_ends_it(fetch, publishers, source):
    fetch(source)
    good = {release.sha256 for release in fetch.standing.releases}
    publishers.faults[source] = Fault("html")
    assert results(fetch(source, recheck_days=0)) == {"failed"}
    assert {release.sha256 for release in fetch.standing.releases} == good
    assert "The archived release is used, as confirmed on" in fetch.standing.staleness()
    assert fetch.standing.due() == "the last try failed"
    del publishers.faults[source]
    fetch(source)
    assert fetch.standing.failed == {}


def test_a_site_that_keeps_failing_is_not_asked_for_every_file(fetch, publishers):
    publishers.faults["fred"] = Fault(500)
    assert len(fetch("fred", retries=2)) == 32
    assert len(publishers.requests) == 2 * 3


def test_one_bad_file_does_not_stop_the_others(fetch, publishers):
    publishers.faults["fred"] = Fault(404, when=lambda request: request.query["id"] == "CORBLACBS")
    assert [one.file_name for one in fetch("fred") if one.result != "new"] == ["CORBLACBS.csv"]


@pytest.mark.parametrize(
    ("headers", "waits"), [({}, [2, 4]), ({"Retry-After": "7"}, [7, 7]), ({"Retry-After": "3600"}, [])]
)
def test_retries_back_off_and_honour_retry_after(fetch, publishers, monkeypatch, headers, waits):
    waited = []
    monkeypatch.setattr(client.Client, "pause", lambda self, seconds=None: waited.append(seconds))
    publishers.faults["rvd"] = Fault(429, headers=headers)
    assert results(fetch("rvd", pause_seconds=1)) == {"failed"}
    assert [seconds for seconds in waited if seconds] == waits


@pytest.mark.parametrize(
    ("source", "body", "reason"),
    [
        ("fred", b"observation_date,OTHER\n2020-01-01,1\n2020-04-01,1\n", "no figures for CORBLACBS"),
        ("fred", b"observation_date,CORBLACBS\n2020-01-01,1\n2099-04-01,1\n", "a figure for 2099-06-30"),
        ("fred", b"observation_date,CORBLACBS\n2020-01-01,1\n2020-04-15,1\n", "start no month or quarter"),
        (
            "world_bank",
            b'[{"page": 1, "pages": 1}, [{"indicator": {"id": "GFDD.SI.02"}, "country": {"id": "HKG"}, '
            b'"date": "2020", "value": 350}]]',
            "350.0 is not a share",
        ),
        ("fred", b"observation_date,CORBLACBS\n", "holds no figure"),
        ("hkma", b'{"header": {"success": false, "err_code": "9999", "err_msg": "Busy"}}', "9999: Busy"),
        ("hkma", b'{"header": {"success": true}, "result": {"records": []}}', "no rows"),
        ("hkma", json.dumps({"header": {"success": True}, "result": {"records": [{}] * 100}}).encode(), "repeat"),
        ("fdic", b'{"meta": {"total": 0}, "data": []}', "no rows"),
        ("fdic", b'{"meta": {"total": 1}, "data": [{"data": {"REPDTE": "20200331", "sum_X": 1}}]}', "no figures"),
        ("world_bank", b'[{"message": [{"id": "120", "key": "Invalid value"}]}]', "Invalid value"),
        ("censtatd", b'{"header": {"status": {"name": "Fail"}}, "dataSet": []}', "not in the expected layout"),
    ],
)
def test_an_error_under_status_200_is_no_release(fetch, trial, publishers, source, body, reason):
    publishers.faults[source] = Fault(body=body)
    assert reason in fetch(source)[0].detail
    assert archived(trial) == set()


def test_a_reply_over_the_limit_is_refused(fetch):
    assert "max_megabytes" in fetch("rvd", max_megabytes=0.001)[0].detail


def test_a_changed_file_is_fetched_but_not_one_that_ends_earlier(fetch, publishers):
    fetch("fred")
    publishers.fred_level = 2
    assert results(fetch("fred")) == {"new"}
    publishers.last_quarters = 10
    assert "before the archived release does" in fetch("fred")[0].detail


def test_a_reply_that_has_lost_its_early_history_is_refused_until_the_source_is_forgotten(fetch, trial, publishers):
    fetch("fred")
    recent = "".join(f"{end.year}-{end.month - 2:02}-01,1\n" for end in QUARTERS[-8:])
    publishers.faults["fred"] = Fault(body=f"observation_date,CORBLACBS\n{recent}".encode())
    assert f"has 8 figures, and the archived release {len(QUARTERS)}" in fetch("fred")[0].detail
    assert trial.lgd("sources", "--forget", "fred").returncode == 0
    assert fetch("fred")[0].result == "new"


def test_a_validator_that_cannot_be_sent_back_is_left_out(fetch, publishers):
    body = b"observation_date,CORBLACBS\n2020-01-01,1\n2020-04-01,1\n"
    publishers.faults["fred"] = Fault(body=body, headers={"ETag": '"caf\xe9"'})
    assert [fetch("fred")[0].result for _ in range(2)] == ["new", "unchanged"]


def test_a_lost_earlier_quarter_is_fetched_again(fetch, trial):
    fetch("ffiec", [date(2008, 3, 31)])
    [path] = trial.archive.glob("??/*")
    path.unlink()
    assert "call_reports_2008Q1.zip: its file" in trial.refusal()
    fetch("ffiec")
    assert path.exists()


def test_asking_for_more_history_makes_a_refresh_due(fetch, trial, publishers):
    fetch("ffiec")
    trial.configure(publishers.settings("ffiec", call_reports_from="2010Q1"))
    [found] = standing.of_all(Archive(trial.archive), settings_file.load(trial.settings_file).downloads)
    assert found.due() == "a file was never tried"
    assert "not yet asked for" in found.staleness()


def test_a_silent_proxy_is_given_up_after_one_time_out(fetch, publishers, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("https_proxy", f"http://127.0.0.1:{silent.getsockname()[1]}")
        monkeypatch.delenv("no_proxy")
        monkeypatch.setattr(publishers, "url", "https://127.0.0.1:9")
        outcomes = fetch("fred", timeout_seconds=0.2)
    assert {outcome.detail for outcome in outcomes} == {"there is no connection (the proxy was silent for 0.2 seconds)"}


def test_a_lost_archive_file_is_fetched_again(fetch, trial):
    fetch("rvd")
    [path] = trial.archive.glob("??/*")
    path.write_bytes(b"damaged")
    fetch("rvd")
    assert path.read_bytes() != b"damaged"


def test_a_damaged_ledger_is_refused_with_a_remedy(fetch, trial):
    fetch("rvd")
    (trial.archive / "downloads" / "rvd.json").write_text("{")
    with pytest.raises(WarehouseError, match="delete it to download"):
        fetch("rvd")


def test_the_first_ledger_format_opens(trial):
    release = {"sha256": "ab", "retrieved_at": "2026-01-02T03:04:05", "confirmed_at": "2026-02-02T03:04:05"}
    release |= {"last_period": "2025-12-31", "figures": 9, "next_expected": None, "etag": "x", "last_modified": None}
    stored = {"tried_at": "2026-02-02T03:04:05", "failure": None, "asked": ["a"], "listed": ["a"]}
    stored |= {"files": {"a": {"address": "http://127.0.0.1/a", "release": release, "failure": None}}}
    (trial.archive / "downloads").mkdir(parents=True)
    (trial.archive / "downloads" / "rvd.json").write_text(json.dumps(stored))
    assert LedgerFile(Archive(trial.archive), "rvd").load().model_dump(mode="json", exclude_unset=True) == stored


def test_every_page_is_read(trial, publishers):
    trial.configure(publishers.settings("hkma", "fdic", "world_bank", fdic_banks=[1])).refresh(offline=False)
    counts = dict(trial.rows("SELECT series, count(*) FROM marts.series GROUP BY 1"))
    assert (counts["loans_od3m"], counts["delinquency_ratio"]) == (len(QUARTERS), len(QUARTERS))
    assert counts["GFDD.SI.02"] == len(YEARS)
    assert (
        trial.value(f"SELECT value FROM marts.series WHERE series = 'delinquency_ratio' AND date = '{QUARTERS[40]}'")
        == 0.002
    )
    assert trial.value("SELECT count(*) FROM marts.bank_filings WHERE entity = '1'") == len(QUARTERS)


def test_the_fdics_key_is_sent_but_never_stored(fetch, trial, publishers, monkeypatch):
    monkeypatch.setenv("FDIC_API_KEY", "s3cret")
    assert results(fetch("fdic")) == {"new"}
    assert {request.query["api_key"] for request in publishers.requests} == {"s3cret"}
    assert not any(b"s3cret" in path.read_bytes() for path in trial.archive.rglob("*") if path.is_file())


def test_a_bank_that_the_fdic_does_not_know_is_a_failure(fetch):
    assert [outcome.result for outcome in fetch("fdic", fdic_banks=[1, 99])] == ["new", "new", "failed"]


def test_call_reports_are_the_last_eight_that_banks_have_had_time_to_file(fetch):
    complete = [end for end in QUARTERS if end + timedelta(days=45) <= clock.today()]
    assert {one.file_name for one in fetch("ffiec")} == {
        f"call_reports_{quarter_name(end)}.zip" for end in complete[-8:]
    }
    assert len(fetch("ffiec", call_reports_from=quarter_name(complete[-10]))) == 2
    fetch("ffiec")
    assert len(fetch.standing.releases) == 10


def test_amended_quarters_are_fetched_again_in_time(fetch, publishers, monkeypatch):
    fetch("ffiec")
    publishers.amendment = 1
    assert fetch("ffiec") == []
    later = clock.now() + timedelta(days=30)
    monkeypatch.setattr(clock, "now", lambda: later)
    assert [outcome.result for outcome in fetch("ffiec")] == ["new"] * 8


def test_a_backfill_adds_quarters_and_its_failures_do_not_linger(fetch):
    fetch("ffiec")
    outcomes = fetch("ffiec", [date(2001, 3, 31), date(2005, 12, 31), date(2007, 3, 31), date(2099, 3, 31)])
    assert [outcome.result for outcome in outcomes] == ["not offered", "not offered", "new", "failed"]
    assert "does not offer 2001Q1" in outcomes[0].detail
    assert (len(fetch.standing.releases), fetch.standing.failed) == (9, {})


def test_a_proxy_in_the_environment_is_used(fetch, publishers, monkeypatch):
    monkeypatch.setenv("http_proxy", publishers.url)
    monkeypatch.delenv("no_proxy")
    monkeypatch.setattr(publishers, "url", "http://127.0.0.1:9")
    assert results(fetch("rvd")) == {"new"}


def test_a_name_lookup_that_hangs_is_given_up(fetch, monkeypatch):
    def hang(*arguments):
        release.wait()
        raise TimeoutError

    release = threading.Event()
    monkeypatch.setattr(client, "getproxies", dict)
    monkeypatch.setattr(client, "_KNOCK_SECONDS", 0.05)
    monkeypatch.setattr(client.socket, "create_connection", hang)
    outcomes = fetch("fred")
    release.set()
    assert {outcome.detail for outcome in outcomes} == {
        "there is no connection (there was no answer within 0.05 seconds)"
    }


def test_a_name_that_no_host_can_have_is_not_called_a_time_out(fetch, publishers, monkeypatch):
    """Python refuses the empty label before it looks anything up."""
    monkeypatch.setattr(client, "getproxies", dict)
    monkeypatch.setattr(publishers, "url", "http://mirror..invalid")
    [detail] = {outcome.detail for outcome in fetch("fred")}
    assert "label empty" in detail


@pytest.mark.parametrize(
    ("today", "due", "stale"),
    [
        (date(2020, 5, 20), None, None),
        (date(2020, 5, 26), "a week has passed", None),
        (date(2020, 5, 30), "a release is expected", None),
        (date(2020, 6, 3), "a release is expected", "last asked on 2020-05-19, 15 day(s) ago"),
    ],
)
def test_the_calendar_says_when_to_ask(fetch, publishers, monkeypatch, today, due, stale):
    """FRED has 2019Q4, and 2020Q1 is expected 60 days after its end, on 30 May."""
    publishers.last_quarters = 60
    monkeypatch.setattr(clock, "now", lambda: clock.datetime(2020, 5, 19))
    fetch("fred")
    monkeypatch.setattr(clock, "now", lambda: clock.datetime(today.year, today.month, today.day))
    assert fetch.standing.due() == due
    assert stale in fetch.standing.staleness() if stale else fetch.standing.staleness() is None


def test_a_series_that_has_stopped_is_not_fresh(fetch, publishers):
    publishers.last_quarters = 60
    fetch("fred")
    assert "it ends on 2019-12-31, and more was expected by 2020-05-30" in fetch.standing.staleness()
    assert fetch.standing.due() is None
