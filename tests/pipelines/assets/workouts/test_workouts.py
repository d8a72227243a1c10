from datetime import date, timedelta
from itertools import product

import polars as pl
import pytest

UNPAID = '[workout]\nnothing_recovered = ["bank"]'
DEFAULTS = "facility_id,product,default_date,ead\n"
FLOWS = "facility_id,date,kind,amount\n"
LOANS = (
    "lnno|quarter|mrtg_status|amt_upb_endg|liq_upb_amt|dt_sold|id_link_grp|reo_operating_expinc|prefcl_fcl_expinc|"
    """selling_expinc|sales_price
01|y99q4|100|300|||7||||
02|y99q4|100|100|||7||||
03|y99q4|100|50|||||||
04|y99q4|100|80|||||||
01|y00q1|200|300|||7||||
02|y00q1|450||100|15MAY2000|7|0|0|0|0
03|y00q2|300|50|||||||
01|y00q3|450||300|15MAY2000|7|-10|20|30|240
03|y00q4|500||50||||||
04|y00q4|450|80||||8|||
"""
)


@pytest.fixture
def cases(trial, reference):
    for name in ("defaults.csv", "cash_flows.csv"):
        trial.put(name, reference / "workout_cases" / name)
    return trial


def test_the_worked_cases_come_back_from_the_warehouse(cases, reference):
    expected = pl.read_csv(reference / "workout_cases_expected.csv", schema_overrides={"facility_id": pl.String})
    found = cases.refresh().rows("SELECT facility_id, default_date::TEXT, lgd_raw, lgd FROM marts.realized_lgd")
    assert sorted(found) == [pytest.approx(row, abs=1e-9) for row in expected.drop("case").rows()]
    # Two years hold no downturn, so the observed LGD must not pass for one.
    long_run = expected["lgd"].mean()
    assert cases.rows("SELECT long_run_lgd, method, downturn_lgd FROM marts.downturn_lgd") == [
        pytest.approx((long_run, "us_benchmark", 0.08 + 0.92 * long_run))
    ]
    assert "The data support no estimate" in cases.value("SELECT warnings FROM marts.downturn_lgd")


@pytest.mark.parametrize(("as_of", "count"), [(date(2017, 1, 1), 0), (date(2019, 3, 20), 6), (date(2030, 1, 1), 11)])
def test_as_of_hides_later_defaults(cases, as_of, count):
    assert cases.refresh(as_of).value("SELECT count(*) FROM marts.realized_lgd") == count
    assert cases.value("SELECT as_of FROM audit.runs") == as_of


def test_the_same_record_in_two_files_is_refused_naming_both(cases):
    cases.put("more.csv", FLOWS + "0001,2021-01-01,cost,1\n0001,2020-01-01,recovery,660.00\n")
    assert "more.csv, line 3, column amount" in (message := cases.refusal())
    assert "also in cash_flows.csv, line 2" in message
    cases.put("more.csv", "portfolio," + DEFAULTS + "example,0001,term_loan,2019-01-01,5\n")
    assert "more.csv, line 2, column default_date" in (message := cases.refusal())
    assert "also in defaults.csv, line 2" in message


def test_a_flow_without_a_default_is_refused_at_its_line(cases):
    message = cases.put("more.csv", FLOWS + "\n1,2020-01-01,recovery,5\n").refusal()
    assert "more.csv, line 3, column facility_id" in message
    assert "leading zeros" in message


def test_more_defaults_than_obligors_are_refused(cases):
    message = cases.put("book.csv", "portfolio,product,year,obligors\nexample,term_loan,2019,8\n").refusal()
    assert "book.csv, line 2, column obligors: 2019 has 9 defaults among 8 obligors" in message


def test_doubtful_records_are_published_with_warnings(trial):
    rows = "".join(f"{number},loan,2020-06-01,100\n" for number in range(30))
    trial.put("defaults.csv", DEFAULTS + rows + "x,Loan,2150-01-01,100\n")
    trial.put("book.csv", "product,year,obligors\nloan,2019,900\nloan,2020,900\nloan,2021,0\nlaon,2020,5\n")
    warnings = trial.configure(UNPAID).refresh().warnings()
    for part in (
        "assumed 9%",
        "no cash flow",
        "in the future",
        "no defaults at all in 2019",
        "bank / laon",
        "spelling,",
    ):
        assert part in warnings


def test_an_ead_in_another_unit_is_pointed_out_and_fails_no_check(trial):
    """The final values are in the millions, where the last digit of some segments' steps is far above 1e-12."""
    defaults, flows, book = DEFAULTS, FLOWS, "product,year,obligors\n"
    for at, (segment, year) in enumerate(product(range(8), range(2013, 2022))):
        ead, obligors = (0.59, 100) if year == 2020 else (9e7, 1000)
        defaults += "".join(f"{at}-{loan},loan{segment},{year}-01-01,{ead}\n" for loan in range(10))
        flows += f"{at}-0,{year}-12-31,cost,{1e7 * 1.03**at:.2f}\n"
        book += f"loan{segment},{year},{obligors}\n"
    trial.put("defaults.csv", defaults).put("flows.csv", flows).put("book.csv", book).refresh()
    assert trial.warnings().count("Check the units of EAD") == 8


def test_a_cure_balance_without_a_cure_is_pointed_out(trial):
    trial.put("d.csv", DEFAULTS.replace("ead", "ead,cure_balance") + "1,loan,2020-01-01,100,90\n")
    assert "1 default(s) have a cure_balance, which is ignored" in trial.configure(UNPAID).refresh().warnings()


def test_a_book_that_outruns_the_default_records_is_pointed_out(trial):
    days = [date(2018, 11, 1) + timedelta(10 * number) for number in range(80)]
    trial.put("defaults.csv", DEFAULTS + "".join(f"{day},loan,{day},100\n" for day in days))
    trial.put("flows.csv", FLOWS + "2018-11-01,2021-12-31,recovery,5")
    trial.put("book.csv", "product,year,obligors\n" + "".join(f"loan,{year},900\n" for year in range(2018, 2022)))
    warnings = trial.refresh().warnings()
    assert "304 days before 2018-11-01" in warnings
    assert f"after {days[-1]}" in warnings
    assert "The book covers" not in trial.put("book.csv", "product,year,obligors\nloan,2019,900").refresh().warnings()


def test_a_products_first_year_has_defaults_but_no_obligors(cases):
    cases.put("book.csv", "portfolio,product,year,obligors\nexample,term_loan,2018,0\nexample,term_loan,2019,90\n")
    assert cases.refresh().rows("SELECT default_rate FROM marts.annual_history") == [(None,), (0.1,)]


def test_freddie_macs_rules_by_hand(trial):
    # 01 and 02 share a property: 240 less 40 of expenses, for 400 owed. The user's own facility 01 stays apart.
    trial.put("loans.txt", LOANS).configure("[workout]\ndiscount_rate = 0.0")
    trial.put("d.csv", DEFAULTS + "01,loan,2020-01-01,10\n").put(
        "f.csv", FLOWS + "01,2020-01-01,recovery,1\n"
    ).refresh()
    assert trial.rows(
        "SELECT facility_id, default_date, status, ead, ead + pv_costs - pv_recoveries "
        "FROM marts.realized_lgd ORDER BY portfolio, 1"
    ) == [
        ("01", date(2020, 1, 1), "closed", 10, 9),
        ("01", date(2000, 3, 31), "closed", 300, 150),
        ("02", date(2000, 3, 31), "closed", 100, 50),
        ("03", date(2000, 6, 30), "cured", 50, 0),
        ("04", date(2000, 12, 31), "open", 80, 88),
    ]
    assert trial.rows("SELECT year, obligors FROM marts.annual_history WHERE product = 'multifamily'") == [(2000, 4)]
    assert "1 of 4 defaults have no sale" in trial.warnings()


def test_two_copies_of_freddie_macs_file_are_not_added(trial):
    assert "also in a.txt" in trial.put("a.txt", LOANS).put("b.txt", LOANS + "\n").refusal()
    trial.put("b.txt", LOANS + "04|y01q1|450|80|||||||\n").refresh()
    assert trial.rows("SELECT file_name, count(*) FROM marts.realized_lgd GROUP BY 1") == [("b.txt", 4)]
