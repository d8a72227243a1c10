"""An export as the collections system wrote it: its own names and codes, and its bad rows."""

import pytest

from warehouse.errors import WarehouseError

MAPPING = """
[workout]
discount_rate = 0
[inputs.columns.defaults]
facility_id = "Acct No"
default_date = "Date"
ead = "Amount"
[inputs.columns.cash_flows]
facility_id = "Acct No"
kind = "Txn"
[inputs.kinds]
pmt = "recovery"
WO = "ignore"
[inputs.statuses]
"written off" = "closed"
"""


def test_the_banks_own_headings_and_codes(trial):
    trial.put("a.csv", "ACCT NO,Product,Date,Amount,EAD,Status\n01,loan,2020-01-01,100,7,Written Off\nTotal,,,100,7,\n")
    trial.put("b.csv", "Acct No,Date,Txn,Amount\n01,2020-02-01,PMT,30\n01,2020-03-01,wo,70\n")
    assert "map its headings" in trial.refusal()
    trial.configure(MAPPING).refresh()
    assert trial.rows("SELECT facility_id, status, lgd, drivers FROM marts.realized_lgd") == [
        ("01", "closed", 0.7, '{"EAD":"7"}')
    ]
    assert trial.rows("SELECT file_name, line, disposition FROM audit.rejected_rows ORDER BY 1") == [
        ("a.csv", 3, "total"),
        ("b.csv", 3, "ignored"),
    ]
    assert "which the defaults table does not have" in trial.configure('[inputs.columns.defaults]\nEAD = "x"').refusal()


DEFAULTS = """facility_id,product,default_date,ead
1,loan,2020-01-01,100
1,loan,2020-01-01,100
2,loan,2020-01-01,100
2,loan,2022-01-01,0
3,loan,2020-01-01,100
"""
FLOWS = """facility_id,date,kind,amount
1,2020-02-01,recovery,40
2,2022-02-01,recovery,50
9,2020-02-01,recovery,1
3,2019-12-01,recovery,1
3,2020-02-01,fee,1
"""
BAD = [
    "d.csv, line 3, column default_date: the default (bank, 1, 2020-01-01) is also in d.csv, line 2",
    "d.csv, line 5, column ead: '0' is not above zero",
    "f.csv, line 4, column facility_id: no default has the facility id '9'",
    "f.csv, line 5, column date: a recovery or drawing on 2019-12-01 comes before",
    "f.csv, line 6, column kind: 'fee' is not a known kind",
]


@pytest.fixture
def export(trial):
    return trial.put("d.csv", DEFAULTS).put("f.csv", FLOWS)


def test_every_kind_of_bad_row_is_reported_at_once(export):
    assert [line[: len(start)] for line, start in zip(export.refusal().splitlines(), BAD, strict=True)] == BAD


def test_a_quarantine_takes_a_bad_defaults_whole_facility_and_has_a_limit(export):
    assert "4 of 5 cash flow(s) cannot be used" in export.configure("[inputs]\nquarantine_share = 0.6").refusal()
    export.configure("[inputs]\nquarantine_share = 0.8\n[workout]\ndiscount_rate = 0").refresh()
    assert export.rows("SELECT facility_id, lgd FROM marts.realized_lgd") == [("1", 0.6), ("3", 1)]
    assert export.rows(
        "SELECT file_name, line FROM audit.rejected_rows WHERE disposition = 'consequence' ORDER BY 1"
    ) == [
        ("d.csv", 4),
        ("f.csv", 3),
    ]
    assert "3 of 5 default(s) are quarantined" in export.warnings()
    export.put("d.csv", DEFAULTS.splitlines()[0] + "\n1,loan,2020-01-01,100")
    export.put("f.csv", "facility_id,date,kind,amount\n1,2020-01-01,cost,1").refresh()
    assert export.rows("FROM audit.rejected_rows") == []


def test_a_quarantine_spares_the_same_id_in_another_portfolio(trial):
    trial.put("d.csv", "portfolio,facility_id,product,default_date,ead\nA,1,x,2020-01-01,0\nB,1,x,2020-01-01,10\n")
    trial.put(
        "f.csv", "portfolio,facility_id,date,kind,amount\nA,1,2020-01-01,cost,1\n" + "B,1,2020-01-01,cost,2\n" * 2
    )
    trial.configure("[inputs]\nquarantine_share = 0.5").refresh()
    assert trial.rows("SELECT portfolio, lgd FROM marts.realized_lgd") == [("B", 1.4)]
    assert "1 cash flow(s) repeat an earlier row exactly" in trial.warnings()


def test_a_rate_that_may_be_in_per_cent_is_never_quarantined(trial):
    trial.put("d.csv", "facility_id,product,default_date,ead,discount_rate\n1,a,2020-01-01,1,0.5\n2,a,2020-01-01,1,5\n")
    assert "per_cent_columns" in trial.configure("[inputs]\nquarantine_share = 1").refusal()


def test_a_row_that_goes_missing_fails_the_check(export, monkeypatch):
    monkeypatch.setattr("pipelines.ingest.formats.tally.Tally.set_aside", lambda *arguments: None)
    with pytest.raises(WarehouseError, match="the rows read are the rows used and the rows set aside"):
        export.refresh()


def test_check_gives_the_same_report_and_changes_nothing(export, tmp_path):
    (export.inbox / "f.csv").rename(flows := tmp_path / "f.csv")
    result = export.lgd("check", str(flows))
    assert result.returncode == 1
    assert all(line in result.stderr for line in BAD)
    flows.write_text("\n".join(FLOWS.splitlines()[:2]))
    result = export.put("d.csv", "\n".join(DEFAULTS.splitlines()[:2])).lgd("check", str(flows))
    assert (result.returncode, result.stdout.splitlines()[0]) == (0, "f.csv: 1 row(s) of cash_flows")
    assert [path.name for path in export.root.iterdir()] == ["inbox"]
    flows.write_text("a,b\n1,2\n")
    assert "nothing recognises this file" in export.lgd("check", str(flows.rename(tmp_path / "x.csv"))).stderr


@pytest.mark.parametrize(
    ("default", "flow"),
    [
        ("{},loan,2020-01-01,0", ""),
        ("{},loan,soon,100", ""),
        ("", "{},2020-02-01,recovery,1,"),
        ("", "0,2019-12-01,recovery,{},"),
        ("", "0,2020-02-01,recovery,{},EUR"),
    ],
)
def test_each_problem_is_counted_once_though_several_tables_meet_it(trial, default, flow):
    defaults, flows = ("".join(f"{row.format(n)}\n" for n in range(1, 31) if row) for row in (default, flow))
    trial.put("d.csv", f"facility_id,product,default_date,ead\n0,loan,2020-01-01,100\n{defaults}")
    trial.put("f.csv", f"facility_id,date,kind,amount,currency\n0,2020-02-01,recovery,50,USD\n{flows}")
    listed = trial.configure("[workout]\ndiscount_rate = 0").refusal().splitlines()
    assert listed[20:] == ["... and 10 more problem(s)."]


def test_a_portfolio_whose_flows_are_all_quarantined_is_told_what_is_wrong_with_them(trial):
    defaults = "portfolio,facility_id,product,default_date,ead\na,1,loan,2020-01-01,100\nb,1,loan,2020-01-01,100"
    flows = "facility_id,date,kind,amount\n1,2020-02-01,recovery,30\n" + "".join(
        f"2,2020-03-{day:02},recovery,1\n" for day in range(1, 21)
    )
    trial.put("d.csv", f"{defaults}\nb,2,loan,2020-01-01,100").put("f.csv", flows)
    message = trial.configure("[inputs]\nquarantine_share = 0.1").refusal()
    assert "the portfolio a has 1 default(s) that were not cured and no cash flow at all" in message
    assert "f.csv, line 2, column facility_id: '1' is a facility in several portfolios" in message
