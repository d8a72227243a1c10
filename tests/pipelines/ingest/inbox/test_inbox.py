import hashlib

import pytest

from pipelines.demo.file_forms import workbook
from pipelines.errors import InputError

ANNUAL = "product,year,default_rate,lgd\nloan,2020,0.01,{}\n"


def test_what_becomes_of_each_file(trial, moodys_file):
    trial.put("a/b/c/any name.dat", moodys_file).put("copy.csv", moodys_file).put("~$copy.xlsx", b"\x00lock")
    trial.put("paper.pdf", b"%PDF-1.7\n\xff\xfe\x00").put("limits.csv", "product,ead,limit\nloan,1,2")
    (trial.inbox / "a" / "loop").symlink_to(trial.inbox)
    assert trial.refresh().rows("SELECT file_name, status FROM marts.inbox_files") == [
        ("a/b/c/any name.dat", "read"),
        ("copy.csv", "duplicate"),
        ("limits.csv", "not_recognised"),
        ("paper.pdf", "not_recognised"),
        ("~$copy.xlsx", "hidden"),
    ]
    assert "limits.csv, paper.pdf (it is a PDF document" in trial.warnings()
    assert trial.value("SELECT count(*) FROM marts.annual_history") == 33


def test_the_inbox_is_the_truth_and_the_archive_keeps_the_past(trial):
    trial.put("annual.csv", ANNUAL.format(0.4)).refresh().put("annual.csv", ANNUAL.format(0.5)).refresh()
    (trial.inbox / "annual.csv").unlink()
    assert trial.refresh().rows("FROM marts.downturn_lgd") == []
    past = trial.rows(
        "SELECT long_run_lgd, sha256 FROM marts.downturn_lgd_history JOIN audit.run_inputs USING (run_id)"
    )
    assert sorted(lgd for lgd, _ in past) == [0.4, 0.5]
    for lgd, sha256 in past:
        kept = (trial.archive / sha256[:2] / sha256).read_bytes()
        assert (kept.decode(), hashlib.sha256(kept).hexdigest()) == (ANNUAL.format(lgd), sha256)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "export.csv",
            "facility_id,product,default_date\n1,a,2020-01-01",
            "export.csv, line 1, column ead: .*defaults",
        ),
        ("x.csv", "Title\nproduct,year,default_rate\na,2020,0.1", "line 2, column lgd or recovery_rate: .*annual"),
        ("cash_flows.csv", "1,2020-01-01,recovery,5", "looks like the cash flows table"),
        ("export.csv", "", "the file is empty"),
    ],
)
def test_a_near_miss_is_an_error(trial, name, content, message):
    with pytest.raises(InputError, match=message):
        trial.put(name, content).refresh()


def test_each_sheet_is_a_table_and_an_unread_one_is_named(trial):
    sheets = {
        "D": [["facility_id", "product", "default_date", "ead"], ["01", "loan", "2020-01-01", 100]],
        "F": [["facility_id", "date", "kind", "amount"], ["01", "2020-01-01", "recovery", 25]],
        "Notes": [["Date", "Value"]],
    }
    trial.put("all.xlsx", workbook(sheets)).refresh()
    assert trial.rows("SELECT lgd, file_name, part, line FROM marts.realized_lgd") == [(0.75, "all.xlsx", "D", 2)]
    assert "not recognised: Notes" in trial.warnings()


def test_a_broken_link_is_no_missing_file(trial):
    (trial.inbox / "flows.csv").symlink_to("nowhere")
    assert "flows.csv: it cannot be read" in trial.refusal()


def test_a_file_that_is_still_arriving_is_refused(trial, moodys_file):
    assert (
        "moodys.csv.part: the name says that it is still arriving"
        in trial.put("moodys.csv.part", moodys_file).refusal()
    )


def test_a_mapping_that_no_file_is_read_by_is_reported(trial):
    trial.put(
        "loans.csv",
        "facility_id,product,default_date,ead,lgd,paid_on,type,paid\na,loan,2021-01-01,9,0.5,2021-02-01,cost,1\n",
    )
    trial.configure(
        '[inputs]\ncolumns.cash_flows = { date = "paid_on", kind = "type", amount = "paid" }\n'
        'columns.book = { obligors = "Accounts" }\ncolumns.defaults = { ead = "ead" }'
    )
    said = trial.refresh().warnings()
    assert "loans.csv also fits [inputs] columns.cash_flows, but is read as defaults alone" in said
    assert "[inputs] columns.book is not used" in said
    assert "columns.defaults" not in said
