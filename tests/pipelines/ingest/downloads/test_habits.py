"""What the publishers are reported to do: FRED's silence, the HKMA's firewall and the FFIEC's empty quarters."""

import json
from datetime import timedelta

import pytest

from pipelines import clock
from pipelines.ingest.downloads import standing, united_states
from pipelines.ingest.sources import fred
from pipelines.settings import Addresses, Downloads
from tests.stand_ins.publishers import FIELD, FRED_API, FRED_KEY, QUARTERS, Fault, wave
from warehouse.archive import Archive
from warehouse.catalogue import raw

SURVEY = "residential-mortgage-survey.json"


def results(outcomes):
    return {outcome.result for outcome in outcomes}


def body(trial, fetch, name):
    return Archive(trial.archive).path(fetch.standing.files[name].release.sha256).read_text()


@pytest.fixture
def two_series(monkeypatch):
    monkeypatch.setattr(fred, "LOSS_SERIES", fred.LOSS_SERIES[:1])


def test_the_fdic_is_asked_for_the_insured_institutions(fetch, publishers):
    assert results(fetch("fdic", fdic_banks=[])) == {"new"}
    [request] = publishers.requests
    assert request.query["filters"] == "NOT BKCLASS:(NC OR OI)"
    assert {"DRCRCD", "CRCRCD", "DRCRCDQ", "CRCRCDQ"} <= set(request.query["agg_sum_fields"].split(","))


def test_fred_gets_a_user_agent_that_it_answers_unless_another_is_set(fetch, publishers, two_series):
    assert results(fetch("fred", timeout_seconds=2, retries=0)) == {"new"}
    assert results(fetch("rvd", user_agent="risk/1.0")) == {"new"}
    assert publishers.requests[-1].headers["User-Agent"] == "risk/1.0"
    assert "set [downloads] user_agent" in fetch("fred", user_agent="risk/1.0", timeout_seconds=0.1)[0].detail


def test_a_silent_publisher_costs_one_time_out(fetch, publishers):
    publishers.faults["fred"] = Fault("silence")
    outcomes = fetch("fred", timeout_seconds=0.3)
    assert (len(outcomes), results(outcomes), len(publishers.requests)) == (32, {"failed"}, 1)


def test_a_site_that_falls_silent_is_asked_again_for_that_file_alone(fetch, publishers):
    publishers.faults["fdic"] = Fault("silence", when=lambda request: "agg_by" not in request.query)
    outcomes = fetch("fdic", fdic_banks=[1, 2], timeout_seconds=0.7, retries=1)
    assert [outcome.result for outcome in outcomes] == ["new", "failed", "failed"]
    assert [request.query["filters"] for request in publishers.requests[1:]] == ["RSSDID:1"] * 2


def test_with_a_key_freds_api_is_used_and_the_key_never_stored(fetch, trial, publishers, monkeypatch, two_series):
    monkeypatch.setenv("FRED_API_KEY", FRED_KEY)
    assert results(fetch("fred")) == {"new"}
    assert {request.path for request in publishers.requests} == {FRED_API}
    assert body(trial, fetch, "CORBLACBS.csv").splitlines()[:3] == [
        "observation_date,CORBLACBS",
        f"2005-01-01,{wave(0, 1)}",
        "2005-04-01,.",
    ]
    address = next(fetch.standing.records())["address"]
    assert address == f"{publishers.url}{FRED_API}?series_id=CORBLACBS&file_type=json"
    assert not any(FRED_KEY.encode() in path.read_bytes() for path in trial.archive.rglob("*") if path.is_file())

    tomorrow = clock.now() + timedelta(days=1)
    monkeypatch.setattr(clock, "now", lambda: tomorrow)
    publishers.faults["fred"] = Fault(body=b'{"count": 9, "observations": [{}]}', times=1)
    first, *others = fetch("fred")
    assert (first.detail, results(others)) == ("the reply has 1 of 9 observations", {"unchanged"})

    monkeypatch.setenv("FRED_API_KEY", "mistyped")
    assert "check FRED_API_KEY" in fetch("fred")[0].detail
    advice = fetch.standing.advice(trial.inbox)
    assert "fredgraph.csv?id=CORBLACBS" in advice
    assert "mistyped" not in advice


def test_a_key_does_not_lead_a_project_away_from_its_mirror(monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", FRED_KEY)
    assert united_states.FRED.api(Downloads(base_urls=Addresses(fred="http://127.0.0.1:9"))) is None


def test_behind_the_hkmas_firewall_each_refresh_makes_its_one_call_count(fetch, trial, publishers):
    def refresh():
        publishers.hkma_calls, before = 1, len(publishers.requests)
        fetch("hkma", recheck_days=0)
        assert [request.status for request in publishers.requests[before:]] == [200, 405]
        return {name for name, entry in fetch.standing.files.items() if entry.release}

    def months():
        return len(json.loads(body(trial, fetch, SURVEY))["result"]["records"])

    assert refresh() == {"assetquality-retailbanks.json"}
    assert SURVEY in refresh()
    assert months() == len(QUARTERS) - 40
    assert "its earlier years are missing, as the site answered 405" in fetch.standing.failed[SURVEY].failure
    assert len(refresh()) == 3
    refresh(), refresh()
    assert months() == len(QUARTERS)


def test_the_hkma_is_asked_only_for_what_is_due(fetch, trial, publishers, monkeypatch):
    def asked(days):
        now, before = clock.datetime.combine(QUARTERS[-1] + timedelta(days=days), clock.now().time()), len(calls)
        monkeypatch.setattr(clock, "now", lambda: now)
        fetch("hkma", recheck_days=365)
        return [request.query.get("segment", request.path.rpartition("/")[2]) for request in calls[before:]]

    calls = publishers.requests
    assert asked(1) == ["assetquality-retailbanks", "new", "old", "credit-card-lending-survey"]
    whole = body(trial, fetch, SURVEY)
    assert asked(20) == []
    assert asked(80) == ["new"]
    assert body(trial, fetch, SURVEY) == whole


def test_a_page_of_the_hkmas_default_size_is_not_taken_for_the_last(fetch, publishers):
    records = [{"end_of_quarter": f"{2004 - at // 4}-Q{4 - at % 4}", "loans_od3m": 1} for at in range(100)]
    reply = {"header": {"success": True}, "result": {"records": records}}
    publishers.faults["hkma"], publishers.hkma_calls = Fault(body=json.dumps(reply).encode()), 1
    assert results(fetch("hkma")) == {"failed"}
    assert publishers.requests[1].query["offset"] == "100"


def test_an_old_quarter_that_comes_back_empty_is_not_offered_and_starts_no_run(fetch, trial, publishers, monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: clock.datetime(2009, 12, 31))
    outcomes = fetch("ffiec", call_reports_from="2009Q1")
    assert [outcome.result for outcome in outcomes] == ["new", "not offered", "new"]
    assert (fetch.standing.due(), fetch.standing.staleness()) == (None, None)
    assert fetch("ffiec", call_reports_from="2009Q1") == []
    [warning] = standing.warnings([fetch.standing], trial.inbox, offline=False)
    assert "does not offer call_reports_2009Q2.zip. For the years before 2009Q3, set [downloads] fdic_banks" in warning
    statuses = [record["status"] for record in fetch.standing.records()]
    assert statuses == ["confirmed", "confirmed", "not_offered"]
    assert set(statuses) <= set(next(one for one in raw.DOWNLOADS.columns if one.name == "status").allowed)


def test_a_later_quarter_that_comes_back_empty_has_failed(fetch, publishers):
    publishers.faults["ffiec"] = Fault("empty_zip", times=1, when=lambda request: f"{FIELD}FormatType" in request.form)
    assert fetch("ffiec", call_reports_from=f"{clock.today().year - 1}Q3")[0].result == "failed"
    assert fetch.standing.due() == "the last try failed"
