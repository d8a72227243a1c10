import pytest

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


def test_signs_name_currencies_which_are_never_added(loan):
    loan.put("a.csv", f"{FLOWS}\n1,2020-02-01,recovery,$800").put("yen.csv", f"{DEFAULTS}\n2,loan,2020-01-01,¥100000")
    assert loan.refresh().rows("SELECT currency, defaulted_ead FROM marts.annual_history") == [("mixed", None)]


def test_two_loans_under_one_id(loan):
    loan.put("cards.csv", f"{DEFAULTS}\n1,card,2020-03-01,50").configure('[workout]\nnothing_recovered = ["bank"]')
    assert "such as 1, also default under another product" in loan.refresh().warnings()
    message = loan.put("a.csv", f"{FLOWS},product\n1,2020-06-01,recovery,800,loan").refusal()
    assert "this flow is for loan, but facility 1 last defaulted as card" in message


def test_equal_flows_from_different_sources_both_count(loan):
    for source in ("collateral", "guarantee"):
        loan.put(source, f"{FLOWS},source\n1,2020-02-01,recovery,250,{source}")
    assert loan.refresh().value(LGD) == 0.5
    assert "also in collateral" in loan.put("guarantee", f"{FLOWS}\n1,2020-02-01,recovery,250").refusal()
