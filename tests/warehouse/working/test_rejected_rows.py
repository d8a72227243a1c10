"""The rows that were set aside, as pieces that come and go with the tables that own them."""

import shutil

import pytest

from pipelines.ingest.formats.tally import Tally
from warehouse.errors import WarehouseError

SETTINGS = '[workout]\ndiscount_rate = {}\n[inputs]\nquarantine_share = 0.5\nkinds = {{ INT = "ignore" }}'
FLOWS = "facility_id,date,kind,amount\n1,2020-02-01,recovery,500\n1,2020-03-01,INT,1\n2,2020-03-01,cost,1\n"
ANNUAL = "portfolio,product,year,default_rate,lgd\nother,card,2020,0.01,0.4\nother,Total,2020,0.01,0.4\n"
LISTED = "SELECT table_name, file_name, line, disposition FROM audit.rejected_rows ORDER BY ALL"
EXPECTED = [
    ("core.cash_flows", "flows.csv", 4, "bad"),
    ("raw.annual_tables", "annual.csv", 3, "total"),
    ("raw.cash_flows", "flows.csv", 3, "ignored"),
]


@pytest.fixture
def project(trial):
    trial.put("defaults.csv", "facility_id,product,default_date,ead\n1,loan,2020-01-01,1000\n")
    return trial.put("flows.csv", FLOWS).put("annual.csv", ANNUAL).configure(SETTINGS.format(0.0))


def test_they_come_back_when_their_pieces_are_damaged_or_all_working_files_are_lost(project):
    assert project.refresh().rows(LISTED) == EXPECTED
    for pattern in ("parsed/*/annual_tables/*.parquet", "tables/core.cash_flows.rejected/*.parquet"):
        assert [path.write_bytes(b"?") for path in project.pieces.glob(pattern)]
    assert project.refresh().rows(LISTED) == EXPECTED
    shutil.rmtree(project.working_database.parent)
    assert project.refresh().rows(LISTED) == EXPECTED


def test_they_go_with_their_file_even_if_its_successor_is_first_refused(project):
    project.refresh().configure(SETTINGS.format(0.05)).put("annual.csv", ANNUAL.replace("0.01", "soon"))
    assert "annual.csv, line 2, column default_rate" in project.refusal()
    assert project.rows(LISTED) == EXPECTED
    (project.inbox / "annual.csv").unlink()
    assert project.refresh().rows(LISTED) == EXPECTED[::2]


def test_an_ignored_posting_that_is_listed_twice_fails_the_check(project, monkeypatch):
    once = Tally.set_aside
    monkeypatch.setattr(Tally, "set_aside", lambda *given: [once(*given) for _ in range(1 + ("ignored" in given[2:]))])
    with pytest.raises(WarehouseError, match=r"raw\.cash_flows failed the check every_row_is_used_or_set_aside"):
        project.refresh()
