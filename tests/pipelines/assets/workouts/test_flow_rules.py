from datetime import date
from unittest import mock

import pytest

from pipelines.assets.workouts import flow_rules, shard_tasks
from pipelines.run.workspace import open_workspace
from warehouse.catalogue import raw
from warehouse.working import rejected_rows

DEFAULTS = "facility_id,product,default_date,ead"
FLOWS = "facility_id,date,kind,amount"
SIGNED = "[workout]\ndiscount_rate = 0.0\n[inputs]\nsigned_ledger = true"
LGD = "SELECT lgd FROM marts.realized_lgd"


@pytest.fixture
def loan(trial):
    trial.configure("[workout]\ndiscount_rate = 0.0")
    return trial.put("defaults.csv", f"{DEFAULTS},currency\n1,loan,2020-01-01,1000,usd")


def test_a_signed_ledger_is_read_only_when_the_settings_say_so(loan):
    loan.put("a.csv", f"{FLOWS}\n1,2020-02-01,Recovery,800\n1,2020-02-01,COST,(300)\n1,2020-03-01,cost,20")
    assert "a.csv, line 3, column amount" in (message := loan.refusal())
    assert "set [inputs] signed_ledger = true" in message
    # A later file with nothing but a refund is part of the same ledger.
    loan.put("b.csv", f"{FLOWS}\n1,2021-01-01,cost,30").configure(SIGNED).refresh()
    assert loan.value(LGD) == pytest.approx(0.45)
    assert "the sign of each cost is turned" in loan.warnings()


@pytest.mark.parametrize(("orphan", "passes"), [("-5", 1), ("5000", 2)])
def test_a_signed_ledger_takes_one_pass_unless_its_bad_rows_mislead(loan, orphan, passes):
    rows = ("1,2020-02-01,recovery,800", "1,2020-02-01,cost,-300", f"nobody,2020-02-01,cost,{orphan}")
    loan.put("a.csv", "\n".join([FLOWS, *rows])).configure(f"{SIGNED}\nquarantine_share = 0.5").warm()
    with mock.patch.object(shard_tasks, "passed", wraps=shard_tasks.passed) as passed:
        assert loan.refresh().value(LGD) == 0.5
    assert passed.call_count == passes


def test_a_long_list_of_ignored_postings_is_recorded_beside_short_ones_and_read_by_no_step(loan, monkeypatch):
    monkeypatch.setattr(rejected_rows, "ROWS_A_PIECE", 2)
    rows = ["1,2020-02-01,recovery,500", *["1,2020-03-01,INT,1"] * 3, "1,soon,cost,1", "2,2020-02-01,cost,1", "Total"]
    loan.configure('[workout]\ndiscount_rate = 0.0\n[inputs]\nquarantine_share = 0.9\nkinds = { INT = "ignore" }')
    loan.put("a.csv", "\n".join([FLOWS, *rows])).refresh()
    assert loan.put("b.csv", f"{FLOWS}\n1,2020-04-01,INT,1\n1,2020-04-01,recovery,100").refresh().value(LGD) == 0.4
    assert loan.rows("SELECT file_name, line, disposition FROM audit.rejected_rows ORDER BY ALL") == [
        *(("a.csv", line, "ignored") for line in (3, 4, 5)),
        *(("a.csv", 6, "bad"), ("a.csv", 7, "bad"), ("a.csv", 8, "total"), ("b.csv", 2, "ignored")),
    ]
    with open_workspace(loan, offline=True) as workspace:
        assert workspace.working.rejected_from(raw.CASH_FLOWS)["line"].to_list() == [6]


def test_a_file_of_reversals_is_no_signed_ledger(loan):
    loan.put("a.csv", f"{FLOWS}\n1,2020-02-01,recovery,800").put("b.csv", f"{FLOWS}\n1,2021-01-01,recovery,-300")
    assert loan.refresh().value(LGD) == 0.5
    assert loan.configure(SIGNED).refresh().value(LGD) == 0.5


def test_files_with_different_signs_are_refused_whatever_the_setting(loan):
    loan.put("more.csv", f"{DEFAULTS}\n2,loan,2020-01-01,1000").configure(SIGNED)
    loan.put("a.csv", f"{FLOWS}\n1,2020-02-01,cost,-300").put("b.csv", f"{FLOWS}\n2,2020-02-01,cost,100")
    assert "b.csv, line 2, column amount" in loan.refusal()


@pytest.mark.parametrize(("amount", "currency"), [("800", "HKD"), ("HK$800", ""), ("¥800", "")])
def test_a_flow_in_another_currency_is_refused(loan, amount, currency):
    message = loan.put("a.csv", f"{FLOWS},currency\n1,2020-02-01,recovery,{amount},{currency}").refusal()
    assert "a.csv, line 2, column currency" in message
    assert "otherwise in USD" in message


@pytest.mark.parametrize(("of_default", "of_flows"), [("USD", "$"), ("$", "USD")])
def test_a_sign_that_fits_the_currency_needs_no_close_look(loan, of_default, of_flows):
    loan.put("defaults.csv", f"{DEFAULTS},currency\n1,loan,2020-01-01,1000,{of_default}")
    loan.put("a.csv", f"{FLOWS},currency\n1,2020-02-01,recovery,800,{of_flows}").warm()
    with mock.patch.object(flow_rules, "findings", wraps=flow_rules.findings) as findings:
        assert loan.refresh().value(LGD) == pytest.approx(0.2)
    assert [call.args[0].height for call in findings.call_args_list] == [0]
    message = loan.put("b.csv", f"{FLOWS},currency\n1,2020-03-01,recovery,50,CAD").refusal()
    assert "b.csv, line 2, column currency: this is in CAD, and facility 1 is otherwise in USD" in message


def test_signs_name_currencies_which_are_never_added(loan):
    loan.put("a.csv", f"{FLOWS}\n1,2020-02-01,recovery,$800").put("yen.csv", f"{DEFAULTS}\n2,loan,2020-01-01,¥100000")
    assert loan.refresh().rows("SELECT currency, defaulted_ead FROM marts.annual_history") == [("mixed", None)]


def test_two_loans_under_one_id(loan):
    loan.put("cards.csv", f"{DEFAULTS}\n1,card,2020-03-01,50").configure('[workout]\nnothing_recovered = ["bank"]')
    assert "such as 1, also default under another product" in loan.refresh().warnings()
    message = loan.put("a.csv", f"{FLOWS},product\n1,2020-06-01,recovery,800,loan").refusal()
    assert "this flow is for loan, but facility 1 last defaulted as card" in message


def test_portfolios_that_share_ids_need_no_close_look_but_for_flows_that_fit_none_or_both(loan):
    loan.put("other.csv", f"portfolio,{DEFAULTS},currency\nother,1,card,2020-01-01,100,eur")
    rows = ("bank,1,2020-02-01,recovery,60", "other,1,2020-02-01,recovery,60", "third,1,2020-02-01,recovery,60")
    loan.put("a.csv", "\n".join([f"portfolio,{FLOWS}", *rows])).put("b.csv", f"{FLOWS}\n1,2020-02-01,recovery,7")
    loan.configure("[workout]\ndiscount_rate = 0.0\n[inputs]\nquarantine_share = 0.5").warm()
    with mock.patch.object(flow_rules, "findings", wraps=flow_rules.findings) as findings:
        lgds = dict(loan.refresh().rows("SELECT portfolio, lgd FROM marts.realized_lgd"))
    assert lgds == pytest.approx({"bank": 0.94, "other": 0.4})
    assert [call.args[0].height for call in findings.call_args_list] == [0]
    assert loan.rows("SELECT file_name, line, problem FROM audit.rejected_rows ORDER BY ALL") == [
        ("a.csv", 4, "no default has the facility id '1'"),
        ("b.csv", 2, "'1' is a facility in several portfolios"),
    ]


def test_equal_flows_from_different_sources_both_count(loan):
    for source in ("collateral", "guarantee"):
        loan.put(source, f"{FLOWS},source\n1,2020-02-01,recovery,250,{source}")
    assert loan.refresh().value(LGD) == 0.5
    assert "also in collateral" in loan.put("guarantee", f"{FLOWS}\n1,2020-02-01,recovery,250").refusal()


@pytest.mark.parametrize(("smaller", "larger"), ["12", "21"])
def test_an_export_within_a_larger_one_is_refused_whichever_comes_first(loan, smaller, larger):
    rows = [f"1,2020-{month:02}-01,recovery,10" for month in range(2, 10)]
    loan.put(f"f/export={smaller}/f.csv", "\n".join([FLOWS, *rows[:3]]))
    message = loan.put(f"f/export={larger}/f.csv", "\n".join([FLOWS, *rows])).refusal()
    assert f"f/export={smaller}/f.csv, line 2, column amount: 3 of this part's cash flows, which is most" in message


def test_numbered_files_of_different_names_are_no_data_set(loan):
    flows = f"{FLOWS}\n1,2020-02-01,recovery,400"
    loan.put("ledger_000124.csv", f"{flows}\n1,2020-03-01,recovery,5").put("recoveries_000123.csv", flows)
    assert "also in ledger_000124.csv" in loan.refusal()
    (loan.inbox / "recoveries_000123.csv").rename(loan.inbox / "ledger_000123.csv")
    assert loan.refresh().value(LGD) == pytest.approx(0.195)


@pytest.mark.parametrize("step", [1, -1])
def test_rounding_does_not_decide_the_sign_of_a_kind_that_adds_up_to_nothing(loan, step):
    rows = ["1,2020-01-01,drawing,-514.20", "1,2020-02-01,drawing,-200.20", "1,2022-01-01,drawing,714.40"]
    loan.put("a.csv", "\n".join([FLOWS, *rows[::step]])).configure(SIGNED).refresh()
    assert loan.value("SELECT arg_min(amount, date) FROM marts.discounted_flows") == -514.2
    assert "The drawing amounts add up to zero" in loan.warnings()


def test_a_synthetic_flow_marks_no_other_portfolios_default_with_its_id(loan):
    loan.put("other.csv", f"portfolio,{DEFAULTS}\nother,1,loan,2020-01-01,100")
    loan.put("a.csv", f"portfolio,{FLOWS}\nbank,1,2020-02-01,recovery,50")
    loan.put("b.csv", f"portfolio,{FLOWS},synthetic_demo_data\nother,1,2020-02-01,recovery,60,").refresh()
    assert dict(loan.rows("SELECT portfolio, synthetic FROM marts.realized_lgd")) == {"bank": False, "other": True}


def test_a_synthetic_flow_after_the_as_of_date_still_marks_the_default_that_it_keeps_open(loan):
    loan.put("a.csv", f"{FLOWS}\n1,2020-02-01,recovery,50")
    outcome, as_of = "SELECT status, synthetic FROM marts.realized_lgd", date(2020, 12, 31)
    assert loan.refresh(as_of).rows(outcome) == [("closed", False)]
    loan.put("b.csv", f"{FLOWS},synthetic_demo_data\n1,2021-02-01,recovery,60,")
    assert loan.refresh(as_of).rows(outcome) == [("open", True)]


def test_a_real_product_is_warned_of_a_synthetic_one_that_bears_its_indirect_costs(loan):
    loan.configure("[workout]\ndiscount_rate = 0.0\n[workout.indirect_costs.bank]\n2020 = 100")
    loan.put("a.csv", f"{FLOWS}\n1,2020-12-31,recovery,500\n2,2020-12-31,recovery,500")
    warned = "SELECT product FROM marts.warnings WHERE message LIKE '%has synthetic data for card%'"
    loan.put("cards.csv", f"portfolio,{DEFAULTS},synthetic_demo_data\nother,2,card,2020-01-01,1000,").refresh()
    assert (loan.value(f"{LGD} WHERE NOT synthetic"), loan.rows(warned)) == (pytest.approx(0.6), [])
    loan.put("cards.csv", f"{DEFAULTS},synthetic_demo_data\n2,card,2020-01-01,1000,").refresh()
    assert (loan.value(f"{LGD} WHERE NOT synthetic"), loan.rows(warned)) == (pytest.approx(0.55), [("loan",)])


def test_a_synthetic_default_marks_the_real_one_whose_flows_it_takes(loan):
    loan.put("again.csv", f"{DEFAULTS},synthetic_demo_data\n1,loan,2021-01-01,500,")
    loan.put("a.csv", f"{FLOWS}\n1,2021-02-01,recovery,400").refresh()
    assert loan.rows("SELECT lgd, synthetic FROM marts.realized_lgd WHERE ead = 1000") == [(1, True)]
