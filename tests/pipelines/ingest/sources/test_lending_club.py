from datetime import date

import pytest

from pipelines.errors import InputError

RAW = """Notes offered by Prospectus
"id","funded_amnt","int_rate","grade","issue_d","loan_status","total_rec_prncp","recoveries","collection_recovery_fee",\
"last_pymnt_d","last_credit_pull_d"
"","1000"," 10.65%","B","Dec-2011","Charged Off","200","100","20","Mar-2012","Jan-2015"
"","5000"," 7.90%","A","Jan-2011","Fully Paid","5000","0","0","Jan-2014","Jan-2014"


Loans that do not meet the credit policy
"","400"," 15.00%","E","Dec-2011","Does not meet the credit policy. Status:Charged Off","0","0","0","","Jan-2015"
"","400"," 15.00%","E","Dec-2011","Charged Off","400","0","0","Jan-2013","Jan-2015"

Total amount funded in policy code 1: 6800
"""


def test_the_publishers_own_file_gives_defaults_on_assumed_dates(trial):
    trial.configure("[workout]\ndiscount_rate = 0.1").put("LoanStats3a.csv", RAW).refresh()
    query = "SELECT facility_id, default_date, end_date, ead, lgd FROM marts.realized_lgd"
    assert trial.rows(query) == [
        ("2011-12 line 3", date(2012, 7, 1), date(2013, 7, 1), 800, pytest.approx(1 - 80 / 1.1 / 800)),
        ("2011-12 line 8", date(2012, 4, 1), date(2013, 4, 1), 400, 1),
    ]
    assert "assumed 4 month(s) after the last payment" in trial.value("SELECT min(note) FROM marts.realized_lgd")
    assert "1 charged-off loan(s) had no principal left" in trial.warnings()
    trial.configure("[lending_club]\ndefault_lag_months = 0\nrecovery_lag_months = 120").refresh()
    assert trial.rows(query)[0][1:3] == (date(2012, 3, 1), date(2015, 1, 31))


def test_obligors_are_loan_years(trial):
    loan = '"","400","","E","Jul-2011","Fully Paid","400","0","0","Jul-2013",""\n'
    trial.put("loans.csv", "\n".join(RAW.splitlines()[:2]) + "\n" + loan * 10).refresh()
    assert trial.rows("SELECT year, obligors FROM core.book ORDER BY 1") == [(2011, 5), (2012, 10), (2013, 5)]


def test_two_releases_without_ids_are_refused(trial):
    trial.put("a.csv", RAW).put("b.csv", RAW.replace("Jan-2015", "Jan-2016"))
    assert "loans issued in 2011-12 are also in a.csv" in trial.refusal()


def test_a_charged_off_loan_needs_its_recoveries(read):
    with pytest.raises(InputError, match="line 3, column recoveries: the value is missing"):
        read(RAW.replace('"200","100"', '"200",""'))
